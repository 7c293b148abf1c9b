"""Runs the commands that the README gives, in its order."""

import re
import shlex
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest

from sitl.harness import Setup
from sitl.harness.rig import Rig
from tests.system.bench import small_scene

ROOT = Path(__file__).parents[1]
BLOCKS = re.findall(r"```sh\n(.*?)```", (ROOT / "README.md").read_text(), re.DOTALL)
MAKE, DESK, VEHICLE = ([shlex.split(line, comments=True) for line in block.splitlines()] for block in BLOCKS)


def installed(words):
    return [Path(sys.executable).with_name(Path(words[0]).name), *words[1:]]


def recipe(target):
    asked = subprocess.run(["make", "--dry-run", "--silent", target], cwd=ROOT, capture_output=True, check=True)
    return shlex.split(asked.stdout.decode().splitlines()[-1])


def test_the_demo_and_the_desk_commands(tmp_path):
    assert MAKE == [["make", "demo"], ["make", "test"]]
    assert recipe("test")[0].endswith("pytest")
    demo = subprocess.run(installed([*recipe("demo"), "--budget-m", "600"]), cwd=tmp_path, capture_output=True)
    assert re.search(rb"Live page: http://127\.0\.0\.1.*out/demo/survey/results", demo.stderr, re.DOTALL)
    for words in DESK:
        subprocess.run(installed(words), cwd=tmp_path, check=True)
    made = ["out/demo/survey/results/report.html", "depth.png", "lake.plan", "out/trial/map.asc"]
    assert [name for name in made if not (tmp_path / name).is_file()] == []


def test_the_vehicle_commands(tmp_path):
    init, check, run, (sudo, *install) = VEHICLE

    def beside_the_vehicle(words, until=lambda: False):
        with log.open("w") as file, subprocess.Popen(installed(words), cwd=boat, stdout=file, stderr=file) as process:
            while process.poll() is None and not until() and rig.now < 300:
                rig.step(1.0)
            process.terminate()
        assert process.returncode == 0, log.read_text()

    log, boat = tmp_path / "log", tmp_path / "boat"
    boat.mkdir()
    with ExitStack() as stack:
        rig = Rig(Setup(small_scene(), tmp_path / "bench"), stack, print)
        rig.firmware.senses.time_s = 20.0  # it has its fix
        beside_the_vehicle([*init, "--port", rig.terminals[0].link, "--link", rig.profile["link"]["address"]])
        beside_the_vehicle(check)
        with (boat / "boat.toml").open("a") as profile:
            profile.write("\n[web]\nport = 0\n")
        beside_the_vehicle(run, until=lambda: "Connected to ArduPilot" in log.read_text())
        assert "http://127.0.0.1:" in log.read_text()
    subprocess.run(installed([*install, "--root", tmp_path / "root"]), cwd=boat, check=True)
    assert sudo == "sudo" and (tmp_path / "root/etc/systemd/system/leadline.service").is_file()


@pytest.mark.parametrize("page", [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))], ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)[^)]*\)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []
