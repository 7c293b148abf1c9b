"""Keeps a daemon running for the profile as it stands, and changes it for another only while the vehicle is not out."""

import math
import queue
import sqlite3
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from typing import IO, Any, TypeVar

import structlog

from agent.errors import InputError
from agent.profile import Profile
from agent.season.correcting import needs_correcting
from agent.season.open_survey import OpenSurvey
from agent.season.profile_file import ProfileFile

T = TypeVar("T")

_LOOK_EVERY_S = _TRY_AGAIN_S = 2.0
_ANSWER_S, _SETTLING_S = 60.0, 7.0


class DaemonHost:
    """`call` and `stopped` are for other threads. The rest belongs to the loop."""

    def __init__(self, file: ProfileFile) -> None:
        self.survey: OpenSurvey | None = None
        self.profile: Profile | None = None
        """The last good one in the file. The daemon may still have an older one."""
        self.profile_problem = self.daemon_problem = ""
        self.is_change_due = False
        self.corrections = 0
        self._file = file
        self._version: object = None
        self._calls: queue.SimpleQueue[tuple[Callable[[], Any], Future[Any]]] = queue.SimpleQueue()
        self._correction: tuple[subprocess.Popen[bytes], IO[bytes]] | None = None
        self._correction_problem = ""
        self._is_held = self._is_known_ashore = False
        self._looked_s = self._tried_s = -math.inf

    @property
    def is_correcting(self) -> bool:
        return self._correction is not None

    @property
    def problem(self) -> str:
        return self.profile_problem or self.daemon_problem or self._correction_problem

    def call(self, work: Callable[[], T]) -> T:
        """Has the loop do it, and waits."""
        future: Future[T] = Future()
        self._calls.put((work, future))
        try:
            return future.result(_ANSWER_S)
        except TimeoutError:
            future.cancel()
            raise InputError("Leadline is busy: try again") from None

    def running(self) -> OpenSurvey:
        if (survey := self.survey) is None:
            raise InputError(self.problem or "Leadline is taking up its settings: try again in a moment")
        return survey

    @contextmanager
    def stopped(self) -> Iterator[None]:
        """The ports and the survey are free meanwhile. Refused while the vehicle is out.

        Just after a start that is not known yet, so it waits for the answer.
        """
        deadline_s = time.monotonic() + _SETTLING_S
        while not self.call(self._hold):
            if time.monotonic() > deadline_s:
                raise InputError("Leadline is taking up its settings: try again in a moment")
            time.sleep(0.1)
        try:
            yield
        finally:
            self.call(self._release)

    def carry_on(self) -> None:
        if self.survey:
            self.survey.daemon.carry_on()

    def filenos(self) -> list[int]:
        return self.survey.daemon.filenos() if self.survey else []

    def step(self, now_s: float) -> None:
        while not self._calls.empty():
            work, future = self._calls.get()
            if future.set_running_or_notify_cancel():
                try:
                    future.set_result(work())
                except Exception as error:  # it is the caller's to report
                    future.set_exception(error)
        if now_s - self._looked_s >= _LOOK_EVERY_S and not self._is_held:
            self._looked_s = now_s
            self.reread()
        try:
            self._keep_running(now_s)
        except (InputError, OSError, sqlite3.Error) as error:
            self._fail(error)

    def reread(self) -> None:
        """Takes up a changed profile, whether the page or a person wrote it."""
        if (version := self._file.version()) == self._version:
            return
        self._version, self._tried_s, self._correction_problem = version, -math.inf, ""
        try:
            self.profile, self.profile_problem = version and self._file.load(), ""
        except InputError as error:
            self.profile_problem = f"The profile is not in use: {error}"
            return
        if self.survey:
            self.is_change_due |= self.profile is None or not self.survey.take_up(self.profile)

    def close(self) -> None:
        """A correction that is cut short is made again at the next start."""
        if self._correction:
            self._correction[0].kill()
            self._correction[0].wait()
        survey, self.survey = self.survey, None
        if survey:
            survey.close()

    def _keep_running(self, now_s: float) -> None:
        if self.survey and self.is_change_due and self.survey.may_close(now_s):
            self._is_known_ashore = True
            self.close()
        if self._correction:
            self._watch_correction(*self._correction)
        is_free = not (self.survey or self._correction or self._is_held)
        if is_free and self.profile and now_s - self._tried_s >= _TRY_AGAIN_S:
            self._tried_s = now_s
            self._open(self.profile)
            self._tried_s = -math.inf
        if self.survey:
            self.survey.daemon.step(time.monotonic())

    def _open(self, profile: Profile) -> None:
        is_stale = not self._correction_problem and needs_correcting(profile)
        is_known_ashore, self._is_known_ashore = self._is_known_ashore, False
        if is_stale and is_known_ashore:
            command = [sys.executable, "-P", "-m", "agent.season.correcting", str(self._file.path)]
            complaints = tempfile.TemporaryFile()  # noqa: SIM115
            self._correction = subprocess.Popen(command, stdin=subprocess.DEVNULL, stderr=complaints), complaints
        else:
            self.survey = OpenSurvey(profile, time.monotonic())
            self.is_change_due, self.daemon_problem = is_stale, ""

    def _watch_correction(self, process: subprocess.Popen[bytes], complaints: IO[bytes]) -> None:
        if process.poll() is None:
            return
        self._correction, self.corrections = None, self.corrections + 1
        with complaints:
            if process.returncode:
                complaints.seek(0)
                last = complaints.read().decode(errors="replace").strip().rpartition("\n")[2]
                self._correction_problem = f"The earlier readings were not corrected: {last or 'it stopped early'}"

    def _fail(self, error: Exception) -> None:
        if (problem := f"The survey cannot run: {error}") != self.daemon_problem:
            structlog.get_logger().warning("stopped", message=problem)
        self.daemon_problem, self._tried_s = problem, time.monotonic()
        try:
            self.close()
        except OSError as lost:
            self.daemon_problem = f"The survey cannot run: {lost}"

    def _hold(self) -> bool:
        if self.survey and self.survey.is_out:
            raise InputError("the boat is out: bring it home first")
        if self._correction or (self.survey and not self.survey.may_close(time.monotonic())):
            return False
        self.close()
        self._is_held = self._is_known_ashore = True
        return True

    def _release(self) -> None:
        self._is_held = False
        self.reread()
        self._keep_running(time.monotonic())
