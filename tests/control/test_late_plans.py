"""A planner that takes minutes, or fails, does not spoil the survey that it has already laid out."""

import itertools
from types import SimpleNamespace

import numpy as np
import pytest
import shapely

from agent.daemon.planning.maths import Maths
from agent.geo.paths import turns
from agent.planners.adaptive import Adaptive
from sitl.worlds import operator
from tests.control.days import plain_world, play


def survey(world):
    play(world, operator.launch(world))
    track = []
    play(world, operator.come_in(world, 1200), SimpleNamespace(step=lambda: track.append(world.body.position)))
    return shapely.LineString(np.column_stack([np.real(track), np.imag(track)]))


def from_its_start(line):
    return shapely.transform(line, lambda xy: xy - xy[0])


def hold_answers_back(monkeypatch, delays_s):
    poll, held = Maths.poll, []

    def late(maths, now):
        if answer := poll(maths, now):
            held.append((now + next(delays_s), answer))
        return held.pop()[1] if held and now >= held[0][0] else None

    monkeypatch.setattr(Maths, "poll", late)


@pytest.mark.parametrize(
    "delays_s",
    [pytest.param([0, 140], id="steady", marks=pytest.mark.long), pytest.param([0, 50, 130, 260], id="ever later")],
)
def test_the_boat_never_turns_back(tmp_path, monkeypatch, delays_s):
    hold_answers_back(monkeypatch, itertools.chain(delays_s, itertools.repeat(delays_s[-1])))
    budget = {"distance_m": 1200, "reserve_percent": 20}
    world = plain_world(tmp_path, shapely.box(0, 0, 160, 130), 20 + 8j, planner="adaptive", budget=budget)
    line = survey(world).simplify(1.5)
    assert np.degrees(np.abs(turns(shapely.get_coordinates(line)))).max() < 135
    assert world.driven_m > 0.95 * 1200


def test_a_whole_plan_is_driven_to_its_end_if_the_planner_fails_from_then_on(tmp_path, monkeypatch):
    plan, planned = Adaptive.plan, []

    def only_once(planner, situation):
        if len(situation.track) > 3:
            raise RuntimeError("broken")
        planned.append(plan(planner, situation))
        return planned[-1]

    monkeypatch.setattr(Adaptive, "plan", only_once)
    world = plain_world(tmp_path, shapely.box(0, 0, 160, 130), 20 + 8j, planner="adaptive")
    driven = survey(world)
    first = shapely.LineString(planned[0].path)
    assert len(planned) < 3 and world.driven_m > 0.95 * 700
    assert shapely.hausdorff_distance(from_its_start(first), from_its_start(driven)) < 6
