"""Work done in another process, and watched. Nothing here waits for it."""

import math
from collections import deque
from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

from agent.errors import InputError

HUNG_AFTER = 5
"""A planner that is silent for this many times its time limit has hung."""
_RESTART_S = 30.0
_LOADING_S = 120.0  # on the slowest card


class Host(Protocol):
    """All that a service knows of where it runs."""

    def tell(self, news: Any) -> None:
        """Also a sign of life."""
        ...

    def now(self) -> float: ...

    def interrupted(self) -> bool:
        """Another job waits."""
        ...


class Service(Protocol):
    """Made in the worker as `Service(setup, host)`, which raises InputError if the setup cannot be served."""

    def do(self, job: Any) -> Any: ...

    def idle(self) -> None:
        """Called now and then while no job waits."""
        ...


class Channel(Protocol):
    """To one running service."""

    @property
    def ended(self) -> bool: ...

    def send(self, job: Any) -> None: ...

    def receive(self) -> list[Any]:
        """`Loaded` or a `Refusal`, a `Done` for each job in turn, and whatever it has told."""
        ...

    def kill(self) -> None: ...


class Done(NamedTuple):
    result: Any


class Loaded(NamedTuple):
    """The service has been made."""


class Refusal(NamedTuple):
    message: str


class Failure(NamedTuple):
    message: str


class Outcome(NamedTuple):
    job: Any
    """None for news."""
    result: Any


class WorkerProcess:
    """Every job gets an outcome, if only a Failure. A worker that dies or hangs is replaced."""

    def __init__(self, start: Callable[[], Channel]) -> None:
        self._start = start
        self._channel: Channel | None = start()
        self._jobs: deque[tuple[Any, float]] = deque()
        self._alive_s, self._is_loaded = 0.0, False
        self.is_warm = False
        """It has finished a job, so it has caught up with the survey."""

    @property
    def jobs(self) -> list[Any]:
        return [job for job, _ in self._jobs]

    def give(self, job: Any, now: float, silent_s: float = math.inf) -> None:
        """It counts as hung once it has been silent for `silent_s` with this job waiting."""
        self._channel = self._channel or self._start()
        self._jobs.append((job, silent_s))
        self._alive_s = now
        self._channel.send(job)

    def poll(self, now: float) -> list[Outcome]:
        """Raises InputError if the service refuses its setup."""
        if self._channel is None:
            self._channel = self._start() if now - self._alive_s > _RESTART_S else None
            return []
        outcomes = []
        for message in self._channel.receive():
            self._alive_s = now
            if isinstance(message, Refusal):
                raise InputError(message.message)
            if isinstance(message, Loaded):
                self._is_loaded = True
            elif isinstance(message, Done):
                self.is_warm = True
                outcomes.append(Outcome(self._jobs.popleft()[0], message.result))
            else:
                outcomes.append(Outcome(None, message))
        hung = any(
            now - self._alive_s > max(silent_s, 0 if self._is_loaded else _LOADING_S) for _, silent_s in self._jobs
        )
        if hung or self._channel.ended:
            outcomes += [Outcome(job, Failure("it hung" if hung else "its process ended")) for job in self.jobs]
            self._alive_s = now
            self.close()
        return outcomes

    def close(self) -> None:
        """The next job starts a new one."""
        if self._channel:
            self._channel.kill()
        self._channel, self.is_warm, self._is_loaded = None, False, False
        self._jobs.clear()


def next_idle_s(started_s: float, now_s: float) -> float:
    """Every 8 s, or so seldom that idle work takes 15 % of one core, however slow the computer."""
    return started_s + max(8.0, (now_s - started_s) / 0.15)
