"""Against real PX4. LEADLINE_PX4_ADDRESS names a running SITL multirotor, such as udpin:127.0.0.1:14540.

The tests fly it one after the other, so run them in one process.
"""

import os

import numpy as np
import pytest

from sitl.harness import Setup, broken_promises, simulate
from sitl.harness.setup import DIP_M
from tests.system.bench import real_survey, small_scene

SPEED_MPS = 3.0  # much faster, and PX4's own quadrotor tilts too far for a sounding to be mapped
HOVER_WANDER_M = 30.0  # true track in the 100 s that others hold it still; the daemon counts none of it


@pytest.fixture
def px4():
    if "LEADLINE_PX4_ADDRESS" not in os.environ:
        pytest.skip("no real PX4: set LEADLINE_PX4_ADDRESS to the address of its SITL")
    return {"connect": os.environ["LEADLINE_PX4_ADDRESS"], "vehicle": "copter", "speed_mps": SPEED_MPS}


@pytest.mark.parametrize("faults", [(), ("lossy-link",), ("kill",)])
def test_a_copter_that_samples_in_flight(tmp_path, px4, faults):
    armed = []
    run = real_survey(tmp_path, *faults, each_step=lambda rig: armed.append(rig.operator.armed), **px4)
    assert "kill" in faults or (run.used_its_budget and run["missions_uploaded"] >= 4)
    assert run["readings_mapped"] > 0.9 * run["readings_stored"]
    assert not armed[-1]


def test_it_stands_by_for_a_pilot_and_for_a_ground_stations_mission(tmp_path, px4):
    setup = Setup(small_scene(), tmp_path, faults=("pilot", "foreign-mission"), **px4)
    figures = simulate(setup)
    assert broken_promises(setup, figures | {"track_m": figures["track_m"] - HOVER_WANDER_M}) == []
    for seen in figures["faults"].values():
        assert seen["commands"] == 0 and figures["missions_uploaded"] > seen["missions_before"]


def test_a_copter_that_dips_climbs_before_it_goes_on(tmp_path, px4):
    heights = []
    options = {"sensors": ("ezo",), "dwell_s": 15.0, "scene": small_scene(1200)}
    run = real_survey(tmp_path, each_step=lambda rig: heights.append(rig.truth.height_m), **options, **px4)
    assert len(np.unique(run.mapped[:, :2] // 10, axis=0)) >= 4
    stops = np.vstack([run.setup.scene.start, run.mapped[:, :2]])
    low = run.track[np.array(heights) < DIP_M + 3, 1:]
    assert np.linalg.norm(low[:, None] - stops, axis=2).min(axis=1).max() < 4
