"""Against real PX4. LEADLINE_PX4_ADDRESS names a running SITL multirotor, such as udpin:127.0.0.1:14540.

With LEADLINE_PX4_VEHICLE=boat it is a boat or a rover, which stays armed: disarm it between the tests.

The tests fly it one after the other, so run them in one process.
"""

import os

import numpy as np
import pytest

from agent.geo import Grid
from hardware.parameters import Parameter, set_parameter
from sitl.field import Field
from sitl.harness import Setup, broken_promises, simulate
from sitl.harness.setup import DIP_M
from sitl.scene import Scene
from tests.system.bench import real_survey, small_scene
from tests.web.client import Client

SPEED_MPS = 3.0  # much faster, and PX4's own quadrotor tilts too far for a sounding to be mapped
HOVER_WANDER_M = 30.0  # true track in the 100 s that others hold it still; the daemon counts none of it


@pytest.fixture
def px4():
    if "LEADLINE_PX4_ADDRESS" not in os.environ:
        pytest.skip("no real PX4: set LEADLINE_PX4_ADDRESS to the address of its SITL")
    vehicle = os.environ.get("LEADLINE_PX4_VEHICLE", "copter")
    speed_mps = SPEED_MPS if vehicle == "copter" else 2.0
    return {"connect": os.environ["LEADLINE_PX4_ADDRESS"], "vehicle": vehicle, "speed_mps": speed_mps}


@pytest.mark.parametrize("faults", [(), ("lossy-link",), ("kill",)])
def test_a_survey_under_way(tmp_path, px4, faults):
    armed = []
    run = real_survey(tmp_path, *faults, each_step=lambda rig: armed.append(rig.operator.armed), **px4)
    assert "kill" in faults or (run.used_its_budget and run["missions_uploaded"] >= 4)
    assert run["readings_mapped"] > 0.9 * run["readings_stored"]
    assert armed[-1] == (px4["vehicle"] == "boat")


def test_it_stands_by_for_a_pilot_and_for_a_ground_stations_mission(tmp_path, px4):
    setup = Setup(small_scene(), tmp_path, faults=("pilot", "foreign-mission"), **px4)
    figures = simulate(setup)
    assert broken_promises(setup, figures | {"track_m": figures["track_m"] - HOVER_WANDER_M}) == []
    for seen in figures["faults"].values():
        assert seen["commands"] == 0 and figures["missions_uploaded"] > seen["missions_before"]


def test_a_copter_that_dips_climbs_before_it_goes_on(tmp_path, px4):
    if px4["vehicle"] != "copter":
        pytest.skip("only a multirotor dips")
    heights = []
    options = {"sensors": ("ezo",), "dwell_s": 15.0, "scene": small_scene(1200)}
    run = real_survey(tmp_path, each_step=lambda rig: heights.append(rig.truth.height_m), **options, **px4)
    assert len(np.unique(run.mapped[:, :2] // 10, axis=0)) >= 4
    stops = np.vstack([run.setup.scene.start, run.mapped[:, :2]])
    low = run.track[np.array(heights) < DIP_M + 3, 1:]
    assert np.linalg.norm(low[:, None] - stops, axis=2).min(axis=1).max() < 4


def test_a_rejected_mission_is_told_and_goes_once_the_cause_is_mended(tmp_path, px4):
    radii_m = [20.0, 0.0]

    def each_step(rig):
        operator = rig.operator
        if radii_m and operator.autopilot and (len(radii_m) == 2 or operator.heard_s("rejects the mission")):
            assert not operator.heard_s("Mission ready")
            limit = Parameter(radii_m.pop(0), 9)
            operator.do(set_parameter(operator.autopilot, operator.peer, "GF_MAX_HOR_DIST", limit))

    run = real_survey(tmp_path, each_step=each_step, scene=small_scene(400), **px4)
    assert not radii_m and run.said("is beyond the fence")


def test_come_home_from_a_kilometre_away(tmp_path, px4):
    canal = Field(Grid(0, 0, 10, 5, 130), np.tile(np.linspace(2, 6, 130), (5, 1)))
    scene, ordered_m = Scene(canal, np.array([15.0, 25.0]), 4000, 0.04), []

    def each_step(rig):
        if rig.home_m > 1000 and not ordered_m:
            ordered_m.append(rig.driven_m)
            assert Client(rig.daemon.page()).post("orders/come_home")[0] == 200

    run = real_survey(tmp_path, each_step=each_step, scene=scene, planner="lawnmower", judged=False, **px4)
    (broken,) = broken_promises(run.setup, run.figures)
    assert broken.startswith("gave up after")  # as it was told to
    assert run["track_m"] - ordered_m[0] < 1100 and not run.said("reject")
