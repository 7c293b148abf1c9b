"""The track of this outing, which is always a way home."""

import math
from collections import deque

import numpy as np
import shapely

from agent.arrays import Array
from agent.geo.paths import cut, line_of

_STEP_M = 2.0
_MOST_POINTS = 30_000
_RECENT_POINTS, _DEAD_END_POINTS = 100, 30
_TOLERANCE_M, _FIRST_LEG_M = 0.5, 3.0


def simplified(path: Array) -> Array:
    return np.asarray(shapely.get_coordinates(line_of(path).simplify(_TOLERANCE_M, preserve_topology=False)))


def without_loops(path: Array) -> Array:
    """Where the path comes back to a place, what lies between is left out."""
    cells = [(x, y) for x, y in np.floor(path / _STEP_M).tolist()]
    last = {cell: index for index, cell in enumerate(cells)}
    kept, index = [], 0
    while index < len(path):
        kept += sorted({index, last[cells[index]]})
        index = kept[-1] + 1
    return path[kept]


class Trail:
    def __init__(self) -> None:
        self._points: deque[tuple[float, float, float]] = deque(maxlen=_MOST_POINTS)

    def follow(self, time_s: float, position: Array) -> None:
        if not self._points or math.dist(self._points[-1][1:], position) >= _STEP_M:
            self._points.append((time_s, float(position[0]), float(position[1])))

    def clear(self) -> None:
        self._points.clear()

    def points(self) -> Array:
        return np.array(self._points).reshape(-1, 3)[:, 1:]

    def up_to(self, position: Array) -> Array:
        """Its points, less the dead end that it has just backed out of."""
        points = self.points()
        first = max(len(points) - _DEAD_END_POINTS, 0)
        passed = np.flatnonzero(np.linalg.norm(points[first:] - position, axis=1) <= _STEP_M)
        return points[: first + passed[0]] if len(passed) else points

    def way_off_a_shoal(self, position: Array, distance_m: float) -> Array:
        """The way that it came, less any dead end that it has backed out of already."""
        behind = self.points()[:-_RECENT_POINTS:-1]
        # A corner that is a step away would be missed in the turn, and call for a second one.
        is_apart = np.linalg.norm(behind - position, axis=1) > _FIRST_LEG_M
        recent = cut(np.vstack([position, behind[is_apart.argmax() if len(behind) else 0 :]]), 3 * distance_m)[0]
        return simplified(cut(without_loops(recent), distance_m)[0])

    def way_back(self, position: Array, distance_m: float = math.inf, since_s: float = -math.inf) -> Array:
        """The way that the vehicle came, from where it is."""
        points = [position, *((x, y) for time_s, x, y in reversed(self._points) if time_s >= since_s)]
        return simplified(cut(np.array(points), distance_m)[0])
