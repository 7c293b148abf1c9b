import math

import numpy as np
import pytest
import shapely

from agent.geo import Area, Grid, along, length
from agent.planners import Plan
from agent.route.shallows import DepthMap, Evidence, Shoal, across_the_contours, shallows_of
from agent.route.sounded_way import sounded_way
from agent.route.trail import Trail
from agent.route.transit import TransitWater

RING, NOTHING = shapely.Point(0, 0).buffer(100, 16), shapely.Polygon()


def sounded(track, depth):
    track = np.array(track, float)
    points = along(track, np.arange(0, length(track) + 0.1, 1.5))
    return np.column_stack([points, [depth(*point) for point in points], np.zeros(len(points))])


def pond(x, y):
    """Its shore is 20 m inside the ring, and 0.7 m is 72 m from the middle."""
    return min(4.0, (80.4 - math.hypot(x, y)) / 12)


def met(degrees, radius_m=72.0):
    angle = math.radians(degrees)
    return Shoal(radius_m * math.cos(angle), radius_m * math.sin(angle), angle, 1 / 12)


def extent(shoals, track, depth=pond, outline=RING, **more):
    known = Evidence(outline, shoals, sounded(track, depth), None, 0.0, np.array(track, float), NOTHING, NOTHING)
    return shapely.union_all(shallows_of(known._replace(**more), 0.7, 10.0, 5.0, 1.75))


def test_one_bank_closes_a_band_along_the_shore_and_two_close_the_whole_ring():
    one = extent([met(0)], [(0, 0), (69, 0)])
    assert one.contains(shapely.MultiPoint([(90, 0), (85, 40), (85, -40)]))
    assert not one.intersects(shapely.MultiPoint([(-90, 0), (0, 90), (60, 20)]))
    two = extent([met(0), met(120)], [(69, 0), (0, 0), (-34.5, 59.7)])
    assert RING.difference(two).symmetric_difference(shapely.Point(0, 0).buffer(72)).area < 0.1 * math.pi * 72**2


def test_a_band_gives_way_to_a_track_that_has_found_deep_water():
    track = [(0, -30), (-93, -30), (-93, 30), (0, 0), (69, 0), (0, 0), (0, 69)]
    shallows = extent([met(0), met(90)], track, lambda x, y: 4.0 if x < -20 else pond(x, y))
    assert shallows.contains(shapely.Point(60, 60))
    assert shallows.distance(shapely.Point(-90, 0)) > 5


def test_a_shoal_in_open_water_does_not_close_the_way_to_the_shore():
    shallows = extent([Shoal(10, 0, 0.0, 1 / 4)], [(-40, 0), (8, 0)], lambda x, y: min(4, 0.7 + (10 - x) / 4))
    assert shallows.contains(shapely.Point(20, 0))
    assert shallows.distance(RING.boundary) > 50


def test_one_shoal_does_not_shut_a_river():
    river = shapely.box(0, -16, 400, 16)
    shallows = extent([Shoal(60, 0, 0.0, 1 / 4)], [(5, 0), (58, 0)], lambda x, y: 0.7 + (60 - x) / 4, river)
    assert shallows.contains(shapely.Point(64, 0))
    assert Area.piece_of(river.difference(shallows).buffer(-2)).contains(np.array([[20.0, 0], [380, 0]])).all()


def test_the_track_stays_open_unless_the_shoal_was_met_on_it():
    track = [(76, -30), (76, -10), (40, 0), (69, 0)]
    open_water = RING.difference(extent([met(0)], track))
    assert open_water.contains(shapely.LineString(track).buffer(2.0))
    assert extent([met(0), Shoal(76, -16, -1.57, 0.1, blocks=True)], track).contains(shapely.Point(76, -20))


def test_a_new_launch_behind_the_band_gets_a_way_out():
    shallows = extent([met(0), met(120)], [(0, 0), (1, 0)], trail=np.array([[-60.0, -65]]))
    assert shallows.contains(shapely.Point(0, -90))
    assert Area.piece_of(RING.difference(shallows).buffer(-2)).contains(np.array([[-60.0, -65], [0, 0]])).all()


