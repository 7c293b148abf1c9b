"""Brancato and Wolek's boat, springs and team."""

from dataclasses import replace

import numpy as np
import pytest
import shapely
from scipy.spatial import KDTree

from agent.estimators import Estimate
from agent.estimators.brancato.hc import Hc
from agent.geo import Area, Grid, along, cut, length
from agent.planners import Situation, Vehicle
from agent.planners.brancato.boat import Boat, State
from agent.planners.brancato.mcvpg import plan_team
from agent.planners.brancato.springs import Robot, centroids, fit_paths, priority
from sitl.papers._two_boats import TOLERANCE, GaussianField, Mission, Setting

SQUARE = Area(shapely.box(0, 0, 100, 100))
GRID = Grid(0, 0, 2.5, 40, 40).centres()
LAKE = Area(shapely.box(0, 0, 400, 200) - shapely.Point(150, 110).buffer(30, 3))


def test_a_boat_cruises_at_its_speed_and_pays_for_turning_round():
    boat, cruising = Boat.like(2, 3), State(0, 0, 0, 2, 0)
    assert boat.follow(cruising, np.array([[1e6, 0]])).time_s == pytest.approx((1e6 - 3) / 2)
    about = boat.follow(cruising, np.array([[-100.0, 0]]))
    assert 97 / 2 + 2 < about.time_s < 97 / 2 + 8
    assert np.abs(about.track[:, 2]).max() == pytest.approx(2 * 3, rel=0.2)
    assert np.hypot(about.end.x + 100, about.end.y) <= 3
    assert np.hypot(about.end.east_mps, about.end.north_mps) == pytest.approx(2, rel=0.02)


def test_priority_is_uncertainty_times_departure_from_the_mean():
    found = priority(Estimate(np.array([10.0, 14, 6, 14]), np.array([4.0, 4, 4, 0])), 10, 4, alpha=0.1)
    assert found == pytest.approx([0, 2.2, 2.2, 0.2])


def test_centroids_weigh_the_density():
    generators = np.array([[10.0, 50], [90, 50]])
    assert centroids(generators, GRID, np.ones(1600)) == pytest.approx(np.array([[25, 50], [75, 50]]))
    northwest = 1.0 * (GRID[:, 1] > 50) * (GRID[:, 0] < 50)
    assert centroids(generators, GRID, northwest) == pytest.approx(np.array([[25, 75], [90, 50]]))


def sprung(time_s, density):
    mown = np.array([[12.0, 12], [12, 88], [37, 88], [37, 12], [62, 12], [62, 88], [88, 88], [88, 12]])

    def duration_s(waypoints):
        return length(np.vstack([mown[0], waypoints]))

    robot = Robot(mown[0], mown[:1], along(mown, np.linspace(0, 380, 25)[1:]), 1, time_s, 5, duration_s)
    (path,) = fit_paths(SQUARE, GRID, density, [robot])
    return path, duration_s(path)


@pytest.mark.parametrize("time_s", [260, 330, 390])
def test_the_springs_are_tuned_to_the_mission_time(time_s):
    assert sprung(time_s, np.ones(1600))[1] == pytest.approx(time_s, abs=5)


def test_waypoints_gather_where_priority_is_high():
    peaked = 0.01 + np.exp(-((GRID - [50, 70]) ** 2).sum(axis=1) / 500)
    near = [(np.hypot(*(sprung(330, density)[0] - [50, 70]).T) < 30).sum() for density in (np.ones(1600), peaked)]
    assert near[1] >= near[0] + 3


def test_unlike_robots_share_the_area_and_each_fills_its_own_budget():
    estimator, home = Hc(LAKE), np.array([200.0, 5])
    team = [
        Situation(LAKE, estimator, home, home, budget_m, Vehicle(speed_mps, turn_radius_m))
        for budget_m, speed_mps, turn_radius_m in [(1600, 2, 3), (800, 1, 1), (1100, 8, 0)]
    ]
    plans = plan_team(team)
    for plan, situation in zip(plans, team, strict=True):
        assert 0.9 * situation.budget_m <= length(plan.path) <= situation.budget_m
        assert LAKE.router.clear(plan.path[:-1], plan.path[1:]).all()
    swaths = [shapely.LineString(plan.path).buffer(20).intersection(LAKE.polygon) for plan in plans]
    assert shapely.union_all(swaths).area > 0.95 * LAKE.area_m2
    assert max(swath.area for swath in swaths) < 0.65 * LAKE.area_m2
    spent = plan_team([team[0], replace(team[1], budget_m=0)])[1]
    assert np.isfinite(spent.path).all()


def test_replanning_early_leaves_the_next_waypoints_alone():
    home = np.array([5.0, 5])
    first = Situation(SQUARE, Hc(SQUARE), home, home, 800)
    (plan,) = plan_team([first])
    track, remaining = cut(plan.path, plan.replan_after_m)[0], plan.after(plan.replan_after_m)
    xy = along(track, np.arange(length(track)))
    first.estimator.add(xy, np.sin(xy / 9).sum(axis=1))
    (second,) = plan_team(
        [replace(first, position=track[-1], budget_m=800 - length(track), track=track, remaining=remaining)]
    )
    assert along(second.path, [5, 15]) == pytest.approx(along(remaining.path, [5, 15]))
    assert KDTree(along(remaining.path, np.arange(800))).query(second.path)[0].max() > 2


def test_the_simulated_field_has_the_papers_covariance():
    random, ends = np.random.default_rng(0), np.array([[0.3, 0.5], [0.4, 0.5]])
    covariance = np.cov(np.array([GaussianField(0.2, random)(ends) for _ in range(2000)]).T)
    assert covariance[0] == pytest.approx([1, np.exp(-0.75)], abs=0.07)


@pytest.mark.parametrize("adaptive", [False, True])
def test_two_simulated_boats_finish_together(adaptive):
    mission = Mission(Setting(0.3, (6, 3)), 0, adaptive)
    assert mission.time_error <= TOLERANCE
    assert mission.vessels[1].boat.speed_mps == pytest.approx(0.005, rel=0.05)
