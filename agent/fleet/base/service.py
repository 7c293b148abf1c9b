"""The base as a process: its radio, its maths, its page and its end."""

import math
import queue
import time
from concurrent.futures import Future
from contextlib import ExitStack, suppress
from functools import partial
from typing import Any

import structlog

from agent.errors import InputError
from agent.fleet.base.station import Station
from agent.fleet.base.status import fleet_status
from agent.fleet.base.team import Job, PlanJob, Redraw
from agent.fleet.protocol.radio import Call, Listener
from agent.fleet.vehicle.liaison import QUIET_S
from agent.logs import configure_logs
from agent.profile.base import BaseProfile
from agent.runtime.child import ChildProcess
from agent.runtime.jobs import Export, Setup
from agent.runtime.order_queue import OrderQueue
from agent.runtime.process import open_survey, stopped_by_signals
from agent.runtime.status import Order
from agent.runtime.watchdog import Watchdog
from agent.runtime.worker import HUNG_AFTER, WorkerProcess, next_idle_s

_IDLE_S = 0.03
_POST_S = 0.5
_EXPORT_S = 110.0
_CATCHING_UP_S = 600.0
_MOST_WAITING = 256


class _FleetOrderQueue(OrderQueue):
    def __init__(self, base: "Base", station: Station) -> None:
        super().__init__(base)
        self._station = station

    def order_one(self, vehicle: str, order: Order) -> Future[None]:
        return self._leave(lambda: self._station.order(order, vehicle))


class Base:
    """Takes the page's orders, and runs the loop."""

    def __init__(self, station: Station, worker: WorkerProcess, time_limit_s: float) -> None:
        self.stopping = False
        self.orders = _FleetOrderQueue(self, station)
        self._station, self._worker, self._hung_s = station, worker, HUNG_AFTER * time_limit_s
        self._calls: queue.Queue[Call] = queue.Queue(_MOST_WAITING)
        self._heard_s: dict[str, float] = {}
        self._posted_s = self._given_s = -math.inf
        self._redraw_s = 0.0

    def on_call(self, call: Call) -> None:
        with suppress(queue.Full):  # the vehicle will try again
            self._calls.put_nowait(call)

    def obey(self, order: Order) -> None:
        self._station.order(order)

    def set_area(self, outline: Any | None, keep_out: list[Any]) -> None:
        if outline is not None and not outline.equals_exact(self._station.site.outline, 1e-6):
            raise InputError("A fleet's outline is set in its profiles; here you can add keep-out zones.")
        self._station.set_zones(keep_out)

    def set_budget(self, budget_m: float) -> None:
        raise InputError("Each vehicle has its own budget: set it on that vehicle's page.")

    def clear_shallows(self, lat: float, lon: float) -> None:
        raise InputError("Clear shallows on the page of the vehicle that found them.")

    def run(self, watchdog: Watchdog) -> None:
        watchdog.notify("READY=1")
        while not self.stopping:
            with suppress(queue.Empty):
                self._answer(self._calls.get(timeout=_IDLE_S))
            self._work()
            served, wall_s = self.orders.serve(), time.monotonic()
            if served or wall_s - self._posted_s >= _POST_S:
                lately = {name for name, heard_s in self._heard_s.items() if wall_s - heard_s < QUIET_S}
                self._posted_s, self.orders.posted = wall_s, fleet_status(self._station, lately)
            for future in served:
                future.set_result(None)
            watchdog.feed(wall_s, self.orders.posted.words)
        watchdog.notify("STOPPING=1")

    def write_results(self) -> None:
        self._station.keep()
        deadline_s = time.monotonic() + _EXPORT_S
        job = Export()
        while (wall_s := time.monotonic()) < deadline_s:
            if not self._worker.jobs:
                self._give(job, wall_s)
            for done in self._worker.poll(wall_s):
                if done.job is job:
                    self._station.conclude(*done)
                    return
            time.sleep(_IDLE_S)

    def _answer(self, call: Call) -> None:
        reply = self._station.hear(call.name, call.report)
        call.end(reply)
        if reply:
            self._heard_s[call.name] = time.monotonic()

    def _work(self) -> None:
        station, wall_s = self._station, time.monotonic()
        for done in self._worker.poll(wall_s):
            station.conclude(*done)
            if isinstance(done.job, Redraw):
                self._redraw_s = next_idle_s(self._given_s, wall_s)
        if not self._worker.jobs:
            job = station.next_job()
            job = Redraw() if job is None and wall_s >= self._redraw_s else job
            if job is not None:
                self._give(job, wall_s)

    def _give(self, job: Job, wall_s: float) -> None:
        self._given_s, is_quick = wall_s, isinstance(job, PlanJob) and self._worker.is_warm
        self._worker.give(job, wall_s, self._hung_s if is_quick else _CATCHING_UP_S)


def run_base(profile: BaseProfile) -> None:
    """SIGTERM and SIGINT write the results and stop."""
    configure_logs()
    with open_survey(profile) as store, ExitStack() as stack:
        station = Station(profile, store)
        setup = Setup(profile, station.frame.crs.to_epsg() or 0, station.frame.project(station.site.outline))
        worker = WorkerProcess(partial(ChildProcess, "agent.fleet.base.team:TeamService", setup))
        stack.callback(worker.close)
        base = Base(station, worker, profile.planner.time_limit_s)
        stack.enter_context(stopped_by_signals(lambda: setattr(base, "stopping", True)))
        with Listener(profile.fleet, base.on_call):
            if profile.web.enabled:
                from agent.web import Page

                page = Page(profile.web, profile.survey.folder, base.orders)
                structlog.get_logger().info("page", message=page.start())
                stack.callback(page.stop)
            station.note("listening", f"Listening on {', '.join(profile.fleet.listen)}")
            base.run(Watchdog())
        if store.last_id():
            base.write_results()
