"""Where corners cost time or energy, plans are made of curves, and pay for the corners that are left."""

import math
from dataclasses import replace

import numpy as np
import pytest

from agent.geo import length
from agent.planners import Vehicle
from agent.planners.adaptive import Adaptive
from agent.planners.cornering import Cornering
from agent.planners.patterns.lawnmower import Lawnmower
from agent.survey.budget.corners import Corner, CornerPrices
from tests.planners.test_adaptive import SHAPES, assert_whole, situation, turns, under_way

PIVOTS_FROM_45 = Cornering((0.3, 0.3, 0.3, 12, 10.5, 9, 8), 0.05)
PIVOTS_FROM_60 = Cornering((0.3, 0.3, 0.3, 0.4, 10.5, 9, 8), 0.05)
SLOWS_FOR_ALL = Cornering((4,) * 7)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(("cornering", "pivot_deg"), [(PIVOTS_FROM_45, 45), (PIVOTS_FROM_60, 60)])
def test_hardly_a_corner_stops_a_boat_that_pivots(shape, cornering, pivot_deg):
    given = situation(SHAPES[shape], 10, vehicle=Vehicle(1.5, 1.0, cornering=cornering))
    plan = Adaptive().plan(given)
    assert_whole(plan, given, least=0.9)
    angles, legs = turns(plan.path)
    assert (np.degrees(angles) > pivot_deg).mean() < 0.04
    assert np.quantile(legs, 0.1) > 2 * 1.5


def test_a_replan_is_curves_too_from_its_first_metre():
    given = under_way(situation(vehicle=Vehicle(1.5, 1.0, cornering=PIVOTS_FROM_45)), 700)
    angles = np.degrees(turns(np.vstack([given.track[-2], Adaptive().plan(given).path]))[0])
    assert angles[:5].max() < 45 and (angles > 45).mean() < 0.04


@pytest.mark.parametrize("allowance", [0, 0.1])
def test_corners_that_cannot_be_avoided_come_out_of_the_budget(allowance):
    given = situation(vehicle=Vehicle(cornering=replace(SLOWS_FOR_ALL, allowance=allowance)))
    path = Adaptive().plan(given).path
    spent_m = length(path) + 4 * turns(path)[0].sum()
    assert spent_m == pytest.approx((1 + allowance) * given.budget_m, rel=0.03)


def test_a_lawnmower_pays_for_its_pivots_too():
    given = situation(vehicle=Vehicle(1.5, cornering=PIVOTS_FROM_45))
    path = Lawnmower().plan(given).path
    assert 0.97 <= (length(path) + PIVOTS_FROM_45.cost_m(path)) / (1.05 * given.budget_m) <= 1


def test_dear_uploads_mean_fewer_plans():
    free, dear = (Adaptive().plan(situation(vehicle=Vehicle(upload_s=each))).replan_after_m for each in (0, 3))
    assert dear > 1.5 * free and dear / 2.0 > 50 * 3


def after_corners(prices, degrees, lost_m, count):
    for index in range(count):
        for _ in range(4):
            prices.add(Corner((index, degrees), math.radians(degrees)), lost_m / 4)
    prices.add(None, 99.0)
    return Cornering(prices.m_per_radian())


@pytest.mark.parametrize(
    ("degrees", "lost_m", "count", "sharpest_deg"), [(35, 9, 8, 28), (50, 0.3, 30, 58), (35, 200, 1, 43)]
)
def test_the_angle_at_which_it_pivots_is_learnt_but_not_from_one_mishap(degrees, lost_m, count, sharpest_deg):
    cornering = after_corners(CornerPrices(1.5, flies=False), degrees, lost_m, count)
    assert math.degrees(cornering.sharpest_curve) == pytest.approx(sharpest_deg)


def test_a_multirotor_stops_for_no_corner():
    assert Cornering(CornerPrices(10, flies=True).m_per_radian()).sharpest_curve is None
