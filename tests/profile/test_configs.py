"""The profiles that are shipped."""

import re

import pytest

from agent.profile import load_profile
from agent.profile.base import BaseProfile
from agent.profile.loading import load_as
from agent.setup.installer import bundled

PATHS = sorted(bundled("configs").iterdir())
each = pytest.mark.parametrize("path", PATHS, ids=lambda path: path.stem)


def load(path):
    return load_as(BaseProfile, path) if "base" in path.stem else load_profile(path)


def test_the_promised_profiles_are_there():
    assert {path.stem for path in PATHS} >= {"blueboat-ping", "boat-nmea", "drone-conductivity", "px4", "sitl"}


@each
def test_each_loads_and_no_real_vehicle_is_armed_or_its_page_opened_to_the_network(path):
    profile = load(path)
    if not isinstance(profile, BaseProfile):
        assert profile.web.host == "127.0.0.1"
        assert profile.control.arm == (path.stem == "sitl") and not profile.control.auto_start


@each
def test_each_loads_with_its_suggestions_uncommented(path, tmp_path):
    (tmp_path / path.name).write_text(re.sub(r"(?m)^# (?=\w+ = |\[\w+\]$)", "", path.read_text("utf-8")), "utf-8")
    assert load(tmp_path / path.name).survey.folder.is_relative_to(tmp_path)
