"""The profiles that are shipped."""

import re

import pytest

from agent.installer import bundled
from agent.profile import load_profile

VEHICLES = sorted(path for path in bundled("configs").glob("*.toml") if "base" not in path.stem)


def test_the_promised_profiles_are_there():
    assert {path.stem for path in VEHICLES} >= {"blueboat-ping", "boat-nmea", "drone-conductivity", "px4", "sitl"}


@pytest.mark.parametrize("path", VEHICLES, ids=lambda path: path.stem)
def test_each_loads_and_no_real_vehicle_is_armed_or_open_to_the_network(path):
    profile = load_profile(path)
    assert profile.web.host == "127.0.0.1"
    assert profile.control.arm == (path.stem == "sitl") and not profile.control.auto_start


@pytest.mark.parametrize("path", VEHICLES, ids=lambda path: path.stem)
def test_each_loads_with_its_suggestions_uncommented(path, tmp_path):
    (tmp_path / path.name).write_text(re.sub(r"(?m)^# (?=\w+ = |\[\w+\]$)", "", path.read_text("utf-8")), "utf-8")
    assert load_profile(tmp_path / path.name).sensors
