"""The ways between the survey water and what lies outside it: the launch, and a vehicle in a creek or a bay."""

import math
from collections import deque
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Protocol

import numpy as np
import shapely

from agent.arrays import Array
from agent.geo import Area, along, cut, length
from agent.route.errors import NoRoute
from agent.route.trail import Trail, simplified, without_loops
from agent.route.transit import TransitWater

_ON_TRACK_M = 1.0
_LEAP_M = 12.0  # between two points of a trail: the vehicle was out of sight, and may have gone any way
_STRAYED_M = 3.0
_HAIR_M = 1e-3


class Approaches(Protocol):
    @property
    def from_home(self) -> Array:
        """The way from the launch to the survey water."""

    def way_in(self, position: Array) -> Array:
        """From a position to the survey water. Raises NoRoute."""

    def short_way_home(self, position: Array) -> Array | None:
        """For a position that is nearer home than the survey water is."""

    def is_clear(self, start: Array, end: Array) -> bool:
        """For a leg that is not all in the survey water."""

    def to_survey(self, path: Array) -> slice:
        """The corners of a plan that are the planner's, and not those of an approach."""


class StraightApproaches:
    """For water that is known by its survey area alone: whatever is outside joins it by the shortest leg."""

    def __init__(self, water: Area, home: Array) -> None:
        self._water = water
        self.from_home: Array = np.array([home, water.nearest(home)])

    def way_in(self, position: Array) -> Array:
        return np.array([position, self._water.nearest(position)])

    def short_way_home(self, position: Array) -> Array | None:
        return None

    def is_clear(self, start: Array, end: Array) -> bool:
        ends = np.array([start, end])
        joins = np.linalg.norm(self._water.nearest(ends) - ends[::-1], axis=1) <= 1e-7 * self._water.side_m
        return bool(joins.any())

    def to_survey(self, path: Array) -> slice:
        return slice(None)


@dataclass(frozen=True)
class _Lane:
    """A known way into the survey water."""

    path: Array
    is_driven: bool = False

    @cached_property
    def swath(self) -> Any:
        return shapely.LineString(self.path).buffer(2 * _ON_TRACK_M)


class TransitApproaches:
    """Each is found in the transit water, or else along the trail."""

    def __init__(self, water: Area, home: Array, transit: TransitWater, trail: Trail, driven: Array | None) -> None:
        """`driven` is a track from home to the survey water, for a launch with no other way."""
        self._water, self._home, self._transit, self._trail = water, home, transit, trail
        self._lanes: deque[_Lane] = deque(maxlen=4)
        self._failed_at: Array | None = None
        self._near_m = max(transit.margin_m, 3.0)
        if driven is None:
            found = self._short_leg(home)
            found = self._search(home) if found is None else found
            self._home_lane = _Lane(np.array([home, water.nearest(home)]) if found is None else found)
        else:
            self._home_lane = _Lane(self._until_afloat(without_loops(driven)), is_driven=True)

    @property
    def from_home(self) -> Array:
        return self._home_lane.path

    def way_in(self, position: Array) -> Array:
        if self._water.contains(position):
            return position[None]
        has_strayed = self._transit.outside_m(position) > _STRAYED_M
        if not has_strayed and (way := self._short_leg(position)) is not None:
            return way
        for lane in (self._home_lane, *self._lanes):
            if (way := self._along(lane, position)) is not None:
                return way
        if self._failed_at is None or math.dist(self._failed_at, position) > _STRAYED_M:
            # Beyond the outline nothing is known of the water, but for what has been driven.
            for is_driven in (has_strayed, not has_strayed):
                if (way := self._by_trail(position) if is_driven else self._search(position)) is not None:
                    self._lanes.appendleft(_Lane(way, is_driven))
                    return way
            self._failed_at = position
        raise NoRoute("there is no way over water from the vehicle to its launch")

    def retrace(self, position: Array) -> Array:
        """Back along the trail, through whatever zone or shoal has closed it since. Raises NoRoute."""
        if (way := self._by_trail(position, through_closed=True)) is None:
            raise NoRoute("the track that led here is not known")
        return way

    def short_way_home(self, position: Array) -> Array | None:
        if self._water.contains(position):
            return None
        return self._along(replace(self._home_lane, path=self.from_home[::-1]), position)

    def is_clear(self, start: Array, end: Array) -> bool:
        if self._transit.is_clear(start, end, docks=math.dist(end, self._home) < _HAIR_M):
            return True
        leg = shapely.LineString([start, end])
        return any(lane.is_driven and lane.swath.covers(leg) for lane in (self._home_lane, *self._lanes))

    def to_survey(self, path: Array) -> slice:
        afloat = np.flatnonzero(self._water.contains(path))
        return slice(afloat[0], afloat[-1] + 1) if len(afloat) else slice(0)

    def _short_leg(self, position: Array) -> Array | None:
        entry = self._water.nearest(position)
        is_short = math.dist(position, entry) <= self._transit.outside_m(position) + 2 * self._near_m
        return np.array([position, entry]) if is_short and self._transit.is_clear(position, entry) else None

    def _search(self, position: Array) -> Array | None:
        basin = self._transit.basin_of(position)
        if basin is None or not basin.intersects(self._water.polygon):
            return None
        way = self._transit.way_to(position, self._water.polygon)
        return None if way is None else np.vstack([way[: max(len(way) - 1, 1)], self._water.nearest(way[-1])])

    def _along(self, lane: _Lane, position: Array) -> Array | None:
        """The rest of a lane, for a position beside it."""
        line, point = shapely.LineString(lane.path), shapely.Point(position)
        if (off_m := line.distance(point)) > self._near_m:
            return None
        rest = cut(lane.path, line.project(point))[1]
        for way in (np.vstack([position, rest[min(1, len(rest) - 1) :]]), np.vstack([position, rest])):
            if self.is_clear(way[0], way[1]) and (off_m < _HAIR_M or all(map(self.is_clear, way[1:3], way[2:3]))):
                return way
        return None

    def _by_trail(self, position: Array, *, through_closed: bool = False) -> Array | None:
        back = without_loops(np.vstack([position, self._trail.points()[::-1]]))
        if not self._water.contains(back).any():
            if math.dist(back[-1], self._home) > self._near_m:
                return None
            out_m = length(self.from_home)
            back = np.vstack([back, along(self.from_home, np.linspace(0, out_m, round(out_m) + 2))])
        back = back[: int(self._water.contains(back).argmax()) + 1]
        leaps = np.flatnonzero(np.linalg.norm(np.diff(back, axis=0), axis=1) > _LEAP_M)
        if not all(self._transit.outline.covers(shapely.LineString(back[leap : leap + 2])) for leap in leaps):
            return None
        way = simplified(back)
        crossed = shapely.LineString(way).intersection(self._transit.closed)
        # It may have to get out of a zone or a shoal, but not into one.
        leaving = crossed.intersection(
            shapely.LineString(cut(way, 1.001 * crossed.length + _HAIR_M)[0]).buffer(_HAIR_M)
        )
        return way if through_closed or crossed.length - leaving.length < _ON_TRACK_M else None

    def _until_afloat(self, path: Array) -> Array:
        afloat = self._water.contains(path)
        if afloat.any():
            return simplified(path[: int(afloat.argmax()) + 1])
        return np.vstack([simplified(path), self._water.nearest(path[-1])])
