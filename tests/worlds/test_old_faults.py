"""Faults that Leadline once had are put back, and the worlds must catch each."""

from dataclasses import replace

import pytest

from agent.daemon.control import authority
from agent.daemon.control.monitors.launch import LaunchMonitor
from agent.route import water
from agent.route.approaches import StraightApproaches
from agent.survey.budget.charge import Charge
from sitl.worlds import draw_scenario, run_world


def join_the_water_in_a_straight_line(patch):
    patch.setattr(water, "TransitApproaches", lambda survey_water, home, *_: StraightApproaches(survey_water, home))


def keep_the_first_launch_for_ever(patch):
    patch.setattr(LaunchMonitor, "_is_over", lambda *_, **__: False)


def take_a_restart_for_a_new_pack(patch):
    patch.setattr(Charge, "_is_new", lambda *_, at_home, recounted: recounted)
    patch.setattr(Charge, "_by_voltage", lambda _: None)


def let_an_order_outlive_the_pilots_act(patch):
    step, ignored = authority.TABLE.step, (authority.State.RESUMING, authority.Event.TAKEN_OVER)
    patch.setattr(authority.TABLE, "step", lambda *move: (move[0], ()) if move == ignored else step(*move))


def world_with(act, **wanted):
    """The first seed's world that is as wanted, with this act alone."""
    wanted |= {"autopilot": "ardupilot", "flies": False, "lossy": False, "planner": "lawnmower"}
    for scenario in map(draw_scenario, range(1000)):
        if wanted.items() <= (vars(scenario) | {"shore": scenario.shore.kind}).items():
            return replace(scenario, beginning="", acts=((0.35 * scenario.track_m, act),) * bool(act), ending="")
    raise LookupError(wanted)


FAULTS = [
    (join_the_water_in_a_straight_line, "", {"shore": "creek"}, ("over water", "aground")),
    (keep_the_first_launch_for_ever, "other_ramp", {"limit": "distance"}, ("ends at the launch",)),
    (take_a_restart_for_a_new_pack, "brown_out", {"limit": "battery", "shore": "pond"}, ("energy", "flat", "reserve")),
    (let_an_order_outlive_the_pilots_act, "second_thoughts", {"control": ("set_mode", "arm")}, ("pilot wins",)),
]


@pytest.mark.parametrize(("put_back", "act", "wanted", "promises"), FAULTS, ids=[row[0].__name__ for row in FAULTS])
def test_an_old_fault_breaks_a_world_that_holds_without_it(monkeypatch, put_back, act, wanted, promises):
    scenario = world_with(act, **wanted)
    assert not run_world(scenario).broken
    put_back(monkeypatch)
    assert run_world(scenario).broken.startswith(promises)
