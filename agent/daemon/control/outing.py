"""What is the vehicle doing? An outing runs from one launch to the return there, and a survey is many outings."""

from dataclasses import dataclass
from enum import Enum, StrEnum, auto

from agent.daemon.control.machine import Table, go, stay
from agent.route.course import Aim
from agent.runtime.status import Order


class State(StrEnum):
    ASHORE = auto()
    PREVIEW = auto()
    READY = auto()
    SURVEYING = auto()
    BACKING_OFF = auto()
    PAUSED = auto()
    RETURNING = auto()
    NO_ROUTE = auto()
    RETRACING = auto()
    """Along its own track, through whatever has closed the way."""
    HOME = auto()


class Reason(StrEnum):
    """Why it comes home, or has."""

    DONE = auto()
    ORDERED = auto()
    BATTERY = auto()
    RESERVE = auto()
    SENSOR = auto()
    DISK = auto()
    NO_WATER = auto()


class Event(Enum):
    PUT_AFLOAT = auto()
    MISPLACED = auto()
    APPROVED = auto()
    PLAN_CHANGED = auto()
    SET_OFF = auto()
    MISSION_LEFT = auto()
    PAUSE = auto()
    RESUME = auto()
    RECALLED = auto()
    SHOAL = auto()
    BACKED_OFF = auto()
    ROUTE_LOST = auto()
    ROUTE_FOUND = auto()
    RETRACE = auto()
    ARRIVED = auto()
    STRAYED = auto()
    """Our mission runs again after the finish, and the vehicle is not at home or not staying there."""
    GO_AGAIN = auto()
    TAKEN_OUT = auto()
    """The launch of this outing is behind it for good."""


class Effect(Enum):
    BEGIN = auto()
    END = auto()
    STOP = auto()
    REPLAN = auto()
    START_AFRESH = auto()


_ASHORE, _PREVIEW, _READY, _SURVEYING, _BACKING_OFF, _PAUSED, _RETURNING, _NO_ROUTE, _RETRACING, _HOME = State
_BEFORE = _ASHORE, _PREVIEW, _READY
_AT_WORK = _SURVEYING, _BACKING_OFF, _PAUSED
_CUT_OFF = _NO_ROUTE, _RETRACING
_OUT = *_AT_WORK, _RETURNING, *_CUT_OFF
_BEGIN, _END, _STOP, _REPLAN, _AFRESH = Effect

