"""A state machine as a table, in which every event says what it does in every state."""

from collections.abc import Mapping
from enum import Enum
from typing import Generic, NamedTuple, TypeVar

S = TypeVar("S", bound=Enum)
E = TypeVar("E", bound=Enum)


class Row(NamedTuple):
    states: tuple[Enum, ...]
    target: Enum | None
    effects: tuple[Enum, ...]


def go(states: Enum | tuple[Enum, ...], target: Enum, *effects: Enum) -> Row:
    return Row(states if isinstance(states, tuple) else (states,), target, effects)


def stay(states: Enum | tuple[Enum, ...], *effects: Enum) -> Row:
    return Row(states if isinstance(states, tuple) else (states,), None, effects)


class Table(Generic[S, E]):
    """Raises ValueError unless each event has exactly one row for each state: a transition cannot be forgotten."""

    def __init__(self, states: type[S], events: type[E], rows: Mapping[E, list[Row]]) -> None:
        self._moves: dict[tuple[S, E], tuple[S, tuple[Enum, ...]]] = {}
        for event in events:
            listed = [state for row in rows.get(event, []) for state in row.states]
            if wrong := [state.name for state in states if listed.count(state) != 1]:
                raise ValueError(f"{event.name} needs exactly one row for each of {', '.join(wrong)}")
            for row in rows[event]:
                for state in map(states, row.states):
                    self._moves[state, event] = states(row.target or state), row.effects

    def step(self, state: S, event: E) -> tuple[S, tuple[Enum, ...]]:
        return self._moves[state, event]

    def moves(self) -> list[tuple[S, E, S]]:
        """Every change of state, with its event."""
        return [(state, event, to) for (state, event), (to, _) in self._moves.items() if to is not state]
