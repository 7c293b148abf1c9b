"""When to ask for a new plan: when the planner said so, when things have changed, and when budget is going spare."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from agent.arrays import Array
from agent.daemon.planning.replanner import WHOLE_SHARE, Replanner
from agent.planners import Vehicle
from agent.route.course import Course, Place
from agent.route.courses import WORTH_GOING_M, Courses, Left, Proposal
from agent.route.water import NavigableWater
from agent.survey.budget import Budget
from hardware.items import Role

_LATE_S = 10.0
_REGAINING_WAY_S, _DEAREST_UPLOAD_S = 1.0, 4.0  # on a slower link the vehicle stands for each stretch in any case
_GROWTH_OF_REST, _GROWTH_OF_WHOLE, _LEAST_GROWTH_M = 0.08, 0.03, 30.0
_LEAP = 1.2
_UNWANTED_SHARE = 0.15
_GIVEN_UP_AFTER = 3


class PlanRequests:
    def __init__(self, replanner: Replanner, budget: Budget, vehicle: Vehicle, swap_s: Callable[[], float]) -> None:
        self.is_wanted = False
        """The plan in force was made for another situation."""
        self._replanner, self._budget, self._vehicle, self._swap_s = replanner, budget, vehicle, swap_s
        self._unplanned_m = 0.0
        """What the planner was given and did not use."""
        self._needs_no_more = self._dropped = False

    @property
    def proposal(self) -> Proposal | None:
        return self._replanner.proposal

    def want(self) -> None:
        self.is_wanted, self._needs_no_more = True, False
        self.forget()

    def forget(self) -> None:
        self._replanner.forget()

    def note_trim(self) -> None:
        self._unplanned_m, self._needs_no_more = 0.0, False

    def proposal_for(self, place: Place, budget_m: float = math.inf) -> Proposal | None:
        """One that begins far behind the vehicle, or far ahead on a course that has been cut since, is dropped.

        Twice running only if the course by itself uses most of `budget_m`. Otherwise a late planner must be heard.
        """
        if (proposal := self.proposal) is None:
            return None
        passed_m, late_m = place.station_m - proposal.station_m, _LATE_S * self._vehicle.speed_mps
        is_behind = place.course.line is proposal.line and passed_m > late_m
        is_cut_off = proposal.line is not None and place.course.branches_from is proposal.line and -passed_m > late_m
        is_sound = not (self.is_wanted or place.course.stopgap or place.overrun)
        is_whole = is_sound and place.rest.cost_m(self._vehicle) > WHOLE_SHARE * budget_m
        self._dropped = (is_behind or is_cut_off) and (is_whole or not self._dropped)
        if self._dropped:
            self.forget()
        return self.proposal

    def taken(self, proposal: Proposal, course: Course) -> None:
        # Without the way to its start it is shorter than the planner meant, so that says nothing of what it needs.
        is_as_meant = proposal.line is None or course.branches_from is proposal.line
        planned_m = proposal.plan.cost_with_corners_m(replace(self._vehicle, cornering=self._replanner.cornering))
        self._unplanned_m = max(proposal.budget_m - planned_m, 0.0) * is_as_meant
        is_unwanted = self._unplanned_m > max(_UNWANTED_SHARE * proposal.budget_m, WORTH_GOING_M / 2)
        # Or the way to the survey water takes all that is left, and it would ask again for ever.
        is_empty = is_as_meant and course.plan.cost_m(self._vehicle) < WORTH_GOING_M / 2
        self._needs_no_more = (is_unwanted or is_empty) and course.replan_m == math.inf
        if proposal is self.proposal:
            self.is_wanted = False
            self.forget()

    def is_to_be_thinned(self, place: Place, left: Left) -> bool:
        """Prices have risen beyond a plan whose planner meant to think again in any case."""
        course = place.course
        if not left.slack_m or course.stopgap or course.replan_m == math.inf or self._replanner.failures:
            return False
        return place.rest.cost_m(self._vehicle) > left.metres + left.slack_m

    def expects_more(self, course: Course, left: Left) -> bool:
        """For a vehicle at the end of what is on board."""
        if left.is_spent or self._replanner.failures > _GIVEN_UP_AFTER:
            return False
        is_coming = self._replanner.is_asked or self.proposal is not None
        return self.is_wanted or course.replan_m < math.inf or not course.is_all_aboard or is_coming

    def ask_from_rest(
        self, now: float, water: NavigableWater, position: Array, left: Left, resumed: Courses | None
    ) -> None:
        if self._replanner.can_ask(now):
            self._state_prices(left)
            remaining = resumed.rejoin(replan=False).plan if resumed else None
            self._replanner.ask_from(water.start_for(position), water, left.plannable_m, remaining, now)

    def ask_if_due(
        self, now: float, water: NavigableWater, position: Array, place: Place, left: Left, way_home_m: float
    ) -> None:
        replanner, course = self._replanner, place.course
        if not replanner.can_ask(now):
            return
        lead_m = replanner.lead_m(self._swap_s())
        has_grown = self._has_grown(place, left, way_home_m)
        is_urgent = has_grown or self.is_wanted or self.is_to_be_thinned(place, left)
        if not (is_urgent or place.station_m + lead_m >= course.replan_m):
            return
        self._state_prices(left)
        afloat_m = course.stations[np.flatnonzero(water.water.contains(course.plan.path))]
        if place.overrun or place.role is Role.END or not len(afloat_m) or place.station_m >= afloat_m[-1]:
            if not left.is_spent:
                replanner.ask_from(water.start_for(position), water, left.plannable_m, None, now)
            return
        due_m = place.station_m if is_urgent else course.replan_m
        station_m = float(np.clip(max(due_m, place.station_m + lead_m), afloat_m[0], afloat_m[-1]))
        replanner.ask_ahead(place, station_m, water, left.plannable_m, now, afresh=has_grown)

    def _state_prices(self, left: Left) -> None:
        self._replanner.spent_m = self._budget.spent.driven_m + self._budget.spent.stops_m
        self._replanner.cornering = self._budget.cornering(left.limit)
        self._replanner.upload_s = min(self._swap_s() + _REGAINING_WAY_S, _DEAREST_UPLOAD_S)

    def _has_grown(self, place: Place, left: Left, way_home_m: float) -> bool:
        if left.plannable_m > _LEAP * self._replanner.asked_m + WORTH_GOING_M:
            return True
        if self._needs_no_more or place.course.replan_m < math.inf or math.isinf(left.plannable_m):
            return False
        if left.plannable_m - place.rest.cost_m(self._vehicle) < _LEAST_GROWTH_M:
            return False
        vehicle = replace(self._vehicle, cornering=self._budget.cornering(left.limit))
        spare_m = left.plannable_m - place.rest.cost_with_corners_m(vehicle)
        whole_m = self._budget.spent.driven_m + left.plannable_m
        least_m = max(_GROWTH_OF_REST * left.plannable_m, _GROWTH_OF_WHOLE * whole_m, _LEAST_GROWTH_M)
        least_m += self._swap_s() * self._vehicle.speed_mps
        if spare_m - self._unplanned_m > least_m:
            return True
        return spare_m >= least_m and not left._replace(plannable_m=spare_m).is_spent and place.is_homeward(way_home_m)
