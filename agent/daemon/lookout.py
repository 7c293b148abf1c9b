"""Watches the track and the soundings for shoals, gaps in the data, and a vehicle that gets nowhere."""

import math
from collections import deque

import numpy as np
import shapely

from agent.arrays import Array
from agent.flags import Flag
from agent.geo import cut, length
from agent.survey.record.store import Sample

_TRAIL_STEP_M = 2.0
_TRAIL_POINTS = 1500
_SHOAL_READINGS = 3
_SHOAL_S = 0.7  # a fish or a weed is passed sooner
_NOTICED_WITHIN_S = 5.0
_STUCK_S = 30.0
_STUCK_M = 3.0


class Lookout:
    def __init__(self, min_depth_m: float | None) -> None:
        self.gap: Array | None = None
        """Track that was driven blind, from its end back to its beginning, until someone takes it."""
        self._min_depth_m = min_depth_m
        self._trail: deque[tuple[float, float, float]] = deque(maxlen=_TRAIL_POINTS)
        self._shallow: list[float] = []
        self._blind_since_s: float | None = None
        self._best: tuple[float, Array, Array] | None = None

    def follow(self, now: float, position: Array) -> None:
        if not self._trail or math.dist(self._trail[-1][1:], position) >= _TRAIL_STEP_M:
            self._trail.append((now, float(position[0]), float(position[1])))

    def way_back(self, position: Array, distance_m: float = math.inf, since_s: float = -math.inf) -> Array:
        """The way that the vehicle came, from where it is."""
        points = [position, *((x, y) for time_s, x, y in reversed(self._trail) if time_s >= since_s)]
        line = shapely.LineString([position, *cut(np.array(points), distance_m)[0]])
        return np.asarray(shapely.get_coordinates(line.simplify(1.0, preserve_topology=False)))

    def sees_shoal(self, samples: list[Sample]) -> bool:
        if self._min_depth_m is None:
            return False
        for sample in samples:
            if sample.quantity == "depth" and sample.value is not None and not sample.flags & ~Flag.NO_WATER_LEVEL:
                self._shallow = [*self._shallow[-50:], sample.time_s] if sample.value < self._min_depth_m else []
        return len(self._shallow) >= _SHOAL_READINGS and self._shallow[-1] - self._shallow[0] >= _SHOAL_S

    def blind_s(self, now: float, position: Array, blind: bool) -> float:
        """For how long the sensor has failed. Its recovery leaves a `gap`."""
        if blind:
            self._blind_since_s = now if self._blind_since_s is None else self._blind_since_s
            return now - self._blind_since_s
        if self._blind_since_s is not None:
            gap = self.way_back(position, since_s=self._blind_since_s - _NOTICED_WITHIN_S)
            self.gap = gap if length(gap) > 10 * _TRAIL_STEP_M else self.gap
        self._blind_since_s = None
        return 0.0

    def lose_sight(self) -> None:
        """Time out of touch is no evidence of being stuck."""
        self._best = None

    def is_stuck(self, now: float, position: Array, target: Array | None) -> bool:
        """Whether it has long come no nearer to its waypoint. `target` is None when it is not meant to move."""
        if target is None:
            self._best = None
            return False
        # Measured from a place, not as a distance to go, since a replan may change the waypoint meanwhile.
        _, mark, aimed_at = self._best = self._best or (now, position, target)
        nearer = math.dist(position, target) < math.dist(mark, target) - _STUCK_M
        if nearer or (math.dist(aimed_at, target) > 1 and math.dist(mark, position) > _STUCK_M):
            self._best = now, position, target
        return now - self._best[0] > _STUCK_S
