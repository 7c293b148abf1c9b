"""All that the daemon takes from the computer. It is handed one environment, and does not know which."""

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, Protocol, TypeVar

from agent.profile.sensors import SensorSettings
from agent.runtime.child import ChildProcess
from agent.runtime.recorder import BackgroundRecorder, Recorder
from agent.runtime.worker import Channel
from agent.survey.ingest.drivers import port_of
from agent.survey.record.store import Store
from hardware.link import Link
from hardware.ports import Address
from hardware.sensors.port import Port

T = TypeVar("T")


class Environment(Protocol):
    store: Store
    """To read what earlier runs left. All writing goes through the recorder."""
    recorder: Recorder
    supervised: bool
    """Nobody is at a terminal to read a refusal, so the daemon waits for the mend and shows an alarm."""
    started_s: float
    """On the steady clock whose time each step is given."""

    def link(self, address: Address, key: bytes | None) -> Link: ...

    def sensor_port(self, settings: SensorSettings) -> Port: ...

    def submit(self, job: Callable[[], T]) -> Future[T]:
        """For work that is too slow for the loop. Jobs end in the order given."""
        ...

    def start_worker(self, service: str, setup: Any) -> Channel: ...


class Computer:
    """The real environment."""

    def __init__(self, store: Store, started_s: float, *, supervised: bool) -> None:
        self.store, self.started_s, self.supervised = store, started_s, supervised
        self.recorder: Recorder = BackgroundRecorder(store.path.parent)
        self._executor = ThreadPoolExecutor(1, "background")

    def link(self, address: Address, key: bytes | None) -> Link:
        return Link(address, key)

    def sensor_port(self, settings: SensorSettings) -> Port:
        return port_of(settings)

    def submit(self, job: Callable[[], T]) -> Future[T]:
        return self._executor.submit(job)

    def start_worker(self, service: str, setup: Any) -> Channel:
        return ChildProcess(service, setup)
