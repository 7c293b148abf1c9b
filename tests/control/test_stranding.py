"""A boat that has stopped steering beside its waypoint. The figures are those of ArduRover 4.5.5 in a river."""

import cmath
import math
from types import SimpleNamespace

import numpy as np
import pytest

from agent.daemon.control.mission_sync import MissionSync
from agent.daemon.control.monitors.stranding import StrandingMonitor
from agent.daemon.control.navigator import Moment, Navigator
from agent.route.course import Aim
from agent.route.courses import Left
from agent.route.trail import Trail
from hardware.items import Role
from tests.control.test_arrival import homeward

UPSTREAM = cmath.rect(1, math.radians(165))


def noticed_after_s(to_waypoint, turn_deg_s=0, ahead_mps=0.0):
    monitor = StrandingMonitor()
    for now in np.arange(0, 6, 0.5):
        heading = UPSTREAM * cmath.rect(1, math.radians(turn_deg_s * now))
        monitor.update(now, heading, heading * (ahead_mps - 0.38j), to_waypoint * UPSTREAM)
        if monitor.is_stranded:
            return now
    return None


@pytest.mark.parametrize("to_waypoint", [2j, -1.5j, 0.5 + 8j])
def test_sliding_sideways_on_a_steady_heading_is_noticed_in_three_seconds(to_waypoint):
    assert noticed_after_s(to_waypoint) == 3


def test_a_pivot_a_wide_turn_and_a_boat_that_is_held_back_are_not_taken_for_it():
    assert noticed_after_s(5j, turn_deg_s=8) is None
    assert noticed_after_s(5j, ahead_mps=0.4) is None
    assert noticed_after_s(20 + 1j) is None


@pytest.mark.parametrize(("waypoint", "aside_m", "skip"), [(0, 2, True), (0, 9, False), (1, 2, False)])
def test_it_is_sent_on_past_a_near_corner_and_else_to_the_waypoint_again(waypoint, aside_m, skip):
    water, course = homeward((25, 1), (90, 20))
    orders = []
    uplink = SimpleNamespace(free=True, is_changing_course=False, sync=MissionSync(), swap_s=1.0, pause_s=300.0)
    uplink.steer_afresh = lambda skip: orders.append(skip)
    navigator = Navigator(1.5, uplink, None, None, None, None, flies=False)
    position = course.aboard[waypoint] + [0, aside_m]
    place = course.place(waypoint, Role.TRAVEL, position)
    for now in (0.0, 0.5, 1.0):
        navigator.steer(
            Moment(now, water, position, place, Left(900, 900, "distance"), 0.0, is_stranded=True), Aim.HOME
        )
    assert orders == [skip]


def test_the_way_back_from_a_shoal_has_no_corner_a_step_away():
    trail = Trail()
    for time_s, y in enumerate(range(10, 33, 2)):
        trail.follow(time_s, np.array([25.0, y]))
    way = trail.way_off_a_shoal(np.array([26.0, 32.8]), 20.0)
    assert math.dist(*way[:2]) > 3
    assert way[-1] == pytest.approx([25, 13], abs=0.5)
