"""A boat that pivots, on a budget of minutes: it learns what its corners cost, and plans round them."""

import math

import numpy as np
import pytest
import shapely

from sitl.worlds import operator
from tests.control.days import plain_world, play

POND = shapely.box(0, 0, 160, 130)
TEN_MINUTES = {"limit": "minutes", "budget": {"minutes": 10, "reserve_percent": 20}}


def surveyed(folder, **changes):
    world = plain_world(folder, POND, 20 + 8j, **TEN_MINUTES | changes)
    play(world, operator.launch(world))
    began_s = world.now
    play(world, operator.come_in(world, 700))
    return world, world.now - began_s


@pytest.mark.parametrize("pivot_deg_s", [10, 60])
def test_the_price_of_a_right_angle_follows_the_boat(tmp_path, pivot_deg_s):
    world, _ = surveyed(tmp_path, pivot_deg_s=pivot_deg_s)
    cornering = world.computer.daemon.supervisor.budget.cornering("time")
    # It pivots as it brakes, to within 5 degrees, and loses half of the time that it takes to gather way at 0.7 m/s².
    lost_s = 85 / pivot_deg_s + 1.5 / 0.7 / 2
    square = np.array([[0.0, 0], [50, 0], [50, 50]])
    assert cornering.cost_m(square) == pytest.approx(1.5 * lost_s, rel=0.2, abs=2)


def test_adaptive_keeps_its_speed_and_uses_its_time(tmp_path):
    world, took_s = surveyed(tmp_path, planner="adaptive", pivot_deg_s=15)
    assert 0.9 * 600 < took_s < 610
    assert world.driven_m / took_s > 0.85 * 1.5
    assert math.degrees(world.computer.daemon.supervisor.budget.cornering("time").sharpest_curve) == pytest.approx(43)
