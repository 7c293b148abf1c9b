"""The real daemon in this process, on the simulation's clock."""

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path

import structlog

from agent.daemon.loop import Daemon
from agent.errors import InputError
from agent.profile import Profile, load_profile
from agent.runtime.status import Console, Order
from hardware.link import Link
from sitl.harness.setup import Setup
from sitl.harness.wires import Cable, Wire
from sitl.virtual import VirtualEnvironment, VirtualPort

_WIND_DOWN_STEP_S = 0.05


class VirtualDaemon:
    """In place of a `DaemonProcess`. It has no page, and no memory of its own to measure."""

    peak_mib = resident_mib = 0.0
    children: Sequence[int] = ()

    def __init__(self, wire: Wire, cables: list[Cable], now: Callable[[], float], setup: Setup) -> None:
        self.log = setup.out / "daemon.log"
        self.pid: int | None = None
        """None while it is meant not to run, and otherwise 0."""
        self.exit_status: int | None = None
        self._wire, self._cables, self._now, self._setup = wire, cables, now, setup
        self._running: tuple[Daemon, VirtualEnvironment] | None = None
        self._last_words = f"see {self.log}"
        self._stack = ExitStack()
        self._stack.enter_context(_logging_to(self.log))

    @property
    def orders(self) -> Console:
        """What the page would have."""
        assert self._running
        return self._running[0].orders

    def start(self) -> None:
        self.pid, self.exit_status = 0, None
        try:
            self._running = self._make()
        except InputError as error:
            self._end(2, error)

    def _make(self) -> tuple[Daemon, VirtualEnvironment]:
        with ExitStack() as undo:
            setup, profile = self._setup, load_profile(self._setup.out / "profile.toml")
            link = partial(Link, open_port=self._wire.connect)
            environment = VirtualEnvironment(
                profile.survey.folder,
                self._now(),
                link,
                self._ports(profile),
                seed=setup.scene.seed,
                pace=setup.pace,
                supervised=False,
            )
            undo.callback(environment.close)
            daemon = Daemon(profile, environment)
            undo.pop_all()
        return daemon, environment

    def step(self) -> None:
        if self._running:
            daemon, environment = self._running
            try:
                environment.advance(self._now())
                daemon.step(environment.now)
            except InputError as error:
                daemon.close()
                self._end(2, error)

    def carry_on(self) -> None:
        if self._running:
            self._running[0].carry_on()

    def order(self, order: Order) -> None:
        assert self._running
        self._running[0].orders.order(order)

    def stall_maths(self, stalled: bool) -> None:
        for worker in self._running[1].workers if self._running else ():
            worker.hung = stalled

    def import_from(self, folder: Path) -> None:
        sys.path.insert(0, str(folder))
        self._stack.callback(sys.path.remove, str(folder))

    def export(self, survey: Path) -> None:
        from agent.results.export import export_survey

        export_survey(survey)

    def kill(self) -> None:
        """As a power cut would: what was not committed is lost."""
        self._end(None)
        self.pid = None

    def begin_stop(self) -> None:
        self.stop()

    def stop(self) -> None:
        """The world stands still while it writes its results, as it does for a process."""
        if self._running:
            daemon, environment = self._running
            while not daemon.wind_down(environment.now):
                environment.advance(environment.now + _WIND_DOWN_STEP_S)
            daemon.close()
            self._end(0)

    def close(self) -> None:
        self.kill()
        self._stack.close()

    def is_computing(self) -> bool:
        """Never: its jobs take their time from the clock."""
        return False

    def last_words(self) -> str:
        return self._last_words

    def page(self) -> None:
        return None

    def _ports(self, profile: Profile) -> dict[str, VirtualPort]:
        ports = {}
        for sensor in profile.sensors:
            if sensor.type != "autopilot":
                absent = VirtualPort(sensor.port)
                absent.plugged = False
                ports[sensor.name] = next((each.port for each in self._cables if str(each.link) == sensor.port), absent)
        return ports

    def _end(self, status: int | None, error: InputError | None = None) -> None:
        if self._running:
            self._running[1].close()
        self._wire.hang_up()
        for cable in self._cables:
            cable.port.close()
        self._running, self.exit_status = None, status
        self._last_words = str(error or self._last_words)


@contextmanager
def _logging_to(path: Path) -> Iterator[None]:
    before, processors = structlog.get_config(), structlog.processors
    with path.open("w") as file:
        chain = processors.add_log_level, processors.format_exc_info, processors.JSONRenderer()
        structlog.configure(processors=chain, logger_factory=structlog.PrintLoggerFactory(file))
        try:
            yield
        finally:
            structlog.configure(**before)
