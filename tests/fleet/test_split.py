from itertools import combinations

import numpy as np
import pytest
import shapely

from agent.fleet.split.share import Share, fairway
from agent.fleet.split.splitter import Claim, Splitter
from agent.fleet.split.weights import capacity_of
from agent.geo import Area, length
from agent.planners import Vehicle
from agent.survey import Survey

LAKE = Area(shapely.box(0, 0, 900, 600).difference(shapely.Point(450, 350).buffer(70, quad_segs=3)))
BERTHS = [(400, 5), (440, 5), (480, 5)]


@pytest.fixture(scope="module")
def splitter():
    return Splitter(LAKE, 20.0)


def split(splitter, homes, capacities=None, budgets=None, need=None):
    capacities, budgets = capacities or [1] * len(homes), budgets or [1e5] * len(homes)
    claims = [Claim(np.array([home], float), *rest) for home, *rest in zip(homes, capacities, budgets, strict=True)]
    return splitter.split(claims, np.ones(len(splitter.raster.xy)) if need is None else need)


@pytest.mark.parametrize("homes", [BERTHS, [(5, 300), (895, 100), (700, 595)]], ids=["one launch", "three launches"])
def test_shares_are_whole_apart_in_proportion_and_leave_no_water_out(splitter, homes):
    shares = split(splitter, homes, [1, 2, 3])
    for share, home in zip(shares, homes, strict=True):
        assert share.geom_type == "Polygon" and share.distance(shapely.Point(home)) < 1e-6
        assert share.difference(LAKE.polygon).area < 1e-3
    assert min(one.distance(other) for one, other in combinations(shares, 2)) >= 20
    assert shapely.area(shares) / shapely.area(shares).sum() == pytest.approx(np.array([1, 2, 3]) / 6, abs=0.05)
    assert LAKE.polygon.difference(shapely.union_all(shares).buffer(35)).is_empty


def test_only_the_water_that_is_still_unknown_counts(splitter):
    unknown = splitter.raster.xy[:, 0] > 600
    shares = split(splitter, BERTHS, need=unknown.astype(float))
    held = [shapely.contains_xy(share, *splitter.raster.xy[unknown].T).mean() for share in shares]
    assert min(held) > 0.2


def test_no_vehicle_is_given_water_that_it_cannot_reach(splitter):
    near = split(splitter, BERTHS, budgets=[1e5, 700, 1e5])[1]
    assert np.linalg.norm(shapely.get_coordinates(near) - BERTHS[1], axis=1).max() < 350


def test_vehicles_from_one_spot_are_apart_once_clear_of_it(splitter):
    shares = [share.difference(shapely.Point(BERTHS[0]).buffer(80)) for share in split(splitter, BERTHS[:1] * 3)]
    assert min(share.area for share in shares) > 0.2 * LAKE.area_m2
    assert min(one.distance(other) for one, other in combinations(shares, 2)) >= 20


def test_a_share_is_joined_to_a_vehicle_outside_it_round_the_island():
    way = fairway(shapely.box(400, 450, 500, 600), LAKE, [np.array([450.0, 5.0])])
    assert way.contains(np.array([[450.0, 5.0], [450.0, 550.0]])).all()
    assert way.polygon.difference(LAKE.polygon).area < 1e-3 and way.area_m2 < 16_500


def test_stops_and_noise_lessen_what_a_budget_is_worth():
    plain = capacity_of(Vehicle(step_m=10, noise_sd=0.01), 1000, 40, 0.01)
    assert plain == pytest.approx(1000, rel=0.01)
    assert capacity_of(Vehicle(step_m=10, noise_sd=0.3), 1000, 40, 0.01) < 0.5 * plain
    assert capacity_of(Vehicle(speed_mps=2, dwell_s=20), 1000, 40, 0.01) == pytest.approx(500)


@pytest.mark.parametrize("planner", ["adaptive", "lawnmower", "hgc"])
def test_a_vehicle_alone_keeps_to_its_share_and_off_what_others_sounded(planner):
    home, east = np.array([605.0, 5.0]), shapely.box(600, 0, 900, 600)
    done = np.array([(x, y) for n, y in enumerate(range(310, 600, 30)) for x in (600, 900)[:: (-1) ** n]], float)
    share, survey = Share.after(east, [done]), Survey(LAKE, home, planner=planner, estimator="idw")
    path = shapely.LineString(share.replan(survey, home, 2500, home[None], None, lambda: False).path)
    assert east.buffer(0.01).contains(path) and 2000 < path.length <= 2500.01
    assert path.intersection(shapely.box(600, 320, 900, 600)).length < 0.1 * path.length


def test_a_budget_too_small_for_the_way_through_the_share_goes_straight_home():
    bend = shapely.LineString([(5, 5), (5, 500), (200, 500), (200, 5)]).buffer(4)
    start, survey = np.array([200.0, 5.0]), Survey(LAKE, np.array([5.0, 5.0]), planner="lawnmower", estimator="idw")
    assert length(Share(bend).replan(survey, start, 300, start[None], None, lambda: False).path) == pytest.approx(195)
