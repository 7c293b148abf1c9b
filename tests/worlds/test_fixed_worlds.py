"""A few worlds that between them draw every shore, limit, vehicle, act and fault."""

import pytest

from sitl.worlds import draw_scenario, run_world
from sitl.worlds.acts import ACTS
from sitl.worlds.faults import FAULTS
from sitl.worlds.shores import KINDS

SEEDS = 6, 26, 34, 53, 60, 66, 100, 220, 296, 301, 395, 409, 463


@pytest.mark.parametrize("seed", SEEDS)
def test_no_promise_is_broken(seed):
    broken = run_world(draw_scenario(seed, shallows=False)).broken
    assert not broken, f"{broken}; replay: leadline-sim bench worlds --first-seed {seed} --count 1"


def test_the_seeds_still_draw_everything():
    scenarios = [draw_scenario(seed, shallows=False) for seed in SEEDS]
    drawn = {name for each in scenarios for name in (each.beginning, *(name for _, name in each.acts), each.ending)}
    assert drawn - {""} == ACTS.keys() | FAULTS.keys()
    assert {each.shore.kind for each in scenarios} == KINDS.keys()
    assert len({(each.autopilot, each.flies) for each in scenarios}) == 4
