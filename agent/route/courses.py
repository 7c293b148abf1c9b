"""The courses that the navigator can choose from. Each passes through the guard."""

import math
from dataclasses import dataclass, replace

import numpy as np

from agent.arrays import Array
from agent.daemon.planning.replanner import Proposal
from agent.geo import length
from agent.planners import Plan
from agent.route.course import Aim, Course, Place, first_corner_ahead, from_corner, joined, until
from agent.route.water import NavigableWater
from agent.survey.budget import Left

_STOPPING_S = 4.0
_SMALL_CUT = 0.05


def _no_stops(path: Array) -> Plan:
    return Plan(path, stops=np.zeros(len(path), bool))


def _beyond_passed_corners(plan: Plan, place: Place) -> Plan:
    """A late plan may begin with corners of the old one that the vehicle has rounded meanwhile."""
    passed = place.course.aboard[: place.waypoint]
    return from_corner(plan, first_corner_ahead(plan.path, min(1, len(plan.path) - 1), passed))


@dataclass(frozen=True)
class Courses:
    """For one moment. `last` is the latest place on a course of the survey, if there has been one."""

    chart: NavigableWater
    position: Array
    left: Left
    last: Place | None

    def home(self) -> Course:
        return self._from_here(_no_stops(self.chart.home[None]), Aim.HOME)

    def pause(self, velocity: Array) -> Course:
        ahead = self.chart.water.nearest(self.position + _STOPPING_S * velocity + 0.1)
        return self._from_here(_no_stops(ahead[None]), Aim.PAUSE)

    def rejoin(self, detour: Array | None = None, *, replan: bool) -> Course:
        """Back to the survey by a safe route, after a detour if one is given."""
        rest = self.last.rest() if self.last else _no_stops(self.chart.home[None])
        rest = from_corner(rest, min(1, len(rest.path) - 1))
        if detour is not None:
            rest = joined(_no_stops(np.vstack([detour, rest.path[0]])), rest)
        course = self._from_here(rest, Aim.SURVEY, stopgap=self.last is None or self.last.course.stopgap)
        if not replan:
            return course
        return replace(course, plan=replace(course.plan, replan_after_m=0.0 if detour is None else length(detour)))

    def proposed(self, proposal: Proposal, place: Place | None) -> Course:
        if place is None or place.overrun or place.course.line is not proposal.line:
            return self._from_here(from_corner(proposal.plan, min(1, len(proposal.plan.path) - 1)), Aim.SURVEY)
        if place.station_m >= proposal.station_m:
            return self._from_here(_beyond_passed_corners(proposal.plan, place), Aim.SURVEY)
        plan = joined(until(place.rest(), proposal.station_m - place.station_m), proposal.plan)
        plan = self.chart.guard.admit(plan, plan.path[0], self._budget_m)
        return Course(plan, origin_m=place.station_m, branches_from=place.course.line, branch_m=proposal.station_m)

    def extended(self, place: Place) -> Course:
        """The same line, so that its next stretch goes on board."""
        rest = place.rest()
        plan = self.chart.guard.admit(rest, rest.path[0], math.inf)
        return Course(plan, origin_m=place.station_m, line=place.course.line, stopgap=place.course.stopgap)

    def trimmed(self, place: Place) -> Course:
        """Cut to the budget. A deep cut leaves water unseen, so it calls for a new plan."""
        rest, guard = place.rest(), self.chart.guard
        plan = guard.admit(rest, rest.path[0], self.left.plannable_m)
        if length(plan.path) < (1 - _SMALL_CUT) * length(rest.path) and len(plan.path) > 2:
            worth_planning = length(plan.path) > 1.5 * length(guard.way_home(rest.path[0]))
            plan = replace(plan, replan_after_m=0.0 if worth_planning else math.inf)
        shared = min(len(plan.path), len(rest.path))
        differs = np.append(np.abs(plan.path[:shared] - rest.path[:shared]).max(axis=1) > 1e-6, True)
        branch_m = place.station_m + length(plan.path[: max(int(differs.argmax()), 1)])
        return Course(
            plan, Aim.SURVEY, place.station_m, branches_from=place.course.line, branch_m=branch_m, stopgap=True
        )

    @property
    def _budget_m(self) -> float:
        return (self.left.metres + self.left.plannable_m) / 2

    def _from_here(self, plan: Plan, aim: Aim, *, stopgap: bool = False) -> Course:
        water, start = self.chart.water, self.chart.start_for(self.position)
        approach_m = length(water.router.route(water.nearest(start), water.nearest(plan.path[0])))
        plan = replace(plan, replan_after_m=plan.replan_after_m + approach_m)
        return Course(self.chart.guard.admit(plan, start, self._budget_m), aim, stopgap=stopgap)
