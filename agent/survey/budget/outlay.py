"""How far along a course the vehicle can go and still pay for the way home from there."""

import math
from functools import cached_property

import numpy as np

from agent.arrays import Array
from agent.geo import stations
from agent.route.course import Course, stops_of
from agent.route.errors import NoRoute
from agent.route.water import NavigableWater
from agent.survey.budget.limits import Allowance, metres_by_heading
from agent.survey.budget.prices import SECTORS, by_heading

_MOST_CORNERS = 120


class Outlay:
    """The metres by heading to each corner and home from it. Prices change often, and these do not."""

    def __init__(self, course: Course, water: NavigableWater) -> None:
        self.course, self._water = course, water
        self._path, self._stations = course.plan.path[:_MOST_CORNERS], course.stations[:_MOST_CORNERS]
        stops_m = stops_of(course.plan)[1:_MOST_CORNERS, None] * water.guard.vehicle.stop_cost_m
        if course.plan.altitude_m is not None:
            stops_m += (np.diff(stations(course.plan.corners[:_MOST_CORNERS])) - np.diff(self._stations))[:, None]
        legs = by_heading(np.diff(self._path, axis=0)) + stops_m / SECTORS
        self._ahead = np.vstack([np.zeros(SECTORS), legs.cumsum(axis=0)])

    def farthest_m(self, from_m: float, allowances: list[Allowance]) -> float:
        """The last station that every limit allows; endless if they allow all."""
        return min((self._farthest_m(from_m, each) for each in allowances), default=math.inf)

    @cached_property
    def _home(self) -> Array:
        ways = []
        for corner in self._path:
            try:
                ways.append(metres_by_heading(self._water.guard.way_home(corner)))
            except NoRoute:
                ways.append(np.zeros(SECTORS))  # nothing is ever made to turn home from here
        return np.array(ways)

    def _farthest_m(self, from_m: float, allowance: Allowance) -> float:
        ahead = self._ahead @ allowance.ahead
        ahead -= np.interp(from_m, self._stations, ahead)
        if ahead[-1] + 2 * self._water.farthest_m * allowance.homeward.max() <= allowance.amount:
            return self._end_m
        costs, onward = ahead + self._home @ allowance.homeward, self._stations > from_m
        reached = np.r_[from_m, self._stations[onward]]
        costs = np.r_[np.interp(from_m, self._stations, costs), costs[onward]]
        # What makes the way home no dearer than it is already is always allowed.
        most = max(allowance.amount, 1.02 * costs[0]) + 1e-9
        if not (costs > most).any():
            return self._end_m
        over = int((costs > most).argmax())
        return float(np.interp(most, costs[over - 1 : over + 1], reached[over - 1 : over + 1]))

    @property
    def _end_m(self) -> float:
        return math.inf if len(self._path) == len(self.course.plan.path) else float(self._stations[-1])