@pytest.mark.parametrize(("sd_m", "edge_m"), [(0.0, 75.0), (1.0, 69.0)])
def test_beside_a_shallow_sounding_the_map_closes_more_the_less_sure_it_is(sd_m, edge_m):
    grid = Grid.covering(RING.bounds, 3.0)
    mean = np.array([pond(x, y) if math.hypot(x, y) < 100 else np.nan for x, y in grid.centres()]).reshape(grid.shape)
    depths = DepthMap(grid, mean, sd_m + 0 * mean)
    assert extent([], [(-50, 0), (50, 0)], depths=depths).is_empty
    shallows = extent([], [(-50, 0), (68.5, 0), (50, 0)], depths=depths)
    assert shallows.distance(shapely.Point(0, 0)) == pytest.approx(edge_m, abs=2.0)
    assert not shallows.intersects(shapely.Point(-90, 0))


def test_mere_ignorance_closes_nothing():
    grid = Grid.covering(RING.bounds, 3.0)
    unknown = DepthMap(grid, np.full(grid.shape, 1.5), np.full(grid.shape, 5.0))
    assert extent([], [(-50, 0), (50, 0)], lambda x, y: 1.5, depths=unknown, is_shoreline=True).is_empty


@pytest.mark.parametrize(
    ("later", "level_m", "is_disproved"),
    [((11, 0, 3.0, 9), 0, True), ((11, 0, 3.0, 0), 0, False), ((7, 0, 1.5, 9), 0, False), ((7, 0, 1.5, 9), 0.5, True)],
    ids=["a fish", "not since", "short of it", "the water has risen"],
)
def test_what_disproves_a_shoal(later, level_m, is_disproved):
    assert Shoal(10, 0, 0.0, 0.25).is_disproved(np.array([later], float), 0.7, level_m) == is_disproved


def test_the_way_home_takes_a_short_detour_along_the_track_but_not_a_long_one():
    water = TransitWater(shapely.box(-10, -10, 310, 310), NOTHING, 5.0, 1.0, 30.0)
    near, far = (np.array([(0.0, 0), (100, aside), (200, 0)]) for aside in (60, 300))
    assert sounded_way(water, near, 2.0) == pytest.approx(near[::-1])
    assert length(sounded_way(water, far, 2.0)) == pytest.approx(200)


def test_it_leaves_out_loops_and_is_none_where_the_track_is_closed():
    outline, track = shapely.box(-10, -10, 310, 310), np.array([(0.0, 0), (100, 0), (100, 90), (50, 90), (50, -5)])
    assert length(sounded_way(TransitWater(outline, NOTHING, 5.0, 1.0, 30.0), track, 4.0)) < 56
    assert sounded_way(TransitWater(outline, shapely.box(20, -20, 25, 320), 5.0, 1.0, 30.0), track, 4.0) is None


def doubtful_bank():
    """The bed rises to the north, and may be under 0.7 m beyond y = 40."""
    grid = Grid(0, 0, 2.0, 30, 200)
    mean = (6.7 - 0.1 * grid.centres()[:, 1]).reshape(grid.shape)
    return Area(shapely.box(0, 0, 400, 60)), DepthMap(grid, mean, np.ones(grid.shape))


def test_a_leg_that_would_graze_a_doubtful_bank_meets_it_square():
    plan = Plan(np.array([(5.0, 5), (300, 50), (300, 5), (5, 5)]), replan_after_m=320)
    bent = across_the_contours(plan, *doubtful_bank(), 0.7)
    assert bent.path[1] == pytest.approx((300, 39), abs=1.1)
    assert np.delete(bent.path, 1, axis=0).tolist() == plan.path.tolist()
    assert along(bent.path, bent.replan_after_m) == pytest.approx(along(plan.path, 320))
    assert across_the_contours(bent, *doubtful_bank(), 0.7) is bent


@pytest.mark.parametrize("corner", [(300, 35), (20, 55)], ids=["deep", "square already"])
def test_other_legs_are_left_alone(corner):
    plan = Plan(np.array([(5.0, 5), corner, (300, 5), (5, 5)]))
    assert across_the_contours(plan, *doubtful_bank(), 0.7) is plan


