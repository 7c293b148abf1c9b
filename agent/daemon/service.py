"""The daemon as a process: its signals, its page and its end."""

import select
import signal
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager

from agent.daemon.loop import Daemon
from agent.errors import InputError
from agent.logs import configure_logs
from agent.profile import Profile
from agent.runtime.environment import Computer
from agent.runtime.process import open_survey, stopped_by_signals
from agent.runtime.watchdog import Watchdog
from agent.survey.record.store import Store

_IDLE_S = 0.05


def run_daemon(profile: Profile) -> None:
    """SIGTERM and SIGINT write the results and stop. SIGUSR1 starts the survey, or hands control back."""
    configure_logs()
    watchdog = Watchdog()
    with opened_daemon(profile, supervised=watchdog.supervised) as (daemon, _), ExitStack() as stack:
        stopping: list[bool] = []  # no lock, which a signal handler could find held
        stack.enter_context(stopped_by_signals(lambda: stopping.append(True)))
        signal.signal(signal.SIGUSR1, lambda *_: daemon.carry_on())
        if profile.web.enabled:
            from agent.web import Page

            page = Page(profile.web, profile.survey.folder, daemon.orders)
            try:
                daemon.logbook.show("page", page.start())
                stack.callback(page.stop)
            except InputError as error:  # a vehicle out on the water needs its daemon more than its page
                daemon.logbook.alarm("page", f"No live page: {error}")
        turn(daemon, watchdog, lambda: bool(stopping))


@contextmanager
def opened_daemon(profile: Profile, *, supervised: bool) -> Iterator[tuple[Daemon, Store]]:
    """With its survey held, and in its fleet if it has one. The caller closes the daemon."""
    with open_survey(profile) as store, ExitStack() as stack:
        computer = Computer(store, time.monotonic(), supervised=supervised)
        try:
            daemon = Daemon(profile, computer)
            if profile.fleet:
                from agent.fleet.vehicle.member import Member

                daemon.replanner.relay = stack.enter_context(Member(profile, daemon, store))
        except BaseException:
            computer.recorder.close()
            raise
        yield daemon, store


def turn(daemon: Daemon, watchdog: Watchdog, stopping: Callable[[], bool]) -> None:
    """Steps the daemon by the computer's clock until it is told to stop."""
    watchdog.notify("READY=1")
    with closing(daemon):
        try:
            while not stopping():
                select.select(daemon.filenos(), [], [], _IDLE_S)
                daemon.step(time.monotonic())
                watchdog.feed(time.monotonic(), daemon.orders.posted.words)
        finally:
            watchdog.notify("STOPPING=1")
        while not daemon.wind_down(time.monotonic()):
            time.sleep(_IDLE_S)
