"""What is on board, and what is being done about it?"""

from dataclasses import dataclass
from enum import Enum, StrEnum, auto

from agent.daemon.control.machine import Table, go, stay

_ALARM_AFTER = 3
_HOLD_AFTER = 2


class State(StrEnum):
    IDLE = auto()
    READING = auto()
    SAVING = auto()
    """The list is the user's, and is being kept in a file."""
    WRITING = auto()
    VERIFYING = auto()
    ENTERING = auto()
    COMMANDING = auto()
    FAILED = auto()
    """It waits before the next try."""


class Event(Enum):
    READ = auto()
    SAVE = auto()
    WRITE = auto()
    VERIFY = auto()
    ENTER = auto()
    COMMAND = auto()
    DONE = auto()
    ON_BOARD = auto()
    FAIL = auto()
    OVERTAKEN = auto()
    """The vehicle had gone past every place at which it could join the new mission."""
    WAITED = auto()
    DROP = auto()


class Effect(Enum):
    WAIT = auto()


_IDLE, _READING, _SAVING, _WRITING, _VERIFYING, _ENTERING, _COMMANDING, _FAILED = State
_UPLOADING = _WRITING, _VERIFYING, _ENTERING
_BUSY = _READING, _SAVING, *_UPLOADING, _COMMANDING
_AT_REST = _IDLE, _FAILED

TABLE = Table(
    State,
    Event,
    {
        Event.READ: [go(_IDLE, _READING), stay((*_BUSY, _FAILED))],
        Event.SAVE: [go(_READING, _SAVING), stay((*_AT_REST, _SAVING, *_UPLOADING, _COMMANDING))],
        Event.WRITE: [go((_READING, _SAVING), _WRITING), stay((*_AT_REST, *_UPLOADING, _COMMANDING))],
        Event.VERIFY: [go(_UPLOADING, _VERIFYING), stay((*_AT_REST, _READING, _SAVING, _COMMANDING))],
        Event.ENTER: [go(_UPLOADING, _ENTERING), stay((*_AT_REST, _READING, _SAVING, _COMMANDING))],
        Event.COMMAND: [go(_IDLE, _COMMANDING), stay((*_BUSY, _FAILED))],
        Event.DONE: [go((_READING, _COMMANDING), _IDLE), stay((*_AT_REST, _SAVING, *_UPLOADING))],
        Event.ON_BOARD: [go(_UPLOADING, _IDLE), stay((*_AT_REST, _READING, _SAVING, _COMMANDING))],
        Event.FAIL: [go(_BUSY, _FAILED, Effect.WAIT), stay(_AT_REST)],
        Event.OVERTAKEN: [go(_UPLOADING, _IDLE), stay((*_AT_REST, _READING, _SAVING, _COMMANDING))],
        Event.WAITED: [go(_FAILED, _IDLE), stay((_IDLE, *_BUSY))],
        Event.DROP: [go(tuple(State), _IDLE)],
    },
)


@dataclass(frozen=True)
class MissionSync:
    state: State = State.IDLE
    failures: int = 0
    overtaken: int = 0
    """Both are counted since a mission last went on board."""

    @property
    def is_uploading(self) -> bool:
        return self.state in _UPLOADING

    @property
    def keeps_failing(self) -> bool:
        return self.failures + self.overtaken >= _ALARM_AFTER

    @property
    def needs_a_standstill(self) -> bool:
        return self.overtaken >= _HOLD_AFTER

    def after(self, event: Event) -> tuple["MissionSync", tuple[Enum, ...]]:
        state, effects = TABLE.step(self.state, event)
        if event is Event.ON_BOARD:
            return MissionSync(state), effects
        failures, overtaken = self.failures + (event is Event.FAIL), self.overtaken + (event is Event.OVERTAKEN)
        return MissionSync(state, failures, overtaken), effects
