"""Which vehicles an order at the base is meant for, and how long it waits for each."""

import secrets
from collections.abc import Iterable
from typing import NamedTuple, Self

from agent.fleet.protocol.wire import State
from agent.runtime.status import Order, Phase

_KEEPS_S = 60.0
# An order to all means the first of these phases that any is in. None takes a vehicle from its pilot, or
# from a failsafe.
_MEANT_FOR = {
    Order.START: ((Phase.PREVIEW, Phase.READY), (Phase.FINISHED,)),
    Order.RESUME: ((Phase.PAUSED,), (Phase.RETURNING,)),
}


class Pending(NamedTuple):
    """An order that its vehicle has yet to acknowledge."""

    id: int
    order: Order
    given_s: float
    phase: Phase
    """The vehicle's, as the operator saw it."""

    @classmethod
    def given(cls, order: Order, state: State, now: float) -> Self:
        return cls(1 + secrets.randbelow(2**24), order, now, state.phase)

    def has_lapsed(self, state: State, now: float) -> bool:
        """Start and Resume mean something else in another phase, such as taking control from a pilot."""
        if self.order is Order.COME_HOME:
            return False
        return now - self.given_s > _KEEPS_S or (self.order in _MEANT_FOR and state.phase is not self.phase)


def meant_for(order: Order, states: dict[str, State]) -> list[str]:
    """The vehicles that take an order to the whole fleet."""
    able = [name for name, state in states.items() if order in state.orders]
    for phases in _MEANT_FOR.get(order, (tuple(set(Phase) - {Phase.FAILSAFE}),)):
        if names := [name for name in able if states[name].phase in phases]:
            return [] if phases == (Phase.FINISHED,) and _any_at_work(states.values()) else names
    return []


def _any_at_work(states: Iterable[State]) -> bool:
    return any(state.driven_m and state.phase is not Phase.FINISHED for state in states)
