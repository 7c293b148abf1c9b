"""What must hold of the tables, whatever the events and their order."""

from enum import Enum

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from agent.daemon.control import authority, mission_sync, outing
from agent.daemon.control.authority import Authority, LaunchOrder
from agent.daemon.control.machine import Table, go
from agent.daemon.control.outing import Outing, Reason
from agent.runtime.status import Order
from docs.control_diagrams import PAGE, with_diagrams

MACHINES = authority, outing, mission_sync


def reached_from(machine, state):
    reached, front = {state}, {state}
    while front := {machine.TABLE.step(each, event)[0] for each in front for event in machine.Event} - reached:
        reached |= front
    return reached


def test_a_forgotten_transition_is_refused():
    light, event = Enum("Light", "ON OFF"), Enum("Event", "PRESS")
    with pytest.raises(ValueError, match="PRESS needs exactly one row for each of OFF"):
        Table(light, event, {event.PRESS: [go(light.ON, light.OFF)]})


@pytest.mark.parametrize("machine", MACHINES)
def test_no_state_is_a_trap_or_out_of_reach(machine):
    assert all(reached_from(machine, state) == set(machine.State) for state in machine.State)


@pytest.mark.parametrize("state", authority.State)
@pytest.mark.parametrize("act", ["TAKEN_OVER", "PILOT_ACTED", "FAILSAFE_FIRED", "ORDER_EXPIRED", "NOT_RECOGNISED"])
def test_no_order_outlives_an_act_of_the_pilots_or_its_deadline(state, act):
    after, effects = Authority(state, order=LaunchOrder(60, arm=True)).after(authority.Event[act])
    assert after.order is None
    assert state.name not in ("LAUNCHING", "RESUMING") or authority.Effect.FALL_SILENT in effects


@pytest.mark.parametrize("state", [authority.State.PILOT, authority.State.FAILSAFE, authority.State.FOREIGN])
def test_only_an_order_or_a_fresh_start_takes_the_vehicle_back(state):
    taking = {event.name for event in authority.Event if Authority(state).after(event)[0].may_upload}
    assert taking == {"HANDED_BACK", "LAUNCH_ORDERED", "FRESH_START"}


@pytest.mark.parametrize("state", [state for state in outing.State if Outing(state).is_open])
def test_come_home_is_taken_in_every_state_of_an_outing(state):
    assert Order.COME_HOME in Outing(state).orders(is_mended=False)
    now = Outing(state).after(outing.Event.RECALLED, Reason.ORDERED)[0]
    for event in (outing.Event.RETRACE, outing.Event.BACKED_OFF):
        now = now.after(event)[0]
    assert now.state in (outing.State.RETURNING, outing.State.RETRACING)


@settings(max_examples=300)
@given(st.lists(st.sampled_from([e for e in outing.Event if e.name not in ("RESUME", "GO_AGAIN", "TAKEN_OUT")])))
def test_a_recall_never_cancels_itself(events):
    now = Outing(outing.State.RETURNING, Reason.SENSOR)
    for event in events:
        now = now.after(event)[0]
        assert now.why is Reason.SENSOR and now.state not in (outing.State.SURVEYING, outing.State.PAUSED)


def test_the_manual_shows_the_tables_as_they_are():
    page = PAGE.read_text("utf-8")
    assert page == with_diagrams(page), "run: python docs/control_diagrams.py"
    assert page.count("stateDiagram") == len(MACHINES)
