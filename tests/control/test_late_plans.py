"""A computer that takes minutes over a plan never makes the boat turn back for it."""

import itertools
from types import SimpleNamespace

import numpy as np
import pytest
import shapely

from agent.daemon.planning.maths import Maths
from agent.geo.paths import turns
from sitl.worlds import operator
from tests.control.days import plain_world, play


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
    play(world, operator.launch(world))
    track = []
    play(world, operator.come_in(world, 1200), SimpleNamespace(step=lambda: track.append(world.body.position)))
    line = shapely.LineString(np.column_stack([np.real(track), np.imag(track)])).simplify(1.5)
    assert np.degrees(np.abs(turns(shapely.get_coordinates(line)))).max() < 135
    assert world.driven_m > 0.95 * 1200
