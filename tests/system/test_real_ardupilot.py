"""Against real ArduPilot SITL. LEADLINE_ARDUROVER and LEADLINE_ARDUCOPTER name its programs."""

import os
from pathlib import Path

import pytest

from tests.system.bench import real_survey, small_scene

FEWEST_PLANS = 4  # of a short survey, since each upload costs time


def program(variable):
    if variable not in os.environ:
        pytest.skip(f"no real ArduPilot: set {variable} to its SITL program")
    return Path(os.environ[variable])


@pytest.mark.parametrize("faults", [(), ("lossy-link",), ("kill",), ("pilot", "pilot-mid-upload", "foreign-mission")])
def test_a_boat(tmp_path, faults):
    run = real_survey(tmp_path, *faults, binary=program("LEADLINE_ARDUROVER"), scene=small_scene(1200))
    assert "kill" in faults or (run.used_its_budget and run["missions_uploaded"] >= FEWEST_PLANS)


@pytest.mark.parametrize("faults", [(), ("lossy-link", "pilot"), ("lossy-link", "pilot", "kill")])
def test_a_copter_that_samples_in_flight(tmp_path, faults):
    run = real_survey(
        tmp_path, *faults, binary=program("LEADLINE_ARDUCOPTER"), vehicle="copter", scene=small_scene(2000)
    )
    assert "kill" in faults or (run.used_its_budget and run["missions_uploaded"] >= FEWEST_PLANS)
    assert run.said("Shortening the plan") <= 2 and not run.said("disarmed")


def test_a_copter_that_dips_over_a_signed_link(tmp_path):
    options = {"vehicle": "copter", "sensors": ("ezo",), "dwell_s": 15.0, "signing": True}
    run = real_survey(tmp_path, binary=program("LEADLINE_ARDUCOPTER"), scene=small_scene(2500), **options)
    assert len({(x // 10, y // 10) for x, y, _ in run.mapped}) >= 8
