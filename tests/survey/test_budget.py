import math

import pytest

from agent.profile.model import BudgetSettings
from agent.survey.budget import Budget, Spent
from hardware.telemetry import Battery

SPEED_MPS = 2.0


def out_and_back(settings, *, watts=40.0, back_watts=40.0, pace_mps=SPEED_MPS, battery_wh=100.0, metered=True):
    """Drives straight out until the budget says to turn. Returns the metres, minutes and watt-hours spent."""
    budget = Budget(BudgetSettings(**settings), SPEED_MPS, flies=False, spent=Spent())
    out_m = used_wh = 0.0
    while budget.left(farthest_m=math.inf).metres > out_m:
        out_m, used_wh = out_m + pace_mps, used_wh + watts / 3600
        battery = Battery(math.floor(100 - 100 * used_wh / battery_wh), used_wh) if metered else Battery()
        budget.record(1.0, pace_mps, 0.0, battery, typical=True)
    seconds = out_m / pace_mps
    return 2 * out_m, 2 * seconds / 60, used_wh + seconds * back_watts / 3600


def test_a_distance_is_used_and_kept_to():
    assert 4950 < out_and_back({"distance_m": 5000})[0] <= 5000


def test_minutes_hold_for_a_boat_that_is_slower_than_it_was_told():
    assert 25 < out_and_back({"minutes": 30}, pace_mps=1.2)[1] <= 30


@pytest.mark.parametrize("watts", [20.0, 150.0])
def test_energy_holds_whatever_was_guessed_of_the_consumption(watts):
    assert 40 < out_and_back({"energy_wh": 50}, watts=watts, back_watts=watts)[2] <= 50


def test_the_reserve_survives_a_head_wind_on_the_way_back():
    assert 70 < out_and_back({"battery_wh": 100}, back_watts=1.3 * 40)[2] <= 80


def test_a_battery_that_is_smaller_than_stated_is_found_out():
    assert 40 < out_and_back({"battery_wh": 200}, battery_wh=60)[2] <= 48


def test_without_a_battery_monitor_the_stated_power_counts():
    assert 60 < out_and_back({"battery_wh": 100, "cruise_w": 40}, metered=False)[2] <= 80
