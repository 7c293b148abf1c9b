"""Orders from the base's page, as the vehicles hear them."""

import pytest

from agent.errors import InputError
from agent.fleet.base.station import Station
from agent.fleet.base.status import fleet_status
from agent.fleet.base.team import Shares, SplitJob
from agent.fleet.protocol.wire import Grant, Outfit, Reply, Report, State, decode, encode, pack_polygons
from agent.runtime.status import Order, Phase

OFFERS = {
    Phase.PREVIEW: [Order.START],
    Phase.SURVEYING: [Order.PAUSE, Order.COME_HOME],
    Phase.PAUSED: [Order.RESUME, Order.COME_HOME],
    Phase.PILOT: [Order.RESUME],
    Phase.RETURNING: [Order.RESUME],
    Phase.FINISHED: [Order.START],
}


def hears(station, name, phase, time_s=0.0, obeyed=0):
    """The order in the reply to a report."""
    state = State(phase=phase, orders=OFFERS[phase], driven_m=0 if phase is Phase.PREVIEW else 100)
    report = Report(
        store="0123abcd", time_s=time_s, state=state, outfit=Outfit(home=(52, 13), speed_mps=2), obeyed=obeyed
    )
    return decode(Reply, station.hear(name, encode(report))).order


@pytest.mark.parametrize(
    ("phases", "order", "takers"),
    [
        ((Phase.SURVEYING, Phase.SURVEYING), Order.PAUSE, ["heron", "otter"]),
        ((Phase.PAUSED, Phase.PILOT), Order.RESUME, ["heron"]),
        ((Phase.SURVEYING, Phase.PILOT), Order.RESUME, []),
        ((Phase.PAUSED, Phase.RETURNING), Order.RESUME, ["heron"]),
        ((Phase.RETURNING, Phase.RETURNING), Order.RESUME, ["heron", "otter"]),
        ((Phase.PREVIEW, Phase.FINISHED), Order.START, ["heron"]),
        ((Phase.SURVEYING, Phase.FINISHED), Order.START, []),
        ((Phase.FINISHED, Phase.FINISHED), Order.START, ["heron", "otter"]),
    ],
)
def test_an_order_to_all_reaches_those_that_it_is_meant_for(station, phases, order, takers):
    fleet = dict(zip(("heron", "otter"), phases, strict=True))
    for name, phase in fleet.items():
        hears(station, name, phase)
    assert (order in fleet_status(station, fleet).orders) == bool(takers)
    if takers:
        station.order(order)
    else:
        with pytest.raises(InputError, match="No vehicle"):
            station.order(order)
    assert [name for name, phase in fleet.items() if hears(station, name, phase)] == takers


def test_one_vehicle_is_ordered_by_its_name_until_it_has_obeyed(station):
    for name in ("heron", "otter"):
        hears(station, name, Phase.PILOT)
    station.order(Order.RESUME, "otter")
    number, order = hears(station, "otter", Phase.PILOT)
    assert order is Order.RESUME and hears(station, "heron", Phase.PILOT) is None
    assert hears(station, "otter", Phase.PILOT, obeyed=number) is None
    with pytest.raises(InputError, match="otter cannot take"):
        station.order(Order.PAUSE, "otter")
    with pytest.raises(InputError, match="did you mean 'otter'"):
        station.order(Order.PAUSE, "oter")


def test_a_late_resume_does_not_take_a_vehicle_from_its_pilot(station, base_store):
    hears(station, "heron", Phase.PAUSED)
    station.order(Order.RESUME)
    assert hears(station, "heron", Phase.PILOT, 6) is None
    assert "did not reach heron" in list(base_store.events())[-1][1].message


def test_come_home_outlasts_a_later_pause_and_a_restart_of_the_base(station, base_profile, base_store):
    for name in ("heron", "otter"):
        hears(station, name, Phase.SURVEYING)
    grant = Grant(polygon=pack_polygons(station.site.outline))
    station.conclude(SplitJob([], [], []), Shares({"otter": grant}, {"otter": 1.0}, [], []))
    station.order(Order.COME_HOME, "otter")
    station.order(Order.PAUSE)
    assert "come home waits" in fleet_status(station, ["heron"]).alarms["link otter"]
    again = Station(base_profile, base_store)
    for time_s in range(0, 200, 10):
        hears(again, "heron", Phase.SURVEYING, time_s)
    assert hears(again, "otter", Phase.SURVEYING, 200)[1] is Order.COME_HOME
