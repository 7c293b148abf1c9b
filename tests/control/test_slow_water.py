"""A budget of minutes, in water that is too shallow for the survey's speed."""

import numpy as np
import pytest
import shapely

from agent.geo import Grid
from agent.profile.model import BudgetSettings
from agent.route.shallows import DepthMap
from agent.route.slow_water import Slowness, SlowWater
from agent.route.stopping import Stopping
from agent.survey.budget import Budget, Spent
from agent.survey.record.store import Store
from sitl.virtual import Pace
from sitl.worlds import computer, operator
from sitl.worlds.water import Water
from tests.control.days import plain_world, play

# With no lag it stops in v² metres, and a 1-in-4 bank leaves 4 (depth - 0.35) - 0.5 of them: 1 m/s in 0.725 m.
SLOW_WATER = SlowWater(2.0, 0.7, Stopping(0.0, 0.5))
EASTWARD = np.array([[0.0, 5], [100, 5]])


def flat_then_deep(flat_m):
    grid = Grid.covering((0, 0, 100, 10), 0.5)
    return grid, np.where(grid.centres()[:, 0] < 25, flat_m, 5.0).reshape(grid.rows, grid.columns)


@pytest.mark.parametrize(("flat_m", "level_m", "slowness"), [(0.725, 0, 1.25), (1.725, -1, 1.25), (0.725, 1, 1.0)])
def test_a_way_is_as_slow_as_the_water_along_it(flat_m, level_m, slowness):
    grid, mean = flat_then_deep(flat_m)
    assert SLOW_WATER.along(EASTWARD, DepthMap(grid, mean, 0 * mean), level_m) == pytest.approx(slowness, abs=0.01)


def test_an_old_chart_foretells_a_flat_that_has_not_been_sounded():
    grid, charted = flat_then_deep(0.725)
    depths = DepthMap(grid, np.full_like(charted, 5.0), 0 * charted, charted)
    assert SLOW_WATER.along(EASTWARD, depths, 0.0) == pytest.approx(1.25, abs=0.01)


def test_a_flat_that_is_behind_the_boat_does_not_slow_what_is_ahead():
    budget = Budget(BudgetSettings(minutes=30), 2.0, flies=False, spent=Spent(driven_m=30_000, seconds=800))
    for heading in np.linspace(0, 4 * np.pi, 800):
        budget.learn(np.array([np.cos(heading), np.sin(heading)]), 0, 1.0, 0.01, steady=True, slowed=0.5, foreseen=2.0)
    assert budget.left(500).metres == pytest.approx(2 * 1000, rel=0.03)
    budget.expect(Slowness(ahead=2.0))
    assert budget.left(500).metres == pytest.approx(1000, rel=0.03)


@pytest.mark.parametrize("flat_from_m", [90, pytest.param(0, marks=pytest.mark.long)])
def test_an_unforeseen_flat_thins_the_route_and_the_time_is_kept(tmp_path, monkeypatch, flat_from_m):
    def depth_m(water, at, offshore_m):
        return min(offshore_m, float(np.interp(at.real, [flat_from_m - 40, flat_from_m], [3, 1.1])))

    monkeypatch.setattr(Water, "depth_m", depth_m)
    monkeypatch.setattr(computer, "Pace", lambda *args, **pace: Pace(*args, **pace | {"idle_every_s": 60}))
    budget = {"minutes": 14, "reserve_percent": 20}
    world = plain_world(
        tmp_path, shapely.box(0, 0, 180, 80), 10 + 40j, planner="adaptive", limit="minutes", budget=budget
    )
    play(world, operator.launch(world))
    began_s = world.now
    play(world, operator.come_in(world, 1000))
    assert 0.9 * 14 < (world.now - began_s) / 60 < 14.2
    world.computer.shut_down()
    with Store(world.computer.survey) as store:
        cuts = [event for _, event in store.events() if event.name == "trimmed" and event.time_s < began_s + 10 * 60]
    assert not cuts
