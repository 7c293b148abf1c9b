"""The wheel and a git URL, each installed into an environment that holds only the declared dependencies.

Those are linked in from this environment, so nothing is downloaded.
"""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
import tomllib
import venv
from importlib import metadata
from pathlib import Path

import pytest
from packaging.requirements import Requirement

from tests.library.page import scripts_of_the_page, write_files

pytest.importorskip("hatchling", reason="hatchling, which builds the wheel, is not installed")

ROOT = Path(__file__).parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))
SHIPPED = ["leadline", "agent", "hardware", "sitl", "configs", "systemd"]
OFFLINE = ["--isolated", "--no-index", "--no-deps", "--no-build-isolation", "--no-cache-dir", "--quiet"]


def run(*command, cwd, **variables):
    environment = {name: value for name, value in os.environ.items() if not name.startswith(("PYTHON", "GIT_"))}
    done = subprocess.run(list(map(str, command)), cwd=cwd, env=environment | variables, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def link(requirements, folder, extras=("",)):
    """Puts these distributions into a folder, with all that they need."""
    for requirement in map(Requirement, requirements):
        if requirement.marker is None or any(requirement.marker.evaluate({"extra": extra}) for extra in extras):
            distribution = metadata.distribution(requirement.name)
            tops = {file.parts[0] for file in distribution.files} - {"..", "__pycache__"}
            if new := [top for top in tops if not os.path.lexists(folder / top)]:
                for top in new:
                    (folder / top).symlink_to(distribution.locate_file(top))
                link(distribution.requires or [], folder, ("", *requirement.extras))


@pytest.fixture(scope="module")
def backend(tmp_path_factory):
    folder = tmp_path_factory.mktemp("backend")
    link(PROJECT["build-system"]["requires"], folder)
    return str(folder)


@pytest.fixture
def source(tmp_path):
    for name in SHIPPED:
        shutil.copytree(ROOT / name, tmp_path / "source" / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE", ".gitignore"):
        shutil.copy(ROOT / name, tmp_path / "source")
    return tmp_path / "source"


def wheel(source, backend):
    run(sys.executable, "-m", "hatchling", "build", "--target", "wheel", cwd=source, PYTHONPATH=backend)
    return next((source / "dist").glob("*.whl"))


def git_url(source, _):
    if not shutil.which("git"):
        pytest.skip("git is not installed")
    for command in ("init", "add .", "-c user.name=Test -c user.email=test@example.org commit --message Source"):
        run("git", *command.split(), cwd=source, GIT_CONFIG_GLOBAL=os.devnull)
    return f"git+{source.as_uri()}"


@pytest.mark.parametrize("make", [wheel, pytest.param(git_url, marks=pytest.mark.long)])
def test_installed_it_has_every_file_and_surveys_from_any_folder(tmp_path, source, backend, make):
    files = [path.relative_to(source) for name in SHIPPED for path in (source / name).rglob("*") if path.is_file()]
    prefix, elsewhere = tmp_path / "environment", tmp_path / "else where"
    venv.create(prefix, symlinks=True)
    packages = Path(sysconfig.get_path("purelib", "venv", {"base": prefix}))
    link(PROJECT["project"]["dependencies"], packages)
    pip = sys.executable, "-m", "pip", "--python", prefix / "bin/python"
    run(*pip, "install", *OFFLINE, "--no-compile", make(source, backend), cwd=tmp_path, PYTHONPATH=backend)
    shutil.rmtree(source)
    bundled = packages / "agent/bundled"
    assert [file for file in files if not (packages / file).is_file() and not (bundled / file).is_file()] == []

    elsewhere.mkdir()
    run(prefix / "bin/leadline", "install", bundled / "configs/sitl.toml", "--root", "image", cwd=elsewhere)
    assert f'ExecStart="{prefix}/bin/python' in (elsewhere / "image/etc/systemd/system/leadline.service").read_text()
    options = "--budget-m 200 --planner lawnmower --estimator idw --json"
    figures = json.loads(run(prefix / "bin/leadline-sim", "run", *options.split(), cwd=elsewhere))
    assert figures["readings_stored"] == figures["readings_sent"] > 0 and figures["home_m"] < 10
    assert list((elsewhere / "out").rglob("*.tif")) and list((elsewhere / "out").rglob("*.png"))
    # scikit-learn is not in this environment.
    write_files(elsewhere)
    for script in scripts_of_the_page():
        if "sklearn" not in script:
            run(prefix / "bin/python", "-c", script, cwd=elsewhere)
