"""The courses that the navigator can choose from. Each passes through the guard."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from agent.arrays import Array
from agent.geo import along, length, stations
from agent.planners import Plan
from agent.route.course import Aim, Course, Place, first_corner_ahead, from_corner, joined, until
from agent.route.sounded_way import sounded_way
from agent.route.water import NavigableWater

WORTH_GOING_M = 50.0
_WORTH_GOING_SHARE = 0.25
_SAME_M = 0.05
_SOUNDED_DETOUR, _SPARE_CHARGE = 1.5, 1.1
_SMALL_CUT = 0.05


def _no_stops(path: Array) -> Plan:
    return Plan(path, stops=np.zeros(len(path), bool))


def _beyond_passed_corners(plan: Plan, place: Place) -> Plan:
    """A late plan may begin with corners of the old one that the vehicle has rounded meanwhile."""
    passed = place.course.corners_aboard[: place.waypoint]
    return from_corner(plan, first_corner_ahead(plan.corners, min(1, len(plan.path) - 1), passed))


class Left(NamedTuple):
    """The budget, as metres of track."""

    metres: float
    plannable_m: float
    """What a new plan may take: less, so that small surprises force no new one."""
    limit: str
    slack_m: float = 0.0
    """By this much a plan may be too long and not be cut yet, since the figure is an estimate."""
    driven_m: float = 0.0
    to_flat_m: float = math.inf
    """What the battery has in it, with its reserve."""

    @property
    def is_spent(self) -> bool:
        """Too little is left to set out with. Of a very short survey, a few boat lengths are still a good part."""
        return self.plannable_m < min(max(_WORTH_GOING_SHARE * self.driven_m, WORTH_GOING_M / 2), WORTH_GOING_M)

    @property
    def is_at_reserve(self) -> bool:
        return self.limit == "battery" and self.is_spent


class Proposal(NamedTuple):
    plan: Plan
    line: object = None
    """That of the course on which it begins, if on any."""
    station_m: float = 0.0
    budget_m: float = 0.0
    """What the planner was given, if it had a free hand. One that carries on a plan may ignore a larger budget."""


@dataclass(frozen=True)
class Courses:
    """For one moment. `last` is the latest place on a course of the survey, if there has been one."""

    water: NavigableWater
    position: Array
    left: Left
    last: Place | None
    altitude_m: float | None = None
    """The vehicle's, in a volume."""

    def home(self) -> Course:
        return self._from_here(self._to_home, Aim.HOME)

    def home_by_the_track(self, *, was_barred: bool) -> Course:
        """Once the outline has proved wrong, sounded water is worth a detour, if the budget can spare it.

        If a shoal has barred the short way, it is worth a long one, and the reserve.
        """
        direct, water = self.home(), self.water
        if not water.site.shoals:
            return direct
        track = np.vstack([water.home, water.trail.up_to(self.position), self.position])
        way = sounded_way(water.transit, track, 4.0 if was_barred else 2.0)
        if way is None or not water.guard.clear_legs(way).all():
            return direct
        direct_m = length(direct.plan.path)
        most_m = max(min(_SOUNDED_DETOUR * direct_m, self.left.metres / _SOUNDED_DETOUR), direct_m)
        most_m = max(self.left.to_flat_m / _SPARE_CHARGE, 2 * direct_m) if was_barred else most_m
        return Course(_no_stops(way), Aim.HOME, laid_on=water) if length(way) <= most_m else direct

    def turned_home(self, replan_after_m: float) -> Course:
        """Homeward for a stretch, and then on with a new plan."""
        plan = self.home().plan
        plan = replace(plan, replan_after_m=min(replan_after_m, length(plan.path) / 2))
        return Course(plan, stopgap=True, laid_on=self.water)

    def retraced(self) -> Course:
        return self._after(self.water.approaches.retrace(self.position), Aim.RETRACE)

    def backed_off(self, way_back: Array) -> Course:
        """Along the track just driven, and then home, until a better course takes its place."""
        course = self._after(way_back, Aim.BACK_OFF)
        return replace(course, plan=replace(course.plan, replan_after_m=length(way_back)))

    def pause(self, anchor: Array) -> Course:
        anchor = anchor if self.water.leg_is_safe(self.position, anchor) else self.position
        return self._after(np.array([self.position, anchor]), Aim.PAUSE)

    def rejoin(self, detour: Array | None = None, *, replan: bool) -> Course:
        """Back to the survey by a safe route, after a detour if one is given."""
        rest = self.last.rest if self.last else self._to_home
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
        plan = joined(until(place.rest, proposal.station_m - place.station_m), proposal.plan)
        return self._branch(place, self.water.guard.admit(plan, plan.path[0], self._budget_m))

    def extended(self, place: Place) -> Course:
        """The same line, so that its next stretch goes on board."""
        rest = place.rest
        return replace(place.course, plan=rest, origin_m=place.station_m, branches_from=None, farthest_m=math.inf)

    def trimmed(self, place: Place) -> Course:
        """Cut to the budget. A deep cut leaves water unseen, so it calls for a new plan."""
        rest, guard = place.rest, self.water.guard
        plan = guard.admit(rest, rest.path[0], self.left.plannable_m)
        if length(plan.path) < (1 - _SMALL_CUT) * length(rest.path) and len(plan.path) > 2:
            worth_planning = length(plan.path) > 1.5 * length(guard.way_home(rest.path[0]))
            plan = replace(plan, replan_after_m=0.0 if worth_planning else math.inf)
        return replace(self._branch(place, plan), stopgap=True)

    @property
    def _to_home(self) -> Plan:
        volume = self.water.guard.vehicle.altitude_range_m
        return replace(_no_stops(self.water.home[None]), altitude_m=None if volume is None else np.array(volume[:1]))

    @property
    def _budget_m(self) -> float:
        return (self.left.metres + self.left.plannable_m) / 2

    def _branch(self, place: Place, plan: Plan) -> Course:
        """A course that runs along the one in force for as long as their plans agree."""
        rest = place.rest.path
        reached = np.unique(np.r_[stations(rest), stations(plan.path)])
        differs = np.append(np.abs(along(plan.path, reached) - along(rest, reached)).max(axis=1) > _SAME_M, True)
        branch_m = place.station_m + float(reached[max(int(differs.argmax()) - 1, 0)])
        line = place.course.line
        return Course(plan, origin_m=place.station_m, branches_from=line, branch_m=branch_m, laid_on=self.water)

    def _after(self, lead: Array, aim: Aim) -> Course:
        """Home, after a lead that has been driven or checked already."""
        rest = self.water.guard.admit(self._to_home, lead[-1], math.inf, self.altitude_m)
        return Course(joined(_no_stops(lead), rest), aim, stopgap=True, laid_on=self.water)

    def _from_here(self, plan: Plan, aim: Aim, *, stopgap: bool = False) -> Course:
        water = self.water
        for start in (water.start_for(self.position), self.position):
            way_in = water.approaches.way_in(start)
            approach_m = length(way_in) + length(
                water.water.router.route(way_in[-1], water.water.nearest(plan.path[0]))
            )
            wanted = replace(plan, replan_after_m=plan.replan_after_m + approach_m)
            budget_m = self._budget_m if aim is Aim.SURVEY else math.inf
            admitted = water.guard.admit(wanted, start, budget_m, self.altitude_m)
            if start is self.position or water.leg_is_safe(self.position, admitted.path[:2][-1]):
                break
        return Course(admitted, aim, stopgap=stopgap, laid_on=water)
