"""A plan as it goes on board, and how far along it the vehicle is.

Only the next stretch of a plan is uploaded, followed by the way home from its end. That keeps uploads short, and
makes every mission whole.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from functools import cached_property

import numpy as np
import shapely

from agent.arrays import Array, Mask
from agent.geo import length, stations
from agent.planners import Plan
from agent.route.climbs import sloping
from agent.route.errors import NoRoute, UnsafePlan
from agent.route.guard import Guard
from agent.route.last_corner import without_last_pivot
from hardware.items import Role

_HAIR_M = 0.01
_ON_STATION_M = 5.0
_SAME_CORNER_M = 0.5
_ON_LINE_M = 2.0
_LATE_PLAN_S, _LEAST_STRETCH_S, _STRETCHED = 18.0, 50.0, 1.7


class Aim(Enum):
    SURVEY = auto()
    BACK_OFF = auto()
    PAUSE = auto()
    HOME = auto()
    RETRACE = auto()


def stops_of(plan: Plan) -> Mask:
    return np.zeros(len(plan.path), bool) if plan.stops is None else plan.stops


def from_corner(plan: Plan, corner: int) -> Plan:
    """The plan from one of its corners on, with its stop there."""
    skipped_m = float(stations(plan.path)[corner])
    return replace(plan, replan_after_m=plan.replan_after_m - skipped_m, stops=stops_of(plan)).part(slice(corner, None))


def first_corner_ahead(path: Array, corner: int, rounded: Array) -> int:
    """From `corner` on, the first that is none of those rounded already, or else the last."""
    axes = min(path.shape[1], rounded.shape[1])
    path, rounded = path[:, :axes], rounded[:, :axes]
    while corner < len(path) - 1 and (np.linalg.norm(rounded - path[corner], axis=1) < _SAME_CORNER_M).any():
        corner += 1
    return corner


def joined(lead_in: Plan, plan: Plan) -> Plan:
    """One after the other. The first ends where the second begins."""
    before, after = stops_of(lead_in), stops_of(plan)
    stops = np.r_[before[:-1], before[-1] | after[0], after[1:]]
    path = np.vstack([lead_in.path[:-1], plan.path])
    altitude_m = None
    if known := [each for each in (lead_in.altitude_m, plan.altitude_m) if each is not None]:
        first = np.full(len(before), known[0][0]) if lead_in.altitude_m is None else lead_in.altitude_m
        then = np.full(len(after), first[-1]) if plan.altitude_m is None else plan.altitude_m
        altitude_m = np.r_[first, then[1:]]
    return Plan(path, length(lead_in.path) + plan.replan_after_m, stops, altitude_m, plan.expected_sd)


def until(plan: Plan, distance_m: float) -> Plan:
    """The beginning of a plan, with any stop at the cut."""
    reached = stations(plan.path)
    before = reached < distance_m - _HAIR_M
    stop = (stops_of(plan) & (abs(reached - distance_m) <= _HAIR_M)).any()
    corners = np.vstack([plan.corners[before], plan.after(distance_m).corners[0]])
    altitude_m = None if plan.altitude_m is None else corners[:, 2]
    return Plan(corners[:, :2], stops=np.r_[stops_of(plan)[before], stop], altitude_m=altitude_m)


def with_corner_at(plan: Plan, distance_m: float) -> Plan:
    if np.abs(stations(plan.path) - distance_m).min() < _ON_STATION_M / 2:
        return plan
    whole = joined(until(plan, distance_m), plan.after(distance_m + _HAIR_M))
    return replace(whole, replan_after_m=plan.replan_after_m)


@dataclass(frozen=True, eq=False)
class Course:
    plan: Plan
    """Whole and guarded."""
    aim: Aim = Aim.SURVEY
    origin_m: float = 0.0
    """The station of its first point. Courses on one `line` agree on stations."""
    line: object = field(default_factory=object)
    branches_from: object = None
    branch_m: float = math.inf
    """Up to this station it runs along the line that it branches from."""
    stopgap: bool = False
    """Not the planner's work, so not to be handed back to it."""
    laid_on: object = None
    """The water in which it was checked."""
    farthest_m: float = math.inf
    """No more than this station may go on board, or the way home from there could not be paid for."""
    reach: int = 0
    """The last corner of the plan that is on board."""
    aboard: Array = field(default_factory=lambda: np.zeros((0, 2)))
    """The waypoints: corners 1 to `reach`, then the way home."""

    @cached_property
    def stations(self) -> Array:
        return self.origin_m + stations(self.plan.path)

    @cached_property
    def corners_aboard(self) -> Array:
        """`aboard`, with heights in a volume. The way home from a stretch descends to that of the plan's end."""
        if (altitude_m := self.plan.altitude_m) is None or not len(self.aboard):
            return self.aboard
        homeward = sloping(self.aboard[self.reach - 1 :], altitude_m[self.reach], altitude_m[-1])[1:]
        return np.column_stack([self.aboard, np.r_[altitude_m[1 : self.reach + 1], homeward]])

    @property
    def is_all_aboard(self) -> bool:
        return self.reach == len(self.plan.path) - 1

    @property
    def replan_m(self) -> float:
        """The station at which to plan again; endless if the survey ends with this plan."""
        station_m = self.origin_m + self.plan.replan_after_m
        return station_m if station_m < self.stations[-1] - _HAIR_M else math.inf

    def with_first_leg_within(self, most_m: float) -> "Course":
        if len(self.plan.path) < 2 or self.stations[1] - self.origin_m <= most_m + _ON_STATION_M:
            return self
        return replace(self, plan=with_corner_at(self.plan, most_m))

    def loaded(self, guard: Guard, wanted: int, room: int, items_for: Callable[[bool], int]) -> "Course":
        """With about `wanted` mission items of the plan on board, and never more than `room` in all."""
        plan = self.plan
        if len(plan.path) == 1:
            altitude_m = None if plan.altitude_m is None else plan.altitude_m[[0, 0]]
            plan = replace(plan, path=plan.path[[0, 0]], stops=np.zeros(2, bool), altitude_m=altitude_m)
        if self.aim in (Aim.SURVEY, Aim.HOME) and not stops_of(plan)[-2]:
            plan = replace(plan, path=without_last_pivot(plan.path, guard))
        allowed = last = len(plan.path) - 1
        if self.farthest_m < self.stations[-1] - _ON_STATION_M:
            plan = with_corner_at(plan, self.farthest_m - self.origin_m)
            last = len(plan.path) - 1
            allowed = max(int(np.abs(self.origin_m + stations(plan.path) - self.farthest_m).argmin()), 1)
        items = np.cumsum([items_for(bool(stop)) for stop in stops_of(plan)[1:]])
        whole = replace(self, plan=plan, reach=last, aboard=plan.path[1:])
        if self.aim is not Aim.SURVEY and self.aim is not Aim.BACK_OFF and items[-1] < room:
            return whole
        afloat = int(guard.water.contains(plan.path).argmax())
        useful = int(np.searchsorted(items, wanted, "right"))
        if self.aim is Aim.SURVEY and plan.replan_after_m < math.inf:
            # What lies past the next plan's start would only be replaced, and stopping short of it takes two uploads.
            speed_mps = guard.vehicle.speed_mps
            needed_m = max(plan.replan_after_m + _LATE_PLAN_S * speed_mps, _LEAST_STRETCH_S * speed_mps)
            needed = min(int(np.searchsorted(stations(plan.path), needed_m)), last)
            useful = needed if items[needed - 1] <= _STRETCHED * wanted else useful
        for reach in range(min(max(useful, afloat + 1, 2), allowed), 0, -1):
            try:
                way_home = without_last_pivot(guard.way_home(plan.path[reach]), guard)[1:]
            except NoRoute:
                continue
            if allowed == last and items[-1] <= min(items[reach - 1] + len(way_home) + 2, room - 1):
                return whole
            if items[reach - 1] + len(way_home) < room:
                return replace(self, plan=plan, reach=reach, aboard=np.vstack([plan.path[1 : reach + 1], way_home]))
        raise UnsafePlan("the way home has more waypoints than the autopilot can hold")

    def place(self, waypoint: int, role: Role, position: Array, height_m: float | None = None) -> "Place":
        """Where a vehicle is that steers for one of the waypoints on board."""
        corner = min(waypoint + 1, self.reach)
        behind_m, ahead_m = self.stations[corner - 1 : corner + 1]
        if waypoint >= self.reach or role in (Role.CLIMB, Role.END):
            station_m = ahead_m + _HAIR_M
        else:
            to_go_m = float(np.linalg.norm(self.plan.path[corner] - position))
            if height_m is not None and self.plan.altitude_m is not None:  # on a steep leg, the height tells more
                before, target = self.plan.corners[corner - 1 : corner + 1]
                share = math.dist(target, (*position, height_m)) / max(math.dist(before, target), _HAIR_M)
                to_go_m = share * (ahead_m - behind_m)
            station_m = max(ahead_m - max(to_go_m, _HAIR_M), behind_m + _HAIR_M / 2)
        return Place(self, waypoint, role, float(station_m))

    def has_slid_past(self, waypoint: int, position: Array, within_m: float) -> bool:
        """A plain corner of the survey, while braking for an upload. To go back for it would take two pivots."""
        if self.plan.altitude_m is not None:
            return False
        if self.aim is not Aim.SURVEY or waypoint + 1 >= self.reach or stops_of(self.plan)[waypoint + 1]:
            return False
        before, corner = self.plan.path[waypoint : waypoint + 2]
        return math.dist(position, corner) < within_m and bool((position - corner) @ (corner - before) > 0)

    def waypoint_from(self, place: "Place | None", began: "Place | None" = None) -> int:
        """The waypoint to steer for on switching to this course from a place on another.

        `began` is where the vehicle was when this course was laid. Corners that it has rounded since are not driven
        again: on a slow link, going back for them would spend the budget and call for the next upload, for ever.
        """
        if self.aim not in (Aim.SURVEY, Aim.HOME):
            return 0  # these lead back the way it came, or to a place to wait
        waypoint, last = 0, len(self.plan.path) - 2
        if place and place.course.line in (self.line, self.branches_from):
            on_line = place.course.line is self.line
            station_m = place.station_m if on_line else min(place.station_m, self.branch_m + _HAIR_M)
            waypoint = min(max(int(np.searchsorted(self.stations, station_m, "right")) - 1, 0), last)
        if place and began and began.course is place.course and place.course.line is not self.line:
            rounded = place.course.corners_aboard[began.waypoint : place.waypoint]
            waypoint = first_corner_ahead(self.plan.corners, waypoint + 1, rounded) - 1
        return waypoint


