"""The Dockerfile, read as text: its labels are what BlueOS expects, and its packages what the project needs."""

import json
import re
import shlex
import tomllib
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).parents[2]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))
LINES = (ROOT / "Dockerfile").read_text("utf-8").replace("\\\n", "").splitlines()
DEBIAN_NAMES = {"pil": "pillow", "serial": "pyserial"}
FOR_PYMAVLINK = {"fastcrc", "lxml"}


def instructions(name):
    return [line.removeprefix(f"{name} ") for line in LINES if line.startswith(f"{name} ")]


LABELS = dict(word.split("=", 1) for line in instructions("LABEL") for word in shlex.split(line))


def test_the_labels_are_those_of_an_extension():
    assert LABELS["version"] == PROJECT["project"]["version"] and re.fullmatch(r"\d+\.\d+\.\d+", LABELS["version"])
    assert LABELS["type"] == "tool"
    tags = json.loads(LABELS["tags"])
    assert len(tags) <= 10 and all(re.fullmatch("[a-z0-9-]+", tag) for tag in tags)
    assert all(author.keys() == {"name", "email"} for author in json.loads(LABELS["authors"]))
    assert json.loads(LABELS["company"])["name"] and isinstance(json.loads(LABELS["links"]), dict)


def test_it_asks_for_the_network_its_folder_and_a_share_of_the_computer():
    host = json.loads(LABELS["permissions"])["HostConfig"]
    assert host.keys() == {"NetworkMode", "Binds", "CpuPeriod", "CpuQuota", "Memory"}
    assert host["NetworkMode"] == "host" and host["Binds"] == ["/usr/blueos/extensions/leadline:/data"]
    assert 1 <= host["CpuQuota"] / host["CpuPeriod"] <= 2 and 2**29 <= host["Memory"] <= 2**30
    assert json.loads(*instructions("CMD")) == ["leadline", "start", "/data", "--host", "0.0.0.0", "--blueos"]


def test_the_manual_gives_the_same_permissions():
    [block] = re.findall(r"```json\n(.*?)```", (ROOT / "docs/blueos-image.md").read_text("utf-8"), re.S)
    assert json.loads(block) == json.loads(LABELS["permissions"])


def test_each_dependency_comes_once_from_debian_or_pinned_from_pip():
    runs = instructions("RUN")
    debian = [DEBIAN_NAMES.get(name, name) for name in re.findall(r"python3-(\S+)", runs[0])]
    [words] = [run.partition("constraints.txt")[2].split() for run in runs if "constraints.txt" in run]
    pip = list(map(canonicalize_name, words))
    needed = {canonicalize_name(Requirement(each).name) for each in PROJECT["project"]["dependencies"]}
    assert sorted(debian + pip) == sorted(needed | FOR_PYMAVLINK)
    pins = (ROOT / "constraints.txt").read_text("utf-8").split()
    assert set(pip) <= {canonicalize_name(pin.partition("==")[0]) for pin in pins}


def test_the_build_is_given_all_that_the_wheel_holds():
    wheel = PROJECT["tool"]["hatch"]["build"]["targets"]["wheel"]
    given = {line[1:] for line in (ROOT / ".dockerignore").read_text("utf-8").splitlines() if line.startswith("!")}
    assert {*wheel["packages"], *wheel["force-include"], "pyproject.toml", PROJECT["project"]["readme"]} <= given