TABLE = Table(
    State,
    Event,
    {
        Event.PUT_AFLOAT: [go(_ASHORE, _PREVIEW), stay((_PREVIEW, _READY, *_OUT, _HOME))],
        Event.MISPLACED: [go((_PREVIEW, _READY), _ASHORE, _AFRESH), stay((_ASHORE, *_OUT, _HOME))],
        Event.APPROVED: [go(_PREVIEW, _READY), stay((_ASHORE, _READY, *_OUT, _HOME))],
        Event.PLAN_CHANGED: [go((_PREVIEW, _READY), _PREVIEW, _AFRESH), stay((_ASHORE, *_OUT, _HOME))],
        Event.SET_OFF: [go((_PREVIEW, _READY), _SURVEYING, _BEGIN), stay((_ASHORE, *_OUT, _HOME))],
        Event.MISSION_LEFT: [
            go((_BACKING_OFF, _PAUSED), _SURVEYING),
            go(_RETRACING, _NO_ROUTE),
            stay((*_BEFORE, _SURVEYING, _RETURNING, _NO_ROUTE, _HOME)),
        ],
        Event.PAUSE: [go(_SURVEYING, _PAUSED), stay((*_BEFORE, _BACKING_OFF, _PAUSED, _RETURNING, *_CUT_OFF, _HOME))],
        Event.RESUME: [
            go(_PAUSED, _SURVEYING),
            go(_RETURNING, _SURVEYING, _REPLAN),
            stay((*_BEFORE, _SURVEYING, _BACKING_OFF, *_CUT_OFF, _HOME)),
        ],
        Event.RECALLED: [
            go((_SURVEYING, _PAUSED), _RETURNING),
            go((_PREVIEW, _READY), _RETURNING, _BEGIN),
            stay((_ASHORE, _BACKING_OFF, _RETURNING, *_CUT_OFF, _HOME)),
        ],
        Event.SHOAL: [
            go((_SURVEYING, _RETURNING), _BACKING_OFF, _STOP),
            go(_PAUSED, _PAUSED, _STOP),
            stay((*_BEFORE, _BACKING_OFF, *_CUT_OFF, _HOME)),
        ],
        Event.BACKED_OFF: [
            go(_BACKING_OFF, _SURVEYING, _REPLAN),
            stay((*_BEFORE, _SURVEYING, _PAUSED, _RETURNING, *_CUT_OFF, _HOME)),
        ],
        Event.ROUTE_LOST: [go((*_AT_WORK, _RETURNING), _NO_ROUTE), stay((*_BEFORE, *_CUT_OFF, _HOME))],
        Event.ROUTE_FOUND: [go(_CUT_OFF, _SURVEYING, _REPLAN), stay((*_BEFORE, *_AT_WORK, _RETURNING, _HOME))],
        Event.RETRACE: [go(_NO_ROUTE, _RETRACING), stay((*_BEFORE, *_AT_WORK, _RETURNING, _RETRACING, _HOME))],
        Event.ARRIVED: [go((*_BEFORE, *_OUT), _HOME, _END), stay(_HOME)],
        Event.STRAYED: [go(_HOME, _RETURNING), stay((*_BEFORE, *_OUT))],
        Event.GO_AGAIN: [go(_HOME, _READY, _AFRESH), stay((*_BEFORE, *_OUT))],
        Event.TAKEN_OUT: [go(_OUT, _ASHORE, _AFRESH), stay((*_BEFORE, _HOME))],
    },
)

_AIMS = {
    _SURVEYING: Aim.SURVEY,
    _BACKING_OFF: Aim.BACK_OFF,
    _PAUSED: Aim.PAUSE,
    _RETURNING: Aim.HOME,
    _RETRACING: Aim.RETRACE,
    _PREVIEW: Aim.SURVEY,
    _READY: Aim.SURVEY,
}
_WORDS = {
    Reason.DONE: "The survey is finished",
    Reason.ORDERED: "Ordered home",
    Reason.BATTERY: "The battery is low",
    Reason.RESERVE: "Only the battery's reserve and the way home are left",
    Reason.SENSOR: "The sensor has failed",
    Reason.DISK: "The disk is full or failing",
    Reason.NO_WATER: "No water is left to survey",
}
_ORDERS = {_SURVEYING: [Order.PAUSE], _PAUSED: [Order.RESUME]}


@dataclass(frozen=True)
class Outing:
    state: State = State.ASHORE
    why: Reason | None = None
    """Once it is recalled it stays so, through a shoal or a takeover, until the operator says otherwise."""

    @property
    def is_open(self) -> bool:
        return self.state in _OUT

    @property
    def aim(self) -> Aim | None:
        """None where no course is safe, or none is wanted."""
        return _AIMS.get(self.state)

    @property
    def words(self) -> str:
        return _WORDS[self.why] if self.why else ""

    def orders(self, *, is_mended: bool) -> list[Order]:
        """While our mission runs. `is_mended` says that the fault which recalled it is over."""
        if self.state is _RETURNING and (self.why is Reason.ORDERED or is_mended):
            return [Order.RESUME, Order.COME_HOME]
        return [*_ORDERS.get(self.state, []), Order.COME_HOME]

    def after(self, event: Event, why: Reason | None = None) -> tuple["Outing", tuple[Enum, ...]]:
        state, effects = TABLE.step(self.state, event)
        if state in _BEFORE or (event is Event.RESUME and state is not self.state):
            return Outing(state), effects
        why = (why or self.why) if state is _HOME and self.state is not _HOME else (self.why or why)
        if why and state is _SURVEYING:
            state = TABLE.step(state, Event.RECALLED)[0]
        return Outing(state, why), effects
