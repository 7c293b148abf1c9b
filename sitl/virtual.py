"""The daemon's environment on a virtual clock: no thread, no process, no socket, and a seed fixes everything."""

import heapq
import pickle
import pkgutil
import random
import time
from collections import deque
from collections.abc import Callable, Mapping
from concurrent.futures import Future
from contextvars import ContextVar
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Any, TypeVar

import structlog

from agent.errors import InputError
from agent.profile.sensors import SensorSettings
from agent.runtime.recorder import COMMIT_S, Recorder
from agent.runtime.worker import Done, Loaded, Refusal, Service
from agent.survey import Store
from hardware.link import Link
from hardware.ports import Address
from hardware.sensors.port import Port

T = TypeVar("T")

_JOB_S = 0.05, 0.3
_WORKER_START_S = 1.0
_WORKER_JOB_S = 0.2, 1.0
_IN_WORKER = ContextVar("in_worker", default=False)


class _Hang(BaseException):
    """Not an Exception, so that no service can catch it."""


def hang() -> None:
    """For a job that never ends, on either clock."""
    if _IN_WORKER.get():
        raise _Hang
    time.sleep(86400)


@dataclass(frozen=True)
class Pace:
    slowness: float = 1.0
    """How many times longer than usual every job takes."""
    glance_s: float = 0.01
    """The work between two looks of a planner at its clock, which is how a deadline is counted."""
    idle_every_s: float = 30.0
    commit_s: float = COMMIT_S


class _Recorder(Recorder):
    def __init__(self, store: Store) -> None:
        super().__init__(store.path.parent)
        self._store = store

    def close(self) -> int:
        self.write(self._store)
        return super().close()


class VirtualEnvironment:
    """One run of the daemon. Call `advance(now)` before each step. A power cut is `close()` with no `flush()`."""

    def __init__(
        self,
        folder: Path,
        started_s: float,
        link: Callable[[Address, bytes | None], Link],
        ports: Mapping[str, Port],
        *,
        seed: int = 0,
        pace: Pace | None = None,
        supervised: bool = True,
    ) -> None:
        """`ports` are by the sensor's name."""
        folder.mkdir(parents=True, exist_ok=True)
        self.store = Store(folder, create=True, durable=False)
        self.recorder: Recorder = _Recorder(self.store)
        self.started_s = self.now = started_s
        self.supervised, self.pace = supervised, pace or Pace()
        self.workers: list[VirtualWorker] = []
        self._make_link, self._ports, self._random = link, ports, random.Random(seed)
        self._agenda: list[tuple[float, int, Callable[[], None]]] = []
        self._serials = count()
        self._busy_until_s = self._written_s = started_s

    def link(self, address: Address, key: bytes | None) -> Link:
        return self._make_link(address, key)

    def sensor_port(self, settings: SensorSettings) -> Port:
        return self._ports[settings.name]

    def submit(self, job: Callable[[], T]) -> Future[T]:
        future: Future[T] = Future()

        def run() -> None:
            if future.set_running_or_notify_cancel():
                try:
                    future.set_result(job())
                except Exception as error:
                    future.set_exception(error)

        self._busy_until_s = max(self._busy_until_s, self.now) + self.delay_s(*_JOB_S)
        self.at(self._busy_until_s, run)
        return future

    def start_worker(self, service: str, setup: Any) -> "VirtualWorker":
        self.workers.append(VirtualWorker(self, service, setup))
        return self.workers[-1]

    def at(self, time_s: float, act: Callable[[], None]) -> None:
        heapq.heappush(self._agenda, (time_s, next(self._serials), act))

    def delay_s(self, least_s: float, most_s: float) -> float:
        return self.pace.slowness * self._random.uniform(least_s, most_s)

    def advance(self, now: float) -> None:
        self.now = now
        if self.recorder.due.is_set() or now - self._written_s >= self.pace.commit_s:
            self.flush()
        while self._agenda and self._agenda[0][0] <= now:
            heapq.heappop(self._agenda)[2]()

    def flush(self) -> None:
        self._written_s = self.now
        self.recorder.write(self.store)

    def close(self) -> None:
        for worker in self.workers:
            worker.kill()
        self._agenda.clear()
        self.store.close()


class VirtualWorker:
    """A `Channel`, and the `Host` of its service. A job is done at once, and its result is held back for its time."""

    def __init__(self, environment: VirtualEnvironment, service: str, setup: Any) -> None:
        self.ended = False
        self.hung = False
        """While set, it does nothing and says nothing."""
        self._environment, self._name, self._setup = environment, service, _copy(setup)
        self._service: Service | None = None
        self._jobs: deque[Any] = deque()
        self._said: deque[tuple[float, Any]] = deque()
        self._clock_s = environment.now + environment.pace.slowness * _WORKER_START_S
        self._idle_s = self._clock_s

    def send(self, job: Any) -> None:
        self._jobs.append(_copy(job))

    def receive(self) -> list[Any]:
        now, said = self._environment.now, []
        if not (self.ended or self.hung) and now >= self._clock_s and (self._jobs or now >= self._idle_s):
            self._clock_s = now
            self._work()
        while self._said and self._said[0][0] <= now and not self.hung:
            said.append(self._said.popleft()[1])
        return said

    def kill(self) -> None:
        self.ended, self._service = True, None
        self._said.clear()

    def tell(self, news: Any) -> None:
        self._said.append((self._clock_s, _copy(news)))

    def now(self) -> float:
        pace = self._environment.pace
        self._clock_s += pace.slowness * pace.glance_s
        return self._clock_s

    def interrupted(self) -> bool:
        return bool(self._jobs)

    def _work(self) -> None:
        token = _IN_WORKER.set(True)
        try:
            self._serve()
        except _Hang:
            self._clock_s = float("inf")
        except Exception:  # it would end a real worker, and not the daemon
            structlog.get_logger().exception("worker_ended")
            self.kill()
        finally:
            _IN_WORKER.reset(token)

    def _serve(self) -> None:
        try:
            if (service := self._service) is None:
                service = self._service = pkgutil.resolve_name(self._name)(self._setup, self)
                self.tell(Loaded())
        except InputError as error:
            self.tell(Refusal(str(error)))
            self._clock_s = float("inf")
            return
        if self._jobs:
            result = service.do(self._jobs.popleft())
            self._clock_s += self._environment.delay_s(*_WORKER_JOB_S)
            self.tell(Done(result))
        else:
            self._idle_s = self._clock_s + self._environment.pace.idle_every_s
            service.idle()


def _copy(thing: T) -> T:
    """As between processes: nothing is shared, and what cannot be pickled fails."""
    copy: T = pickle.loads(pickle.dumps(thing))
    return copy


class VirtualPort(Port):
    """A sensor's cable. The emulator takes from `written`, and adds to `waiting`."""

    def __init__(self, address: str) -> None:
        super().__init__(address, 0)
        self.plugged, self.is_open = True, False
        self.waiting, self.written = bytearray(), bytearray()

    def fileno(self) -> int | None:
        return 0 if self.is_open else None

    def open(self) -> bool:
        self.is_open, self.problem = self.plugged, None if self.plugged else f"{self.address} is not there"
        return self.is_open

    def keep_open(self, now: float) -> bool:
        return not self.is_open and super().keep_open(now)

    def read(self) -> bytes:
        if self.is_open and not self.plugged:
            self._lose()
        data, self.waiting = bytes(self.waiting), bytearray()
        return data if self.is_open else b""

    def write(self, data: bytes) -> None:
        if self.is_open:
            self.written += data

    def close(self) -> None:
        self.is_open = False
        self.waiting.clear()
        super().close()
