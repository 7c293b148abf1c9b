import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
import shapely
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from agent.errors import InputError
from agent.estimators import ESTIMATORS
from agent.geo import Area, Grid, along, cut, length
from agent.planners import Situation, Vehicle
from agent.planners.patterns.lawnmower import Lawnmower
from agent.planners.tours import order_ends, order_points

LAKE = Area(shapely.Point(0, 0).buffer(200).difference(shapely.box(-40, -60, 30, 50) | shapely.box(90, -10, 300, 10)))
HOME = np.array([-20.0, -180])


def situation(budget_m=4000, area=LAKE, **more):
    return Situation(area, ESTIMATORS.create("idw", area), HOME, HOME, budget_m, **more)


def gaps(path):
    probes = Grid.covering(LAKE.bounds, 5).centres()
    return KDTree(along(path, np.arange(0, length(path)))).query(probes[LAKE.contains(probes)])[0]


@pytest.mark.parametrize(("budget_m", "dwell_s"), [(1200, 0), (4000, 0), (15_000, 0), (5000, 20)])
def test_uses_the_budget_on_the_water_and_comes_home(budget_m, dwell_s):
    vehicle = Vehicle(dwell_s=dwell_s)
    plan = Lawnmower().plan(situation(budget_m, vehicle=vehicle))
    assert 0.97 * budget_m <= plan.cost_m(vehicle) <= budget_m
    assert (plan.path[[0, -1]] == HOME).all()
    assert LAKE.polygon.buffer(1e-3).covers(shapely.LineString(plan.path))
    assert plan.stops.sum() > 30 if dwell_s else gaps(plan.path).mean() < 0.4 * LAKE.area_m2 / budget_m


def test_lines_follow_the_heading_asked_for():
    legs = np.diff(Lawnmower(heading_deg=30).plan(situation()).path, axis=0)
    parallel = np.isclose(np.degrees(np.arctan2(*legs.T)) % 180, 30)
    assert np.hypot(*legs[parallel].T).sum() > 0.7 * 4000
    with pytest.raises(InputError, match="heading_deg"):
        Lawnmower(heading_deg=math.nan)


def test_keeps_its_plan_until_that_no_longer_fits():
    planner = Lawnmower(heading_deg=0)
    plan = planner.plan(situation())
    rest, track = plan.after(1000), cut(plan.path, 1000)[0]
    later = replace(situation(3000), position=track[-1], track=track, remaining=rest)
    assert np.array_equal(planner.plan(later).path, rest.path)
    assert 0.97 * 2000 <= length(planner.plan(replace(later, budget_m=2000)).path) <= 2000
    shoal = shapely.Point(along(rest.path, 1500)).buffer(15)
    path = planner.plan(replace(later, area=Area.piece_of(LAKE.polygon.difference(shoal)))).path
    assert not shoal.buffer(-0.01).intersects(shapely.LineString(path))


def test_after_a_restart_it_does_not_redo_the_track():
    whole = Lawnmower().plan(situation()).path
    track = cut(whole, 2000)[0]
    rest = Lawnmower().plan(replace(situation(2000), position=track[-1], track=track)).path
    assert gaps(np.vstack([track, rest])).mean() < 1.15 * gaps(whole).mean()


@pytest.mark.parametrize("seed", range(5))
def test_tours_are_near_the_shortest_and_keep_strokes_whole(seed):
    points = np.random.default_rng(seed).random((8, 2))
    apart = cdist(points, points)
    shortest = min(length(points[[6, *order, 7]]) for order in itertools.permutations(range(6)))
    order = order_points(apart)
    assert sorted(order) == list(range(6))
    assert length(points[[6, *order, 7]]) <= 1.05 * shortest
    points = np.random.default_rng(seed).random((82, 2))
    ends = order_ends(cdist(points, points))
    assert sorted(ends) == list(range(80))
    assert (ends[::2] ^ 1 == ends[1::2]).all()
