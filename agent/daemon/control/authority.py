"""May we command?"""

from dataclasses import dataclass
from enum import Enum, StrEnum, auto

from agent.daemon.control.machine import Table, go, stay

ORDER_LASTS_S = 60.0


class State(StrEnum):
    OURS = auto()
    UNCLAIMED = auto()
    """A mission runs, and its list has not been read yet."""
    LAUNCHING = auto()
    """There is a fresh order to start the mission."""
    RESUMING = auto()
    """The same, but the vehicle is the pilot's again if the order is cancelled."""
    PILOT = auto()
    FAILSAFE = auto()
    FOREIGN = auto()
    """Someone else's mission is on board."""


class Event(Enum):
    OUR_MISSION_STARTED = auto()
    UNKNOWN_MISSION_STARTED = auto()
    RECOGNISED = auto()
    NOT_RECOGNISED = auto()
    TAKEN_OVER = auto()
    """The pilot changed mode or disarmed, during an outing."""
    LANDED = auto()
    """It was disarmed at the end of our mission."""
    PILOT_ACTED = auto()
    """The same before an outing, or a change of mode while it is disarmed."""
    FAILSAFE_FIRED = auto()
    HANDED_BACK = auto()
    """By an order, while a mission runs."""
    LAUNCH_ORDERED = auto()
    LAUNCH_LEFT_TO_PILOT = auto()
    """The mission is on board, and the profile allows no more."""
    ORDER_EXPIRED = auto()
    FRESH_START = auto()
    """The autopilot has restarted, or the vehicle is at a new launch."""


class Effect(Enum):
    FALL_SILENT = auto()
    CHECK_LIST = auto()
    FORGET_LIST = auto()
    REPLAN = auto()


_OURS, _UNCLAIMED, _LAUNCHING, _RESUMING, _PILOT, _FAILSAFE, _FOREIGN = State
_ORDERED = _LAUNCHING, _RESUMING
_YIELDED = _PILOT, _FAILSAFE, _FOREIGN
_SILENT, _CHECK, _FORGET, _REPLAN = Effect

TABLE = Table(
    State,
    Event,
    {
        Event.OUR_MISSION_STARTED: [
            go((_OURS, *_ORDERED), _OURS, _CHECK),
            go((_UNCLAIMED, *_YIELDED), _UNCLAIMED, _CHECK),
        ],
        Event.UNKNOWN_MISSION_STARTED: [go(tuple(State), _UNCLAIMED, _SILENT, _CHECK)],
        Event.RECOGNISED: [go(_UNCLAIMED, _OURS, _REPLAN), stay((_OURS, *_ORDERED, *_YIELDED))],
        Event.NOT_RECOGNISED: [go((_OURS, _UNCLAIMED, *_ORDERED), _FOREIGN, _SILENT, _FORGET), stay(_YIELDED)],
        Event.TAKEN_OVER: [go((_OURS, _UNCLAIMED, *_ORDERED), _PILOT, _SILENT), stay(_YIELDED)],
        Event.LANDED: [go((_OURS, _UNCLAIMED, *_ORDERED), _OURS, _SILENT), stay(_YIELDED)],
        Event.PILOT_ACTED: [
            go(_LAUNCHING, _OURS, _SILENT),
            go(_RESUMING, _PILOT, _SILENT),
            stay((_OURS, _UNCLAIMED, *_YIELDED)),
        ],
        Event.FAILSAFE_FIRED: [go(tuple(State), _FAILSAFE, _SILENT)],
        Event.HANDED_BACK: [go(_YIELDED, _OURS, _REPLAN), stay((_OURS, _UNCLAIMED, *_ORDERED))],
        Event.LAUNCH_ORDERED: [go(_OURS, _LAUNCHING), go(_YIELDED, _RESUMING, _REPLAN), stay((_UNCLAIMED, *_ORDERED))],
        Event.LAUNCH_LEFT_TO_PILOT: [go(_ORDERED, _OURS), stay((_OURS, _UNCLAIMED, *_YIELDED))],
        Event.ORDER_EXPIRED: [
            go(_LAUNCHING, _OURS, _SILENT),
            go(_RESUMING, _PILOT, _SILENT),
            stay((_OURS, _UNCLAIMED, *_YIELDED)),
        ],
        Event.FRESH_START: [go((_OURS, _UNCLAIMED, _RESUMING, *_YIELDED), _OURS, _REPLAN), stay(_LAUNCHING)],
    },
)


@dataclass(frozen=True)
class LaunchOrder:
    until_s: float
    arm: bool
    """Settled when the order is given: a vehicle that was armed then is never armed again by it."""


@dataclass(frozen=True)
class Authority:
    state: State = State.OURS
    why: str = ""
    """Why someone else is in command."""
    order: LaunchOrder | None = None

    @property
    def may_upload(self) -> bool:
        return self.state in (_OURS, *_ORDERED)

    @property
    def has_yielded(self) -> bool:
        return self.state in _YIELDED

    def after(
        self, event: Event, why: str = "", order: LaunchOrder | None = None
    ) -> tuple["Authority", tuple[Enum, ...]]:
        state, effects = TABLE.step(self.state, event)
        if state in _YIELDED and (state is not self.state or event is Event.FAILSAFE_FIRED):
            return Authority(state, why or "The pilot has the vehicle"), effects
        why = "" if state in (_OURS, _LAUNCHING) else self.why
        return Authority(state, why, (order or self.order) if state in _ORDERED else None), effects
