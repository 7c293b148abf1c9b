import cmath
import math

import numpy as np
import pytest

from agent.profile.model import BudgetSettings
from agent.survey.budget import Budget, Left, Spent
from agent.survey.budget.limits import metres_by_heading
from hardware.telemetry import Battery

SPEED_MPS = 2.0


def drive(budget, moved, watts):
    budget.spent.seconds += 1
    budget.spent.driven_m += math.hypot(*moved)
    budget.spent.wh += watts / 3600
    budget.learn(np.array(moved), 0.0, 1.0, watts / 3600, steady=True)


def out_and_back(settings, *, watts=40.0, back_watts=40.0, pace_mps=SPEED_MPS, battery_wh=100.0, metered=True):
    """Tries each heading, then drives straight out until the budget says to turn.

    Returns the metres, minutes and watt-hours spent.
    """
    budget = Budget(BudgetSettings(**settings), SPEED_MPS, flies=False, spent=Spent())

    def step(moved, watts):
        drive(budget, moved, watts)
        battery = Battery(math.floor(100 - 100 * budget.spent.wh / battery_wh)) if metered else Battery()
        budget.charge.update(battery, watts / 3600, armed=True, at_home=False, restarted=False)

    for degrees in range(0, 360, 4):
        heading = cmath.rect(pace_mps, math.radians(degrees))
        step((heading.real, heading.imag), watts)
    out_m = 0.0
    while budget.left(math.inf, np.array([[out_m, 0], [0, 0]])).metres > out_m:
        out_m += pace_mps
        step((pace_mps, 0), watts)
    spent, seconds = budget.spent, out_m / pace_mps
    return spent.driven_m + out_m, (spent.seconds + seconds) / 60, spent.wh + seconds * back_watts / 3600


def test_a_distance_is_used_and_kept_to():
    assert 4950 < out_and_back({"distance_m": 5000})[0] <= 5000


def test_minutes_hold_for_a_boat_that_is_slower_than_it_was_told():
    assert 27 < out_and_back({"minutes": 30}, pace_mps=1.2)[1] <= 30


@pytest.mark.parametrize("watts", [20.0, 150.0])
def test_energy_holds_whatever_was_guessed_of_the_consumption(watts):
    assert 40 < out_and_back({"energy_wh": 50}, watts=watts, back_watts=watts)[2] <= 50


def test_the_reserve_survives_a_head_wind_on_the_way_back():
    assert 70 < out_and_back({"battery_wh": 100}, back_watts=1.3 * 40)[2] <= 80


def test_a_battery_that_is_smaller_than_stated_is_found_out():
    assert 40 < out_and_back({"battery_wh": 200}, battery_wh=60)[2] <= 48


def test_without_a_battery_monitor_the_stated_power_counts():
    assert 60 < out_and_back({"battery_wh": 100, "cruise_w": 40}, metered=False)[2] <= 80


def homeward_watts(budget, heading):
    (allowance,) = budget.allowances()
    return metres_by_heading(np.array([(0, 0), heading])) @ allowance.homeward * 3600 * SPEED_MPS


def test_a_cheap_way_out_prices_the_way_home_high_until_that_has_been_tried():
    budget = Budget(BudgetSettings(energy_wh=50, cruise_w=50), SPEED_MPS, flies=False, spent=Spent())
    for _ in range(50):
        drive(budget, (SPEED_MPS, 0), 12.0)
    assert homeward_watts(budget, (-1, 0)) > 2 * 130
    for _ in range(20):
        drive(budget, (-SPEED_MPS, 0), 130.0)
    assert 1.3 * 130 < homeward_watts(budget, (-1, 0)) < 1.6 * 130


def test_a_pivot_at_the_launch_hardly_changes_what_is_left():
    budget = Budget(BudgetSettings(minutes=30), SPEED_MPS, flies=False, spent=Spent())
    before_m = budget.left(500).plannable_m
    for _ in range(6):
        budget.learn(np.array([0.6, 0]), 0.0, 1.0, 0.01, steady=False)
    assert budget.left(500).plannable_m == pytest.approx(before_m, rel=0.04)


@pytest.mark.parametrize(
    ("plannable_m", "driven_m", "is_spent"), [(45, 90, False), (20, 90, True), (45, 3000, True), (60, 3000, False)]
)
def test_what_is_worth_setting_out_with_depends_on_the_size_of_the_survey(plannable_m, driven_m, is_spent):
    assert Left(plannable_m + 10, plannable_m, "battery", driven_m=driven_m).is_spent == is_spent
