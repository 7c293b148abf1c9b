"""Asks for plans in good time, and copes with a planner that fails."""

import math
from dataclasses import replace
from typing import Protocol

import numpy as np

from agent.arrays import Array
from agent.daemon.logbook import Logbook
from agent.daemon.planning.jobs import Answer, Question
from agent.daemon.planning.maths import Maths
from agent.geo import length
from agent.planners import Plan
from agent.planners.cornering import Cornering
from agent.profile import Profile
from agent.route.course import Place, until
from agent.route.courses import Proposal
from agent.route.water import NavigableWater
from agent.runtime.environment import Environment
from agent.runtime.jobs import Setup

WHOLE_SHARE = 0.75
"""A plan that uses this much of the budget is a survey by itself."""
_RETRY_S = 15.0
_FALL_BACK_AFTER = 2
_FIRST_PLAN_S = 20.0  # the most that it says of the next, since it may have waited for the process to start
_LONGEST_LEAD_S = 240.0  # enough for a planner that is just short of counting as hung
_SNAP_M = 8.0
_LEAST_STRETCH_S = 20.0


class Relay(Protocol):
    """Stands before the maths process, to have a fleet's base answer instead."""

    def ask(self, question: Question, now: float) -> None: ...

    def poll(self, now: float) -> Answer | None: ...


class Replanner:
    def __init__(self, profile: Profile, logbook: Logbook, environment: Environment) -> None:
        self.maths: Maths | None = None
        self.relay: Relay | None = None
        self.proposal: Proposal | None = None
        self.failures = 0
        self.asked_m = math.inf
        """The budget that the latest plan was made for."""
        self.since_s = 0.0
        self.least_depth_m: float | None = None
        self.cornering: Cornering | None = None
        self.upload_s = self.spent_m = 0.0
        self._profile, self._logbook, self._environment = profile, logbook, environment
        self._pending: tuple[object, float, float, float] | None = None
        self._serial, self._took_s, self._retry_s = 0, 3.0, -math.inf

    @property
    def is_asked(self) -> bool:
        return self._pending is not None

    def can_ask(self, now: float) -> bool:
        return self._pending is None and self.proposal is None and now >= self._retry_s

    def lead_m(self, swap_s: float) -> float:
        """How far the vehicle goes from asking for a plan to having it on board, with some to spare."""
        return self._profile.vehicle.speed_mps * min(1.5 * (self._took_s + swap_s) + 4, _LONGEST_LEAD_S)

    def prepare(self, setup: Setup) -> None:
        """Starts the maths process, or a new one for another area."""
        if self.maths is None or not self.maths.setup.outline.equals_exact(setup.outline, 0):
            self.close()
            self.forget()
            self.maths = Maths(setup, self._environment)

    def ask_from(
        self, start: Array, water: NavigableWater, budget_m: float, remaining: Plan | None, now: float
    ) -> None:
        lead_in = Plan(water.approaches.way_in(start))
        self._ask(lead_in, water, budget_m, remaining and remaining.after(length(lead_in.path)), now, None, 0.0)

    def ask_ahead(
        self, place: Place, station_m: float, water: NavigableWater, budget_m: float, now: float, *, afresh: bool
    ) -> None:
        """For a plan that begins further along the course, where the vehicle will not yet be when it is ready."""
        course, rest = place.course, place.rest
        corner = int(np.argmin(abs(course.stations - station_m)))
        corner_m = float(course.stations[corner])
        is_near = abs(corner_m - station_m) < _SNAP_M and corner_m > (place.station_m + station_m) / 2
        if is_near and water.water.contains(course.plan.path[corner]):
            station_m = corner_m
        lead_in = until(rest, station_m - place.station_m)
        remaining = None if afresh or course.stopgap else rest.after(station_m - place.station_m + 1e-6)
        self._ask(lead_in, water, budget_m, remaining, now, course.line, station_m)

    def poll(self, now: float) -> bool:
        """Whether a proposal has just come."""
        source = self.relay or self.maths
        answer = source.poll(now) if source else None
        if answer is None or self._pending is None:
            return False
        (line, station_m, asked_s, budget_m), self._pending = self._pending, None
        if answer.plan is None:
            self.fail(answer.error, now)
            return False
        took_s = now - asked_s if line else min(now - asked_s, _FIRST_PLAN_S)
        self._took_s = max(took_s, 0.7 * self._took_s)
        least_m = _LEAST_STRETCH_S * self._profile.vehicle.speed_mps
        after_m = max(answer.plan.replan_after_m, least_m)
        plan = replace(answer.plan, replan_after_m=after_m if after_m < length(answer.plan.path) - 0.01 else math.inf)
        self.proposal = Proposal(plan, line, station_m, budget_m)
        if self.failures < _FALL_BACK_AFTER:
            self.failures = 0
            self._logbook.alarm("planner", None)
        return True

    def fail(self, why: str, now: float) -> None:
        self.failures, self._retry_s, self.proposal = self.failures + 1, now + _RETRY_S, None
        plainest = "a Hilbert curve" if self._profile.vehicle.altitude_range_m else "lawnmower lines"
        outcome = "keeping to the last plan" + f", or else to {plainest}" * (self.failures >= _FALL_BACK_AFTER)
        self._logbook.alarm("planner", f"The planner failed ({why[:80]}); {outcome}")

    def forget(self) -> None:
        """Drops what was asked and answered: the situation has changed."""
        self._pending = self.proposal = None

    def close(self) -> None:
        if self.maths:
            self.maths.close()

    def _ask(
        self,
        lead_in: Plan,
        water: NavigableWater,
        budget_m: float,
        remaining: Plan | None,
        now: float,
        line: object,
        at_m: float,
    ) -> None:
        if self.maths is None:
            return
        guard, fall_back = water.guard, self.failures >= _FALL_BACK_AFTER
        # The planner knows the survey water alone, so its plan ends where the approach to home begins.
        afloat_m = max(budget_m - lead_in.cost_m(guard.vehicle) - length(water.approaches.from_home), 0.0)
        if remaining and (afloat := np.flatnonzero(guard.water.contains(remaining.path))).size:
            remaining = remaining.part(slice(afloat[-1] + 1))
        if fall_back and remaining and remaining.cost_m(guard.vehicle) < WHOLE_SHARE * afloat_m:
            remaining = None
        self._serial, self.asked_m = self._serial + 1, budget_m
        self._pending = line, at_m, now, 0.0 if remaining else afloat_m
        question = Question(
            self._serial,
            guard.water.polygon,
            guard.gate,
            replace(guard.vehicle, cornering=self.cornering, upload_s=self.upload_s),
            lead_in.path,
            afloat_m,
            remaining,
            self.since_s,
            fall_back,
            least_depth_m=self.least_depth_m,
            spent_m=self.spent_m + lead_in.cost_m(guard.vehicle),
        )
        (self.relay or self.maths).ask(question, now)
