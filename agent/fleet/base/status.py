"""The fleet's state in the operator's terms."""

import math
from collections import Counter
from collections.abc import Container
from itertools import combinations
from typing import Any

from agent.fleet.base.orders import meant_for
from agent.fleet.base.roster import Hand
from agent.fleet.base.station import Station
from agent.runtime.status import Order, Phase, Status, VehicleStatus

# The fleet's phase is the first of these that any vehicle is in.
_WORDS = {
    Phase.SURVEYING: "surveying",
    Phase.RETURNING: "coming home",
    Phase.PAUSED: "paused",
    Phase.FAILSAFE: "in a failsafe",
    Phase.PILOT: "with a pilot",
    Phase.PREVIEW: "waiting for Start",
    Phase.READY: "ready to be started",
    Phase.PLANNING: "planning",
    Phase.ASHORE: "not in the area",
    Phase.NEEDS_BATTERY: "waiting for a battery",
    Phase.CONNECTING: "waiting for an autopilot or a fix",
    Phase.NEEDS_AREA: "without an area",
    Phase.FINISHED: "finished",
}
_FAR_BEHIND = 3000
_TOO_NEAR = 0.5  # of the set distance: reports are some seconds apart, so this is a rough figure


def fleet_status(station: Station, heard_lately: Container[str]) -> Status:
    """`heard_lately` goes by the wall clock, which runs on when the whole fleet is silent."""
    roster, hands = station.roster, list(station.roster.hands.values())
    heard = [hand for hand in hands if hand.name in heard_lately and not roster.is_quiet(hand)]
    counts = Counter(hand.state.phase for hand in heard)
    phase = next((phase for phase in _WORDS if counts[phase]), Phase.CONNECTING)
    phase = (
        Phase.FINISHED
        if station.finished
        else Phase.CONNECTING
        if phase in (Phase.NEEDS_AREA, Phase.FINISHED)
        else phase
    )
    words = ", ".join(f"{counts[each]} {text}" for each, text in _WORDS.items() if counts[each])
    words = f"{words}. " if words else ""
    if absent := [hand.name for hand in hands if hand.heard_s == -math.inf]:
        words += f"No contact yet with: {', '.join(absent)}. "
    if dropped := station.dropped.total():
        words += f"Malformed messages dropped: {dropped}."
    alarms = dict(station.alarms)
    for hand in hands:
        alarms |= _alarms(station, hand, hand in heard)
    afloat = [
        (hand.name, station.frame.to_xy(*hand.state.latlon)) for hand in heard if hand.state.latlon and hand.state.armed
    ]
    for (one, here), (other, there) in combinations(afloat, 2):
        if not station.finished and math.dist(here, there) < _TOO_NEAR * station.profile.fleet.separation_m:
            alarms[f"near {one} {other}"] = f"{one} and {other} are close together"
    errors = [hand.expected_sd for hand in hands if hand.sharing and hand.expected_sd is not None]
    return Status(
        phase,
        words.strip(),
        roster.now,
        alarms,
        [_vehicle(hand, hand in heard) for hand in hands],
        station.map_sd,
        math.sqrt(sum(error**2 for error in errors) / len(errors)) if errors else None,
        _orders(heard + [hand for hand in hands if hand not in heard and hand.sharing]),
    )


def _orders(hands: list[Hand]) -> list[Order]:
    return [order for order in Order if meant_for(order, {hand.name: hand.state for hand in hands})]


def _alarms(station: Station, hand: Hand, heard: bool) -> dict[str, str]:
    if heard:
        alarms = {f"{hand.name} {name}": f"{hand.name}: {words}" for name, words in hand.state.alarms.items()}
        late = f"The readings of {hand.name} are waiting for the radio; the base's map lacks them so far"
        return alarms | ({f"behind {hand.name}": late} if hand.behind > _FAR_BEHIND else {})
    if hand.grant is None or hand.state.phase is Phase.FINISHED:
        return {}
    fate = "it keeps its share" if hand.sharing else "its share has gone to the others, and it may still be there"
    waiting = "; the order to come home waits for it" if hand.is_recalled else ""
    return {f"link {hand.name}": f"No word from {hand.name}: {fate}{waiting}"}


def _vehicle(hand: Hand, heard: bool) -> VehicleStatus:
    state = hand.state
    shown: dict[str, Any] = {
        name: getattr(state, name) for name in VehicleStatus.__dataclass_fields__ if hasattr(state, name)
    }
    plan = [list(state.latlon), *hand.plan_latlon] if state.latlon and hand.plan_latlon else []
    shown["link_up"] &= heard
    return VehicleStatus(hand.name, plan_latlon=plan, home_latlon=hand.outfit.home if hand.outfit else None, **shown)
