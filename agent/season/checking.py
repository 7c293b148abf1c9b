"""The check before each outing: whether one stands, and whether it lets the vehicle start."""

import time
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

from agent.daemon.loop import Daemon
from agent.errors import InputError
from agent.profile import Profile
from agent.season.settings import in_page_words
from agent.setup.preflight.finding import Verdict, failed, warned
from agent.setup.preflight.live import LiveCheck, Outcome
from agent.setup.preflight.parameters import Advice
from agent.survey.record.store import Sample
from hardware.mav import Message

_LASTS_S = 1800.0


class Checking:
    def __init__(self, daemon: Daemon) -> None:
        self._daemon = daemon
        self._listening: LiveCheck | None = None
        self._judging: Future[Outcome] | None = None
        self._outcome: Outcome | None = None
        self._is_accepted = False
        self._made_for: object = None
        self._made_s = 0.0

    @property
    def is_running(self) -> bool:
        return bool(self._listening or self._judging)

    @property
    def allows_start(self) -> bool:
        """An outing that was interrupted is never held up: the vehicle may be far out."""
        supervisor = self._daemon.supervisor
        if supervisor and supervisor.outing.is_open:
            return True
        return self._outcome is not None and (self._is_accepted or not self._has_failed(self._outcome))

    def begin(self, profile: Profile) -> None:
        if self._daemon.is_out:
            raise InputError("the boat is out: check it when it is back")
        if not self.is_running:
            self.forget()
            self._listening = LiveCheck(profile, self._daemon)
            self._made_for, self._made_s = self._situation(), time.monotonic()

    def accept(self) -> None:
        """The operator has read the failures, and goes out all the same."""
        if self._outcome is None:
            raise InputError("run the check first")
        self._is_accepted = True
        self._daemon.logbook.note("check_overruled", "The operator starts although the check failed", "warning")

    def forget(self) -> None:
        self._listening = self._judging = self._outcome = None
        self._is_accepted = False

    def advice_on(self, name: str) -> Advice:
        if (
            advice := next((each for each in self._outcome.advice if each.name == name), None)
            if self._outcome
            else None
        ):
            return advice
        raise InputError("the check gives no new value for that parameter: run it again")

    def note_set(self, name: str) -> None:
        if outcome := self._outcome:
            self._outcome = outcome._replace(advice=[each for each in outcome.advice if each.name != name])

    def step(self, heard: list[Message], samples: list[Sample]) -> None:
        if self._situation() != self._made_for or time.monotonic() - self._made_s > _LASTS_S:
            self.forget()
        if self._listening and self._listening.step(heard, samples):
            executor = ThreadPoolExecutor(1, "check")
            self._judging, self._listening = executor.submit(self._listening.judge), None
            executor.shutdown(wait=False)
        if self._judging and self._judging.done():
            judging, self._judging = self._judging, None
            try:
                self._outcome = judging.result()
            except Exception as error:  # the daemon must go on, and the operator must be able to start anyway
                self._outcome = Outcome({"check": failed(f"it could not be finished ({error})", "try again")}, [])

    def describe(self) -> dict[str, Any]:
        outcome = self._outcome
        findings, advice = (dict(outcome.findings), outcome.advice) if outcome else ({}, [])
        if advice:
            findings["parameters"] = warned(f"{len(advice)} could suit this survey better", "")
        return {
            "is_running": self.is_running,
            "allows_start": self.allows_start,
            "findings": [
                {"name": name, "verdict": verdict, "found": in_page_words(found), "fix": in_page_words(fix)}
                for name, (verdict, found, fix) in findings.items()
            ],
            "advice": [
                {"name": each.name, "present": each.present.value, "right": each.right, "why": each.why}
                for each in advice
            ],
        }

    @staticmethod
    def _has_failed(outcome: Outcome) -> bool:
        return any(finding.verdict is Verdict.FAIL for finding in outcome.findings.values())

    def _situation(self) -> object:
        """A check holds for one outing, on one area, until the autopilot restarts."""
        daemon, site = self._daemon, self._daemon.waters.site
        is_open = bool(daemon.supervisor and daemon.supervisor.outing.is_open)
        return daemon.craft.clock.reboots, is_open, site and (site.outline, site.keep_out)