def test_a_band_that_rests_on_an_island_is_tried_once_the_rest_has_been_sounded():
    """Two places on an uncharted island, 55 m inside the ring, are taken for its bank."""
    shoals, lines = (
        [met(0, 45), met(60, 45)],
        [(x, y * (-1) ** (x // 10)) for x in range(-30, 40, 10) for y in (-30, 30)],
    )
    assert extent(shoals, [(-35, 0), (40, 0)], lambda x, y: 3.0).contains(shapely.Point(-70, -20))
    assert not extent(shoals, [*lines, (42, 0), (0, 45), (-45, 0), (0, -45)], lambda x, y: 3.0).contains(
        shapely.Point(-70, -20)
    )


def test_the_way_home_leaves_out_the_dead_end_that_it_has_backed_out_of():
    trail = Trail()
    for time_s, x in enumerate([*range(0, 41, 2), 38, 36]):
        trail.follow(time_s, np.array([x, 0.3 * (time_s > 20)]))
    assert trail.up_to(np.array([35, 0.3]))[:, 0].max() == 32


@pytest.mark.parametrize(
    ("turns", "depth_m", "is_closed"), [(1, 1.7, False), (2, 1.7, False), (3, 1.7, True), (1, 0.9, True)]
)
def test_a_creek_is_not_shut_by_a_bank_that_was_only_foreseen(turns, depth_m, is_closed):
    lake = shapely.box(-4.5, 0, 4.5, 60).union(shapely.box(-60, 60, 60, 160))
    shallows = extent([Shoal(0, 33, math.pi / 2, 0.25)] * turns, [(0, 4), (0, 30)], lambda x, y: depth_m, lake)
    assert shallows.contains(shapely.Point(0, 37)) == is_closed


@pytest.mark.parametrize("tip_m", np.arange(-3, 3, 0.25))
def test_a_launch_at_the_tip_of_a_wedge_of_open_water_has_a_way_out(tip_m):
    home, wedge = np.array([0.0, 70]), shapely.Polygon([(0, 70 + tip_m), (-40, 10), (40, 10)])
    shallows = extent([], [(0, 0), (1, 0)], trail=home[None], marked=shapely.box(-99, 20, 99, 110).difference(wedge))
    assert TransitWater(RING, shallows, 5.0, 1.0, 30.0).basin_of(home).contains(shapely.Point(0, 0))


def test_shoals_along_an_uncharted_spit_are_joined_and_the_way_round_it_stays_open():
    spit = [Shoal(100, y, 0.0, 1 / 4) for y in (14, 38, 62, 86, 110, 134)]
    shallows = extent(spit, [(90, 10), (90, 135)], lambda x, y: 3.0, shapely.box(0, 0, 400, 150))
    assert shallows.contains(shapely.MultiPoint([(104, y) for y in (26, 50, 74, 98, 122)]))
    assert not shallows.intersects(shapely.LineString([(90, 145), (130, 145)]))


@pytest.mark.parametrize("tip_y", np.arange(2, 4, 0.25))
def test_the_way_past_a_shoal_is_one_that_the_transit_water_has(tip_y):
    """Between the shoal and the tip of a jetty."""
    river = shapely.box(0, -5, 400, 28).difference(shapely.Polygon([(64, -6), (65, tip_y), (66, -6)]))
    shallows = extent([Shoal(60, 20, 0.0, 1 / 4)], [(5, 20), (58, 20)], lambda x, y: 1.0, river)
    assert TransitWater(river, shallows, 5.0, 1.0, 30.0).basin_of(np.array([5.0, 10])).contains(shapely.Point(380, 14))


def test_an_old_chart_warns_of_shallows_but_neither_opens_nor_closes_water():
    grid, points = Grid.covering(RING.bounds, 3.0), np.array([[60.0, 0], [70, 0]])
    deep, bank = np.full(grid.shape, 4.0), np.array([pond(*each) for each in grid.centres()]).reshape(grid.shape) - 0.5
    warned, doubtful = DepthMap(grid, deep, 0 * deep, charted=bank), DepthMap(grid, bank, 0 * deep, charted=deep)
    for depths in (warned, doubtful):
        assert depths.may_be_less(points, 0.7).tolist() == [False, True]
        assert depths.steepest_rise(points, np.array([0, 10])) == pytest.approx(1 / 12, abs=0.005)
    assert warned.likely_less_than(0.7, 4.0).is_empty
