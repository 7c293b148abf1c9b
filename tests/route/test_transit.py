"""The ways between the survey water and a launch or a vehicle outside it."""

import numpy as np
import pytest
import shapely

from agent.errors import InputError
from agent.files.areas import Outline, read_area
from agent.geo import Frame, length
from agent.planners import Plan, Vehicle
from agent.results.planning import Request, plan_mission
from agent.route.errors import NoRoute, UnsafePlan
from agent.route.trail import Trail, without_loops
from agent.route.water import NavigableWater, Site

FRAME = Frame.around(52.0, 13.0)
ORIGIN = FRAME.to_xy(52.0, 13.0)
POND = shapely.box(0, 0, 130, 90)
UP_THE_CREEK = 79, -40


def creek(width_m):
    line = shapely.LineString([(20, 5), (20, -40), (80, -40)])
    return POND.union(line.buffer(width_m / 2, cap_style="square", join_style="mitre"))


def placed(shape):
    return FRAME.unproject(shapely.transform(shape, lambda xy: xy + ORIGIN))


def at(*xy):
    return ORIGIN + xy


def water_of(lake, home, zones=(), **more):
    return NavigableWater(Site(placed(lake), tuple(map(placed, zones))), FRAME, at(*home), 5.0, Vehicle(), **more)


def line_of(path):
    return shapely.LineString(path - ORIGIN)


def trail_along(*corners):
    trail = Trail()
    for point in shapely.get_coordinates(shapely.LineString(corners).segmentize(1.0)):
        trail.follow(0.0, at(*point))
    return trail


@pytest.mark.parametrize(("width_m", "clearance_m"), [(9, 3.7), (7, 2.7), (4.5, 1.7)])
def test_a_plan_keeps_to_the_middle_of_a_creek_both_ways(width_m, clearance_m):
    water = water_of(creek(width_m), UP_THE_CREEK)
    plan = water.guard.admit(Plan(at(100, 60)[None]), water.home, 1000)
    assert np.allclose(plan.path[[0, -1]], water.home) and line_of(plan.path).distance(shapely.Point(100, 60)) < 0.01
    assert creek(width_m).buffer(-clearance_m).covers(line_of(plan.path))


def test_the_check_refuses_a_first_or_a_last_leg_over_land():
    water = water_of(creek(9), UP_THE_CREEK)
    good = water.guard.admit(Plan(at(79, 30)[None]), water.home, 1000).path
    middle = len(good) // 2
    for path in (np.vstack([water.home, good[middle:]]), np.vstack([good[: middle + 1], water.home])):
        with pytest.raises(UnsafePlan, match="leaves the area"):
            water.guard.check(Plan(path), water.home, 1000)


def test_a_vehicle_in_the_creek_goes_home_without_going_out_first():
    assert length(water_of(creek(9), UP_THE_CREEK).guard.way_home(at(21, -20))) < 80


def test_a_bay_behind_a_neck_is_surveyed_and_can_be_left():
    lake = shapely.union_all([POND, shapely.box(130, 40, 160, 47), shapely.box(160, 20, 210, 70)])
    water = water_of(lake, (10, 4))
    assert water.water.contains(at(185, 45))
    assert lake.buffer(-1.7).covers(line_of(water.guard.way_home(at(163, 67))))


def test_the_way_through_a_neck_between_two_straight_shores_is_direct():
    lake = shapely.box(-20, -100, 300, 100) | shapely.box(300, -3, 350, 3) | shapely.box(350, -100, 450, 100)
    water = water_of(lake, (0, 0))
    assert water.water.contains(at(440, 90)) and length(water.guard.way_home(at(440, 90))) < 490


def test_a_ditch_too_narrow_is_refused_until_it_has_been_driven():
    with pytest.raises(InputError, match=r"no way 3\.5 m wide"):
        water_of(creek(3), UP_THE_CREEK).check_launch(1000)
    trail = trail_along(UP_THE_CREEK, (20, -40), (20, 20))
    water = water_of(creek(3), UP_THE_CREEK, trail=trail, driven=trail.points())
    water.check_launch(1000)
    plan = water.guard.admit(Plan(at(100, 60)[None]), at(20, 20), 1000)
    assert creek(3).covers(line_of(plan.path)) and np.allclose(plan.path[-1], water.home)


def test_from_beyond_the_outline_the_way_home_is_the_track():
    driven = (10, 4), (100, 45), (180, 45), (180, 110), (100, 110)
    way = water_of(POND, (10, 4), trail=trail_along(*driven)).guard.way_home(at(100, 110))
    assert POND.union(shapely.LineString(driven).buffer(2.5)).covers(line_of(way))
    with pytest.raises(NoRoute):
        water_of(POND, (10, 4)).guard.way_home(at(180, 110))


def test_behind_a_zone_there_is_no_route_but_the_track_can_be_retraced():
    trail = trail_along((10, 4), (30, 70), (120, 70))
    water = water_of(POND, (10, 4), [shapely.box(60, -5, 70, 95)], trail=trail)
    with pytest.raises(NoRoute):
        water.guard.way_home(at(120, 70))
    back = water.approaches.retrace(at(120, 70))
    assert water.water.contains(back[-1]) and np.allclose(back[:, 1], at(0, 70)[1], atol=0.01, rtol=0)


def test_a_track_that_leaps_over_land_is_no_way_home():
    lake, trail = shapely.box(0, 0, 200, 90) - shapely.box(80, -5, 120, 88), trail_along((10, 4), (70, 20))
    trail.follow(0.0, at(150, 20))
    with pytest.raises(NoRoute):
        water_of(lake, (10, 4), trail=trail).guard.way_home(at(150, 20))


def test_a_loop_in_the_track_is_left_out():
    track = trail_along((0, 0), (50, 0), (50, 30), (20, 30), (20, 0), (20, -20)).points()
    assert length(without_loops(track)) == pytest.approx(40, abs=4)


def test_a_desk_plan_from_up_a_creek_stays_afloat():
    start = tuple(FRAME.to_latlon(at(*UP_THE_CREEK)))
    mission, _ = plan_mission(Outline(placed(creek(9))), [], Request(800, "lawnmower", start=start))
    path = FRAME.to_xy(*np.array([start, *(waypoint[:2] for waypoint in mission.waypoints)]).T)
    assert creek(9).buffer(-1.7).covers(line_of(path)) and length(path) <= 800.1


def test_no_launch_on_a_real_shore_crosses_land(shared):
    site = Site(read_area(shared / "areas" / "millinocket_lake.geojson").polygon)
    frame = site.frame()
    lake = frame.project(site.outline)
    near_shore = max(shapely.get_parts(lake.buffer(-3)), key=lambda part: part.area).exterior
    shares = np.random.default_rng(0).random(60)
    launches = shapely.get_coordinates(near_shore.interpolate(shares, normalized=True))
    water = NavigableWater(site, frame, launches[0], 5.0, Vehicle())
    for home in launches:
        water = water.with_home(home)
        way = water.guard.way_home(water.water.nearest(launches[0]))
        assert water.can_survey and water.guard.clear_legs(way).all()
        assert shapely.LineString(way).distance(lake.boundary) > 1.5
