"""`leadline start` as a process: its folder, its page, its signals and its end."""

import faulthandler
import math
import select
import signal
import threading
import time
from collections.abc import Callable
from contextlib import ExitStack, closing
from pathlib import Path

import structlog

from agent.errors import InputError
from agent.logs import configure_logs
from agent.runtime.process import held, stopped_by_signals
from agent.runtime.watchdog import Watchdog
from agent.season.console import HostConsole
from agent.season.finder import Places
from agent.season.host import DaemonHost
from agent.season.season import Season
from agent.season.web.app import make_app
from agent.web.access import is_loopback
from agent.web.server import Server

_IDLE_S = 0.05
_STALLED_S = 20.0


def run_season(folder: Path, host: str, port: int, places: Places, *, on_blueos: bool) -> None:
    """SIGTERM and SIGINT write the results and stop. SIGUSR1 starts the survey, or hands control back."""
    configure_logs()
    watchdog, stopping, finding_ends = Watchdog(), list[bool](), threading.Event()
    unwritable = "cannot keep Leadline's files here ({}); name a folder"
    with held(folder / ".start-lock", unwritable, "is using this folder"), ExitStack() as stack:
        season = Season(folder.resolve(), places)
        stack.enter_context(stopped_by_signals(lambda: stopping.append(True)))
        signal.signal(signal.SIGUSR1, lambda *_: season.host.carry_on())
        stack.enter_context(closing(season.host))
        season.host.step(time.monotonic())
        try:
            server = stack.enter_context(closing(Server(host, port)))
        except InputError:
            if not ((watchdog.supervised or on_blueos) and season.host.survey):
                raise
            # A vehicle out on the water needs its daemon more than its page.
            season.host.survey.daemon.logbook.alarm("page", f"No live page: port {port} of {host} cannot be used")
        else:
            server.start(make_app(season, is_local=is_loopback(server.host) and not on_blueos, on_blueos=on_blueos))
            structlog.get_logger().info("page", message=server.address)
        threading.Thread(target=season.library.sweep, daemon=True).start()
        threading.Thread(target=season.find_until_found, args=(finding_ends,), daemon=True).start()
        stack.callback(finding_ends.set)
        _turn(season.host, watchdog, lambda: bool(stopping), exits_if_stalled=on_blueos)


def _turn(host: DaemonHost, watchdog: Watchdog, stopping: Callable[[], bool], *, exits_if_stalled: bool) -> None:
    """BlueOS has no watchdog, but it restarts an extension that has ended."""
    console, fed_s = HostConsole(host), -math.inf
    watchdog.notify("READY=1")
    try:
        while not stopping():
            select.select(host.filenos(), [], [], _IDLE_S)
            host.step(now_s := time.monotonic())
            watchdog.feed(now_s, console.status().words)
            if exits_if_stalled and now_s - fed_s >= 1:
                fed_s = now_s
                faulthandler.dump_traceback_later(_STALLED_S, exit=True)
    finally:
        faulthandler.cancel_dump_traceback_later()
        watchdog.notify("STOPPING=1")
    while host.survey and not host.survey.daemon.wind_down(time.monotonic()):
        time.sleep(_IDLE_S)
