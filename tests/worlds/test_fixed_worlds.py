"""A few worlds that between them draw every shore, limit, vehicle, act and fault."""

import pytest

from agent.daemon.look_ahead import LookAhead
from sitl.worlds import draw_scenario, run_world
from sitl.worlds.acts import ACTS
from sitl.worlds.faults import FAULTS
from sitl.worlds.shores import KINDS

SEEDS = 6, 26, 34, 53, 60, 66, 100, 220, 296, 301, 395, 409, 463, 975, 1110


@pytest.mark.parametrize("seed", SEEDS)
def test_no_promise_is_broken(seed):
    broken = run_world(draw_scenario(seed)).broken
    assert not broken, f"{broken}; replay: leadline-sim bench worlds --first-seed {seed} --count 1"


@pytest.mark.parametrize("seed", [9, pytest.param(29, marks=pytest.mark.long)])
def test_no_promise_is_broken_among_shallows(seed):
    assert not run_world(draw_scenario(seed, shallows=True)).broken


def test_a_daemon_that_does_not_look_ahead_runs_aground_there(monkeypatch):
    monkeypatch.setattr(LookAhead, "sees_shoal", lambda *_: False)
    assert run_world(draw_scenario(9, shallows=True)).broken.startswith(("aground", "shallows"))


def test_the_seeds_still_draw_everything():
    scenarios = [draw_scenario(seed) for seed in SEEDS]
    drawn = {name for each in scenarios for name in (each.beginning, *(name for _, name in each.acts), each.ending)}
    assert drawn - {""} == ACTS.keys() | FAULTS.keys()
    assert {each.shore.kind for each in scenarios} == KINDS.keys()
    assert len({(each.autopilot, each.flies) for each in scenarios}) == 4
