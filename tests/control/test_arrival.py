"""The last metres to the launch, where a current carries a boat that pivots."""

import cmath
import math
from types import SimpleNamespace

import numpy as np
import pyproj
import pytest
import shapely

from agent.daemon.control.arrival import SecondApproach, has_run_its_course
from agent.daemon.control.navigator import Moment
from agent.geo import Frame
from agent.planners import Plan, Vehicle
from agent.route.course import Aim, Course
from agent.route.water import NavigableWater, Site
from hardware.autopilots.ardupilot import ArduPilot
from hardware.items import Flight, Role, Waypoint

RIVER = shapely.box(0, 0, 300, 40)


def homeward(home, start, river=RIVER):
    frame = Frame.around(52.0, 13.0)
    water = NavigableWater(Site(frame.unproject(river)), frame, np.array(home, float), 5.0, Vehicle())
    course = Course(Plan(water.guard.way_home(np.array(start, float))), Aim.HOME, laid_on=water)
    return water, course.loaded(water.guard, 50, 100, lambda stop: 1)


def at_the_end(water, course, position, now=0.0, role=Role.END):
    place = course.place(len(course.aboard) - 1, role, np.array(position, float))
    return Moment(now, water, np.array(position, float), place, None, 0.0)


def is_awaited(approach, moment):
    approach.step(moment)
    return approach.is_awaited


def counting_uplink():
    orders = []
    return SimpleNamespace(free=True, steer_afresh=lambda: orders.append(1)), orders


@pytest.mark.parametrize("offshore_m", [3, 4, 5, 5.8])
@pytest.mark.parametrize("start", [(90, 7), (8, 7), (60, 30)])
def test_no_pivot_is_needed_within_a_step_of_the_launch(offshore_m, start):
    water, course = homeward((25, offshore_m), start)
    before, last = (complex(*leg) for leg in np.diff(course.plan.path[-3:], axis=0))
    assert abs(math.degrees(cmath.phase(last / before))) < 31
    assert course.aboard[-1] == pytest.approx([25, offshore_m])
    assert course.aboard[-2, 1] > 5.99
    assert course.loaded(water.guard, 50, 100, lambda stop: 1).aboard == pytest.approx(course.aboard)


def test_a_launch_far_into_the_margin_is_met_square_to_the_bank():
    _, course = homeward((25, 1), (90, 7))
    assert course.aboard[-2] == pytest.approx([25, 6], abs=0.05)


def test_a_boat_that_holds_its_place_beside_the_launch_is_sent_there_once_more():
    water, course = homeward((25, 2), (90, 7))
    uplink, orders = counting_uplink()
    approach = SecondApproach(uplink)
    assert not is_awaited(approach, at_the_end(water, course, (26, 3)))
    awaited = [is_awaited(approach, at_the_end(water, course, (30, 3), now)) for now in (0, 10, 20, 60)]
    assert awaited == [True, True, True, False]
    assert orders == [1]


def test_it_is_not_sent_across_a_jetty():
    water, course = homeward((25, 2), (90, 20), RIVER.difference(shapely.box(32, -1, 33, 9)))
    uplink, orders = counting_uplink()
    approach = SecondApproach(uplink)
    assert [is_awaited(approach, at_the_end(water, course, (35, 3), now)) for now in (0, 10, 60)] == [True, True, False]
    assert orders == []


def test_a_pivot_by_the_launch_is_not_taken_for_having_stopped():
    moment = at_the_end(*homeward((25, 2), (90, 7)), (27, 5), role=Role.TRAVEL)
    assert not has_run_its_course(moment, 180 / 15)
    assert has_run_its_course(moment, 25.0)


@pytest.mark.parametrize("home", [(52.0, 13.0), (-16.5, 180.0)])
@pytest.mark.parametrize(("leg_m", "run_in_m"), [(40, 1.0), (1, 0.5)])
def test_the_last_waypoint_of_a_rover_leads_straight_on_to_the_loiter(home, leg_m, run_in_m):
    earth = pyproj.Geod(ellps="WGS84")
    lon, lat, _ = earth.fwd(*home[::-1], 60, leg_m)
    *_, last, loiter = ArduPilot(flies=False).whole_mission([Waypoint(lat, lon), Waypoint(*home)], Flight(run_in_m=1))
    assert (loiter.lat, loiter.lon) == home
    assert earth.inv(loiter.lon, loiter.lat, last.lon, last.lat)[::2] == pytest.approx((60, run_in_m), rel=0.01)