@dataclass(frozen=True, eq=False)
class Place:
    course: Course
    waypoint: int
    role: Role
    station_m: float

    @property
    def target(self) -> Array:
        return np.asarray(self.course.aboard[self.waypoint])

    @property
    def target_altitude_m(self) -> float | None:
        """In a volume."""
        return None if self.course.plan.altitude_m is None else float(self.course.corners_aboard[self.waypoint, 2])

    @property
    def overrun(self) -> bool:
        """The stretch on board ran out, and the vehicle has turned for home before the plan does."""
        return self.waypoint >= self.course.reach

    @property
    def is_stop(self) -> bool:
        """The waypoint that it steers for is one to sample at."""
        return not self.overrun and bool(stops_of(self.course.plan)[self.waypoint + 1])

    def may_rest_at(self, position: Array) -> bool:
        """Never on a plain leg: a vehicle that stops a boat's length short of its corner has still not rounded it."""
        is_near = bool(np.linalg.norm(self.target - position) <= _ON_STATION_M)
        return self.role is Role.PREPARE or (self.role is not Role.TRAVEL and is_near)

    def is_homeward(self, way_home_m: float) -> bool:
        """What is left of the course is no more than the way home."""
        return length(self.rest.path) <= 1.02 * way_home_m + _ON_STATION_M

    def is_on_line(self, position: Array) -> bool:
        """On the leg that was checked, as closely as an autopilot keeps to one."""
        before = self.course.aboard[self.waypoint - 1] if self.waypoint else self.course.plan.path[0]
        return bool(shapely.LineString([before, self.target]).distance(shapely.Point(position)) < _ON_LINE_M)

    @cached_property
    def rest(self) -> Plan:
        return self.course.plan.after(self.station_m - self.course.origin_m)

    def aboard_m(self, position: Array) -> float:
        ahead = self.course.corners_aboard[self.waypoint :]
        here = position if ahead.shape[1] == 2 else np.r_[position, self.rest.corners[0, 2]]
        return length(np.vstack([here, ahead]))
