"""Conversations with the autopilot, with no I/O and an injected clock.

A conversation is a generator. It yields what to send and what to wait for, and is resumed with the reply, or with
None when the time is up. `yield from` chains them.
"""

from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import Generic, NamedTuple, TypeVar

from hardware.mav import COMPANION, Message

T = TypeVar("T")


class Failure(StrEnum):
    TIMEOUT = "no answer"
    DENIED = "denied"
    NO_SPACE = "too many items"
    UNSUPPORTED = "unsupported"
    INVALID = "invalid item"
    CANCELLED = "cancelled by the autopilot"
    MISMATCH = "read back differently"
    OVERTAKEN = "the vehicle had moved on"
    REJECTED = "rejected"
    FOREIGN = "someone else's mission"


class ExchangeError(Exception):
    def __init__(self, failure: Failure, doing: str) -> None:
        super().__init__(f"{doing}: {failure}")
        self.failure = failure


class Wait(NamedTuple):
    send: Sequence[Message]
    timeout_s: float | None
    """None keeps the deadline of the wait before."""
    wanted: Callable[[Message], bool] = lambda message: False


Steps = Generator[Wait, Message | None, T]


@dataclass
class Peer:
    """The autopilot's address, and how patient to be with it."""

    system: int = 1
    component: int = 1
    timeout_s: float = 0.7
    tries: int = 8
    own_ids: tuple[int, int] | None = None
    """Default: its companion computer."""

    @property
    def ids(self) -> tuple[int, int]:
        return self.system, self.component

    def for_us(self, message: Message) -> bool:
        # ArduPilot can answer another client on our link.
        system, component = (getattr(message, f"target_{name}", 0) for name in ("system", "component"))
        own_system, own_component = self.own_ids or (self.system, COMPANION)
        return system in (0, own_system) and component in (0, own_component)


class Exchange(Generic[T]):
    """Drives one conversation. Feed it every message from the autopilot, and the time."""

    def __init__(self, steps: Steps[T], send: Callable[[Message], None], now: float) -> None:
        self.done = False
        self.result: T | None = None
        self.error: ExchangeError | None = None
        self._steps, self._send = steps, send
        self._deadline = now
        self._resume(None, now)

    def hear(self, message: Message, now: float) -> None:
        if not self.done and self._wanted(message):
            self._resume(message, now)

    def tick(self, now: float) -> None:
        if not self.done and now >= self._deadline:
            self._resume(None, now)

    def abandon(self) -> None:
        self._steps.close()
        self.done = True

    def _resume(self, reply: Message | None, now: float) -> None:
        try:
            wait = self._steps.send(reply)
        except StopIteration as end:
            self.done, self.result = True, end.value
        except ExchangeError as error:
            self.done, self.error = True, error
        else:
            self._wanted = wait.wanted
            self._deadline = self._deadline if wait.timeout_s is None else now + wait.timeout_s
            for message in wait.send:
                self._send(message)
            if wait.timeout_s == 0:
                self._resume(None, now)


def ask(
    peer: Peer, question: Callable[[int], Message], wanted: Callable[[Message], bool], doing: str
) -> Steps[Message]:
    """The first wanted reply. `question` is given the number of the try."""
    for attempt in range(peer.tries):
        reply = yield Wait([question(attempt)], peer.timeout_s, lambda heard: peer.for_us(heard) and wanted(heard))
        if reply is not None:
            return reply
    raise ExchangeError(Failure.TIMEOUT, doing)
