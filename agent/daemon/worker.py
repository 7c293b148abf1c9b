"""The maths process: keeps the maps up with the store, and answers requests for plans."""

import os
import queue
import signal
import sqlite3
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from multiprocessing.connection import Connection
from typing import Any

import numpy as np
import shapely
import structlog

from agent.arrays import Array
from agent.daemon.jobs import Answer, Export, Exported, MapState, Question, Refusal, Setup
from agent.errors import InputError
from agent.geo import Area, Frame, Grid
from agent.logs import configure_logs
from agent.planners import PLANNERS
from agent.survey import Guard, Store, Survey
from agent.survey.feed import Feed
from agent.survey.snapshot import Snapshot, render

_REDRAW_S = 8.0
_REDRAW_SHARE = 0.15  # of one core, however slow the computer
_CELLS_A_SIDE = 90
_TRACK_TOLERANCE_M = 1.0


class Worker:
    def __init__(self, setup: Setup, tell: Callable[[Any], None], interrupted: Callable[[], bool]) -> None:
        profile, area = setup.profile, Area(setup.outline)
        self._profile, self._frame, self._tell, self._interrupted = profile, Frame(setup.crs), tell, interrupted
        self._survey = Survey(
            area,
            shapely.get_coordinates(area.polygon)[0],
            quantity=profile.quantity,
            shoreline=profile.area.shoreline,
            planner=profile.planner.name,
            planner_options=profile.planner.options,
            estimator=profile.estimator.name,
            estimator_options=profile.estimator.options,
            target_sd=profile.budget.target_sd,
            seed=profile.survey.seed,
        )
        self._store = Store(profile.survey.folder)
        self._feed = Feed(self._survey.mapper, self._frame, area)
        self._track, self._track_id, self._since_s = np.zeros((0, 2)), 0, 0.0
        self._unflagged: dict[int, int] = {}
        self._drawn = -1
        for folder in profile.survey.earlier:
            with Store(folder) as earlier:
                self._feed.take_earlier(earlier, lambda: tell(MapState()))

    def answer(self, question: Question) -> Answer:
        survey = self._survey
        try:
            self._catch_up()
            same_water = survey.guard.water.polygon.equals_exact(question.water, 0)
            water = survey.guard.water if same_water else Area(question.water)
            survey.guard = Guard(water, question.home, question.vehicle)
            if question.fall_back:
                survey.planner = PLANNERS.create("lawnmower")
            track = np.vstack([self._track_since(question.since_s), question.lead_in])
            deadline = time.monotonic() + self._profile.planner.time_limit_s
            replan = partial(question.share.replan, survey) if question.share else survey.replan
            plan = replan(
                question.lead_in[-1],
                question.budget_m,
                track,
                question.remaining,
                lambda: time.monotonic() > deadline or self._interrupted(),
            )
        except Exception as error:  # a planner may be anyone's code, and the vehicle is out there
            structlog.get_logger().exception("planner_failed")
            return Answer(question.serial, None, f"{type(error).__name__}: {error}")
        return Answer(question.serial, plan)

    def redraw(self) -> None:
        self._catch_up()
        if self._feed.mapped == self._drawn:
            return
        self._drawn, area, mapper = self._feed.mapped, self._survey.area, self._survey.mapper
        west, south, east, north = area.bounds
        cell_m = max(area.side_m / _CELLS_A_SIDE, max(east - west, north - south) / 500)
        grid = Grid.covering(area.bounds, cell_m)
        sounded = [name for name in mapper.quantities if len(mapper.estimator(name).samples()[1])]
        layers = {name: render(mapper.estimator(name), grid) for name in sounded}
        with suppress(OSError):  # the recorder reports a full disk
            Snapshot(grid, layers).save(self._profile.survey.folder)
        if self._survey.quantity in layers:
            self._tell(MapState(float(np.sqrt(np.nanmean(layers[self._survey.quantity][1] ** 2)))))

    def export(self) -> Exported:
        from agent.files.export import export_survey

        try:
            self._catch_up(flush=True)
            self._drawn = -1
            self.redraw()
            files = export_survey(self._profile.survey.folder, mapper=self._survey.mapper, full=False)
        except (OSError, sqlite3.Error, InputError) as error:
            return Exported("", str(error))
        return Exported(str(files[0].parent))

    def _catch_up(self, *, flush: bool = False) -> None:
        self._unflagged |= self._feed.take(self._store, lambda: self._tell(MapState()))
        if flush:
            self._unflagged |= self._feed.flush()
        with suppress(sqlite3.Error):  # kept for the next time
            if self._unflagged:
                self._store.add_flags(self._unflagged)
            self._unflagged = {}

    def _track_since(self, since_s: float) -> Array:
        if since_s != self._since_s:
            self._track, self._track_id, self._since_s = np.zeros((0, 2)), 0, since_s
        rows = list(self._store.track(self._track_id))
        self._track_id = rows[-1][0] if rows else self._track_id
        points = np.array([(point.lat, point.lon) for _, point in rows if point.time_s >= since_s]).reshape(-1, 2)
        if len(points):
            line = shapely.LineString(self._frame.to_xy(*points.T)[[0, *range(len(points))]])
            corners = shapely.get_coordinates(line.simplify(_TRACK_TOLERANCE_M, preserve_topology=False))
            self._track = np.vstack([self._track, corners])
        return self._track


def _listen(connection: Connection, inbox: "queue.Queue[Any]") -> None:
    with suppress(EOFError, OSError):
        while True:
            inbox.put(connection.recv())
    os._exit(0)  # the daemon is gone, and a hung planner must not outlive it


def serve(connection: Connection) -> None:
    inbox: queue.Queue[Any] = queue.Queue()
    threading.Thread(target=_listen, args=(connection, inbox), daemon=True).start()
    try:
        worker = Worker(inbox.get(), connection.send, lambda: not inbox.empty())
    except InputError as error:
        connection.send(Refusal(str(error)))
        return
    redraw_s = time.monotonic() + 1
    while True:
        with suppress(queue.Empty):
            job = inbox.get(timeout=max(redraw_s - time.monotonic(), 0.001))
            connection.send(worker.export() if isinstance(job, Export) else worker.answer(job))
        if inbox.empty() and (started_s := time.monotonic()) >= redraw_s:
            worker.redraw()
            redraw_s = started_s + max(_REDRAW_S, (time.monotonic() - started_s) / _REDRAW_SHARE)


if __name__ == "__main__":
    # The daemon decides when this ends: it still needs the results after its own SIGTERM.
    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, signal.SIG_IGN)
    os.nice(5)
    configure_logs()
    serve(Connection(int(sys.argv[1])))
