"""The maths process: keeps the maps up with the store, and answers requests for plans."""

import os
import queue
import signal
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
from agent.daemon.planning.jobs import Answer, Export, Exported, Question, Refusal, Setup
from agent.errors import InputError
from agent.geo import Area
from agent.logs import configure_logs
from agent.planners import PLANNERS
from agent.results.mapmaker import Mapmaker, next_redraw_s
from agent.survey import Guard

_TRACK_TOLERANCE_M = 1.0


class Worker:
    def __init__(self, setup: Setup, tell: Callable[[Any], None], interrupted: Callable[[], bool]) -> None:
        self._maps = Mapmaker(setup.profile, setup.crs, setup.outline, tell)
        self._time_limit_s, self._interrupted = setup.profile.planner.time_limit_s, interrupted
        self._track, self._track_id, self._since_s = np.zeros((0, 2)), 0, 0.0

    def answer(self, question: Question) -> Answer:
        survey = self._maps.survey
        try:
            self._maps.catch_up()
            same_water = survey.guard.water.polygon.equals_exact(question.water, 0)
            water = survey.guard.water if same_water else Area(question.water)
            survey.guard = Guard(water, question.home, question.vehicle)
            if question.fall_back:
                survey.planner = PLANNERS.create("lawnmower")
            track = np.vstack([self._track_since(question.since_s), question.lead_in])
            deadline = time.monotonic() + self._time_limit_s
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
        self._maps.redraw()

    def export(self) -> Exported:
        return self._maps.export()

    def _track_since(self, since_s: float) -> Array:
        if since_s != self._since_s:
            self._track, self._track_id, self._since_s = np.zeros((0, 2)), 0, since_s
        rows = list(self._maps.store.track(self._track_id))
        self._track_id = rows[-1][0] if rows else self._track_id
        points = np.array([(point.lat, point.lon) for _, point in rows if point.time_s >= since_s]).reshape(-1, 2)
        if len(points):
            line = shapely.LineString(self._maps.frame.to_xy(*points.T)[[0, *range(len(points))]])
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
            redraw_s = next_redraw_s(started_s, time.monotonic())


if __name__ == "__main__":
    # The daemon decides when this ends: it still needs the results after its own SIGTERM.
    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, signal.SIG_IGN)
    os.nice(5)
    configure_logs()
    serve(Connection(int(sys.argv[1])))
