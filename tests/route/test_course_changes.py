"""Which way the vehicle goes when one course takes the place of another."""

import numpy as np
import pytest
import shapely

from agent.geo import Frame
from agent.planners import Plan, Vehicle
from agent.route.course import Course
from agent.route.courses import Courses
from agent.route.water import NavigableWater, Site
from agent.survey.budget import Left
from hardware.items import Role

HOME = np.array([-150.0, -150])
ZIGZAG = np.array([[-150.0, -150], [-120, -100], [-90, -150], [-60, -100], [-30, -150], [0, -100], [-150, -150]])


@pytest.fixture(scope="module")
def chart():
    frame = Frame.around(52.0, 13.0)
    lake = shapely.box(-200, -200, 200, 200).difference(shapely.box(-20, -20, 20, 20))
    return NavigableWater(Site(frame.unproject(lake)), frame, HOME, 5.0, Vehicle())


def on_board(course, chart):
    return course.loaded(chart.guard, 50, 100, lambda stop: 1)


def steering_for(waypoint, course):
    position = ZIGZAG[waypoint : waypoint + 2].mean(axis=0)
    return position, course.place(waypoint, Role.TRAVEL, position)


@pytest.mark.parametrize("waypoint", [0, 1, 3])
def test_corners_rounded_during_the_upload_are_not_driven_again(chart, waypoint):
    old = on_board(Course(Plan(ZIGZAG)), chart)
    position, began = steering_for(0, old)
    new = on_board(Courses(chart, position, Left(5000, 5000, "distance"), began).rejoin(replan=True), chart)
    _, place = steering_for(waypoint, old)
    assert new.aboard[new.waypoint_from(place, began)] == pytest.approx(place.target)


def test_a_detour_is_not_skipped_however_long_its_upload_took(chart):
    old = on_board(Course(Plan(ZIGZAG)), chart)
    position, began = steering_for(1, old)
    detour = np.array([position, ZIGZAG[1], ZIGZAG[0]])
    new = on_board(Courses(chart, position, Left(5000, 5000, "distance"), began).rejoin(detour, replan=True), chart)
    assert new.waypoint_from(steering_for(3, old)[1], began) == 0


@pytest.mark.parametrize(("clearance_m", "is_safe"), [(-1, False), (0.3, False), (1.5, False), (2.5, True), (8, True)])
def test_a_leg_may_use_part_of_the_margin_but_not_graze_the_land(chart, clearance_m, is_safe):
    y = 20.0 + clearance_m
    assert chart.leg_is_safe(np.array([-60, y]), np.array([60, y])) is is_safe


def test_a_vehicle_close_to_the_land_may_steer_away_from_it(chart):
    assert chart.leg_is_safe(np.array([0, 20.5]), np.array([80.0, 60]))


@pytest.mark.parametrize(
    ("replan_after_m", "wanted", "corners"), [(100, 50, 14), (200, 15, 24), (600, 15, 15), (-9, 50, 10)]
)
def test_the_stretch_on_board_ends_soon_after_the_next_plan_is_due(chart, replan_after_m, wanted, corners):
    """Legs of 10 m, with 36 m to spare and at least 100 m in all. A far longer stretch goes in parts."""
    out = HOME + np.cumsum([[0, 0], *[[8.01, 6], [8.01, -6]] * 20], axis=0)
    plan = Plan(np.vstack([out, out[::-1] + np.array([0, 20]), HOME]), replan_after_m)
    course = Course(plan).loaded(chart.guard, wanted, 100, lambda stop: 1)
    assert course.reach == corners
    assert course.aboard[-1] == pytest.approx(HOME)


@pytest.mark.parametrize(("beyond_m", "is_past"), [(-1, False), (1.5, True), (6, False)])
def test_a_corner_that_was_slid_past_while_braking_counts_as_rounded(chart, beyond_m, is_past):
    ahead = (ZIGZAG[2] - ZIGZAG[1]) / np.linalg.norm(ZIGZAG[2] - ZIGZAG[1])
    position = ZIGZAG[2] + beyond_m * ahead
    assert on_board(Course(Plan(ZIGZAG)), chart).has_slid_past(1, position, 3.0) == is_past
    sampled = Plan(ZIGZAG, stops=np.arange(len(ZIGZAG)) == 2)
    assert not on_board(Course(sampled), chart).has_slid_past(1, position, 3.0)
