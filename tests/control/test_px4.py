"""What PX4 does unlike ArduPilot: it judges a mission after it has taken it, and tells of that only in events."""

import pytest
import shapely

from agent.runtime.status import Order
from hardware.autopilots import autopilot_named
from hardware.mav import mav
from sitl.worlds import operator
from tests.control.days import plain_world, play

POND = shapely.box(0, 0, 160, 130)


def test_a_rejected_mission_is_never_called_ready_and_goes_once_the_cause_is_mended(tmp_path):
    world, phases = plain_world(tmp_path, POND, 20 + 8j, autopilot="px4"), set()
    world.firmware.parameters["GF_MAX_HOR_DIST"] = 30.0
    play(world, operator.wait(world, 60, lambda: phases.add(world.phase)))
    assert "ready" not in phases
    assert "GF_MAX_HOR_DIST" in world.status.alarms["upload"] and "rejected" in world.status.alarms["autopilot"]
    world.firmware.parameters["GF_MAX_HOR_DIST"] = 0.0
    play(world, operator.launch(world))
    assert world.firmware.running and "upload" not in world.status.alarms


def test_come_home_from_more_than_900_m_is_taken(tmp_path):
    budget = {"distance_m": 4000, "reserve_percent": 20}
    world = plain_world(tmp_path, shapely.box(0, 0, 1300, 30), 10 + 15j, autopilot="px4", speed_mps=3.0, budget=budget)
    play(world, operator.launch(world))
    assert play(world, operator.wait(world, 1200, lambda: world.from_launch_m > 1000)), operator.state(world)
    world.computer.daemon.obey(Order.COME_HOME)
    assert play(world, operator.wait(world, 450, lambda: operator.is_home(world)))


def test_a_boat_slows_in_the_middle_of_a_leg(tmp_path):
    world = plain_world(tmp_path, shapely.box(0, 0, 600, 30), 10 + 15j, autopilot="px4", budget={"distance_m": 1500})
    play(world, operator.launch(world))
    play(world, operator.wait(world, 100, lambda: world.from_launch_m > 60))
    seq = world.runner.seq
    world.computer.daemon.supervisor._steering.keep_speed(0.6)
    play(world, operator.wait(world, 6))
    assert (abs(world.body.velocity), world.runner.seq) == (pytest.approx(0.6, abs=0.1), seq)
    play(world, operator.wait(world, 30))
    assert world.phase == "surveying" and not world.status.alarms


@pytest.mark.parametrize(("total", "is_rejected"), [(12, True), (65535, False)])
def test_a_newer_px4_shows_a_rejection_as_no_mission_of_some_length(total, is_rejected):
    autopilot = autopilot_named("px4", "boat")
    for _ in range(3):
        assert not autopilot.rejection
        autopilot.hear(mav.MAVLink_mission_current_message(0, total, mav.MISSION_STATE_NO_MISSION, 0))
    assert bool(autopilot.rejection) == is_rejected
