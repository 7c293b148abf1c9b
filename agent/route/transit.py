"""The transit water: the outline less the zones and shoals, with the least clearance that the vehicle can hold."""

import math
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import shapely

from agent.arrays import Array
from agent.geo import Area, along, stations
from agent.geo.area import inset, pieces_of

_LEAST_SHARE = 0.35  # of the margin
_TRACKING_M = 2.0  # an autopilot turns about this far before a corner
_WIDER_SHARES = 0.75, 0.55, 0.4, 0.2
_LOOK_EVERY_M = 3.0
_HAIR_M = 1e-3


class _Bound(NamedTuple):
    """Water that a leg keeps to. One from outside has `slant` times its distance, and `slack_m`, to get in."""

    water: Any
    slant: float
    slack_m: float

    def holds(self, start: Array, end: Array, *, docks: bool) -> bool:
        span_m = math.dist(start, end)
        first_m, last_m = self._allowance_m(start), span_m - (self._allowance_m(end) if docks else 0.0)
        if first_m >= last_m:
            return True
        return bool(self.water.covers(shapely.linestrings(start + np.outer([first_m, last_m], end - start) / span_m)))

    def _allowance_m(self, point: Array) -> float:
        if self.water.is_empty or shapely.intersects_xy(self.water, *point):
            return 0.0
        return self.slant * float(self.water.distance(shapely.Point(point))) + self.slack_m


def nearest_in(shape: Any, point: Array) -> Array:
    return np.asarray(shapely.get_coordinates(shapely.shortest_line(shape, shapely.Point(point)))[0])


def least_clearance_m(margin_m: float, turn_radius_m: float) -> float:
    return min(_LEAST_SHARE * margin_m, max(_TRACKING_M, turn_radius_m))


def _prepared(water: Any) -> Any:
    shapely.prepare(water)
    return water


class TransitWater:
    def __init__(self, outline: Any, closed: Any, margin_m: float, turn_radius_m: float, reach_m: float) -> None:
        """`closed` is the zones and shoals. A dock may lie `reach_m` outside the outline."""
        self.outline, self.closed, self.reach_m = outline, closed, reach_m
        self.open = outline if closed.is_empty else outline.difference(closed)
        self.margin_m = margin_m
        self.least_m = least_clearance_m(margin_m, turn_radius_m)
        padded = (_prepared(water.buffer(_HAIR_M, join_style="mitre")) for water in (outline, self.open))
        self._afloat = [_Bound(water, 1.5, 0.3) for water in padded]
        self._clear = _Bound(_prepared(self.open.buffer(_HAIR_M - 0.9 * self.least_m, quad_segs=4)), 2.0, 1.5)

    @property
    def clear_water(self) -> Any:
        """What keeps the least clearance."""
        return self._clear.water

    def outside_m(self, point: Array) -> float:
        water = self._afloat[0].water
        return 0.0 if shapely.intersects_xy(water, *point) else float(water.distance(shapely.Point(point)))

    def is_open(self, point: Array) -> bool:
        return bool(shapely.intersects_xy(self._afloat[1].water, *point))

    def can_get_to(self, point: Array, basin: Any) -> bool:
        return self.is_clear(point, nearest_in(basin, point))

    def is_afloat(self, start: Array, end: Array, *, docks: bool = False) -> bool:
        """Whether a leg stays off the land, zones and shoals. Only one that `docks` may end outside."""
        in_reach = self.outside_m(start) <= self.reach_m
        return in_reach and all(bound.holds(start, end, docks=docks) for bound in self._afloat)

    def is_clear(self, start: Array, end: Array, *, docks: bool = False) -> bool:
        """Whether it also keeps the least clearance from them."""
        return self.is_afloat(start, end, docks=docks) and self._clear.holds(start, end, docks=docks)

    def basin_of(self, point: Array) -> Any | None:
        """All the water that a vehicle can get to from here."""
        return self._joined(point, self._basins)

    def way_to(self, start: Array, goal: Any) -> Array | None:
        """A way from a point to a polygon, as far from the banks as the narrowest place allows."""
        radius_m = 2 * float(goal.distance(shapely.Point(start))) + 8 * self.margin_m + 10
        clearances = [share * self.margin_m for share in _WIDER_SHARES if share * self.margin_m > 1.3 * self.least_m]
        while True:
            # Searching a whole shore takes seconds, and most ways are short.
            window = shapely.box(*(start - radius_m), *(start + radius_m))
            near = self.open.intersection(window)
            for clearance_m in (*clearances, self.least_m):
                if (way := self._search(start, goal, inset(near, clearance_m, closely=True))) is not None:
                    return way
            if window.covers(self.outline.envelope.buffer(self.margin_m)):
                return None
            radius_m *= 3

    @cached_property
    def roomy(self) -> list[Any]:
        """The pieces that keep the whole margin."""
        return pieces_of(inset(self.open, self.margin_m))

    @cached_property
    def _basins(self) -> list[Any]:
        return pieces_of(inset(self.open, self.least_m, closely=True))

    def _joined(self, point: Array, pieces: list[Any]) -> Any | None:
        by_distance = sorted(pieces, key=shapely.Point(point).distance)[:3]
        return next((piece for piece in by_distance if self.can_get_to(point, piece)), None)

    def _search(self, start: Array, goal: Any, water: Any) -> Array | None:
        piece = self._joined(start, [piece for piece in pieces_of(water) if piece.intersects(goal)])
        if piece is None:
            return None
        entry = nearest_in(piece, start)
        if self.is_open(start) and math.dist(start, entry) > 2 * self.margin_m + 3:
            return None  # a long straight leg could graze the bank, where a narrower way would keep to the middle
        router, goal = Area(piece).router, piece.intersection(goal)
        way = router.route(entry, nearest_in(goal, entry))
        # The goal's nearest point may lie across the land, so turn for it at the first place with a clear view.
        reached = stations(way)
        for station_m in np.union1d(reached, np.arange(0, reached[-1], max(_LOOK_EVERY_M, reached[-1] / 50))):
            here = along(way, station_m)
            if router.clear(here, end := nearest_in(goal, here)):
                break
        way = np.vstack([start, router.route(entry, end)])
        return way[np.r_[True, np.linalg.norm(np.diff(way, axis=0), axis=1) > _HAIR_M]]
