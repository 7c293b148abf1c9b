"""Where the vehicle joins a new course, given how far it has come on the old one during the upload."""

import math
from collections.abc import Callable

import numpy as np

from agent.arrays import Array
from agent.route.course import Aim, Course, Place
from agent.route.water import NavigableWater
from hardware.craft import Craft
from hardware.exchange import ExchangeError, Failure
from hardware.items import Role

_LONGEST_WAIT_S = 4.0


class CourseEntry:
    def __init__(
        self,
        course: Course,
        water: NavigableWater,
        place_of: Callable[[Array], Place | None],
        craft: Craft,
        speed_mps: float,
        left_m: Callable[[], float] = lambda: math.inf,
    ) -> None:
        self._left_m = left_m
        self.waited_s = 0.0
        self._course, self._water, self._craft = course, water, craft
        self._place_of = place_of
        self._near_m = 2 + speed_mps * (0.5 + craft.clock.round_trip_s)
        self._since_s: float | None = None
        self._began = None if (start := self._position()) is None else place_of(start)

    def ready(self) -> bool:
        self._since_s = self._craft.now if self._since_s is None else self._since_s
        self.waited_s = self._craft.now - self._since_s
        position, place = self._here()
        if place and place.is_stop and place.role is not Role.TRAVEL:
            return bool(np.linalg.norm(place.target - position) > self._near_m)
        if place is None or Aim.PAUSE in (place.course.aim, self._course.aim):
            return True
        # The order could arrive just after the corner is passed, and send the vehicle back to it.
        target = self._course.plan.path[1 + self._next_waypoint(position, place)]
        return self.waited_s > _LONGEST_WAIT_S or bool(np.linalg.norm(target - position) > self._near_m)

    def waypoint(self) -> int:
        position, place = self._here()
        if place and place.course is self._course:
            return place.waypoint
        waypoint = self._next_waypoint(position, place)
        if waypoint < self._course.reach:
            joined = self._course.place(waypoint, Role.TRAVEL, position)
            is_safe = joined.is_on_line(position) or self._water.leg_is_safe(position, joined.target)
            if is_safe and self._is_affordable(position, place, joined):
                return waypoint
        raise ExchangeError(Failure.OVERTAKEN, "mission swap")

    def _is_affordable(self, position: Array, place: Place | None, joined: Place) -> bool:
        """If the old stretch ran out during a slow upload, the way back to the new one was never paid for."""
        has_run_out = place and place.overrun and self._began and not self._began.overrun
        return not has_run_out or self._course.aim is not Aim.SURVEY or joined.aboard_m(position) <= self._left_m()

    def _next_waypoint(self, position: Array, place: Place | None) -> int:
        waypoint = self._course.waypoint_from(place, self._began)
        return waypoint + self._course.has_slid_past(waypoint, position, self._near_m)

    def _position(self) -> Array | None:
        fix = self._craft.telemetry.fix(self._craft.now)
        return self._water.frame.to_xy(fix.lat, fix.lon) if fix else None

    def _here(self) -> tuple[Array, Place | None]:
        if (position := self._position()) is None:
            raise ExchangeError(Failure.TIMEOUT, "position for a mission swap")
        return position, self._place_of(position)
