"""The base's maths in a process of its own, so that reports are answered while it works."""

import multiprocessing
import os
import signal
import threading
import time
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import Any

from agent.daemon.planning.jobs import Refusal
from agent.errors import InputError
from agent.fleet.base.team import Failure, Job, PlanJob, Team
from agent.logs import configure_logs
from agent.profile.base import BaseProfile

_HUNG_AFTER = 5  # times the planner's time limit
_CATCHING_UP_S = 600.0


def _serve(connection: Connection, *setup: Any) -> None:
    def end_with_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(0)

    # The base decides when this ends: it still needs the results after its own SIGTERM.
    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, signal.SIG_IGN)
    threading.Thread(target=end_with_parent, daemon=True).start()
    configure_logs()
    with suppress(EOFError, OSError):
        try:
            team = Team(*setup)
        except InputError as error:
            connection.send(Refusal(str(error)))
            return
        connection.send(None)
        while True:
            connection.send(team.do(connection.recv()))


class Office:
    """Does one job at a time. Every job gets a result, if only a Failure."""

    def __init__(self, profile: BaseProfile, crs: int, outline: Any) -> None:
        self._setup = profile, crs, outline
        self._limit_s = _HUNG_AFTER * profile.planner.time_limit_s
        self._job: Job | None = None
        self._ready = self._warm = False
        self._start()

    @property
    def is_free(self) -> bool:
        return self._ready and self._job is None

    def give(self, job: Job) -> None:
        self._job = job
        self._due_s = time.monotonic() + (self._limit_s if isinstance(job, PlanJob) and self._warm else _CATCHING_UP_S)
        with suppress(OSError):
            self._connection.send(job)

    def take(self) -> tuple[Job, Any] | None:
        """A job with its result, once. Raises InputError if the profile's methods cannot be made."""
        job = self._job
        try:
            if not self._connection.poll():
                if job is None or time.monotonic() < self._due_s:
                    return None
                raise TimeoutError
            result = self._connection.recv()
            self._job, self._ready, self._warm = None, True, job is not None
        except (EOFError, OSError) as error:
            self.close()
            self._start()
            result = Failure("it hung" if isinstance(error, TimeoutError) else "its process ended")
        if isinstance(result, Refusal):
            raise InputError(result.message)
        return None if job is None else (job, result)

    def close(self) -> None:
        self._process.kill()
        self._process.join()
        self._connection.close()

    def _start(self) -> None:
        context = multiprocessing.get_context("spawn")
        self._connection, theirs = context.Pipe()
        self._process = context.Process(target=_serve, args=(theirs, *self._setup), daemon=True)
        self._process.start()
        theirs.close()
        self._job, self._ready, self._warm = None, False, False
