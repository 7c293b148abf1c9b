"""The base as a process: its radio, its maths, its page and its end."""

import math
import queue
import time
from concurrent.futures import Future
from contextlib import ExitStack, suppress
from typing import Any

import structlog

from agent.daemon.planning.jobs import Export
from agent.daemon.startup import open_survey, stopped_by_signals
from agent.errors import InputError
from agent.fleet.base.maths import Office
from agent.fleet.base.station import Station
from agent.fleet.base.status import fleet_status
from agent.fleet.base.team import Redraw
from agent.fleet.protocol.radio import Call, Listener
from agent.fleet.vehicle.liaison import QUIET_S
from agent.logs import configure_logs
from agent.profile.base import BaseProfile
from agent.results.mapmaker import next_redraw_s
from agent.runtime.order_queue import OrderQueue
from agent.runtime.status import Order
from agent.runtime.watchdog import Watchdog

_IDLE_S = 0.03
_POST_S = 0.5
_EXPORT_S = 110.0
_MOST_WAITING = 256


class _FleetOrderQueue(OrderQueue):
    def __init__(self, base: "Base", station: Station) -> None:
        super().__init__(base)
        self._station = station

    def order_one(self, vehicle: str, order: Order) -> Future[None]:
        return self._leave(lambda: self._station.order(order, vehicle))


class Base:
    """Takes the page's orders, and runs the loop."""

    def __init__(self, station: Station, office: Office) -> None:
        self.stopping = False
        self.orders = _FleetOrderQueue(self, station)
        self._station, self._office = station, office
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
        while time.monotonic() < deadline_s:
            if self._office.is_free:
                self._office.give(job)
            if (done := self._office.take()) and done[0] is job:
                self._station.conclude(*done)
                return
            time.sleep(_IDLE_S)

    def _answer(self, call: Call) -> None:
        reply = self._station.hear(call.name, call.report)
        call.end(reply)
        if reply:
            self._heard_s[call.name] = time.monotonic()

    def _work(self) -> None:
        station, office, wall_s = self._station, self._office, time.monotonic()
        if done := office.take():
            station.conclude(*done)
            if isinstance(done[0], Redraw):
                self._redraw_s = next_redraw_s(self._given_s, wall_s)
        if office.is_free:
            job = station.next_job()
            job = Redraw() if job is None and wall_s >= self._redraw_s else job
            if job is not None:
                self._given_s = wall_s
                office.give(job)


def run_base(profile: BaseProfile) -> None:
    """SIGTERM and SIGINT write the results and stop."""
    configure_logs()
    with open_survey(profile) as store, ExitStack() as stack:
        station = Station(profile, store)
        office = Office(profile, station.frame.crs.to_epsg() or 0, station.frame.project(station.site.outline))
        stack.callback(office.close)
        base = Base(station, office)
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
