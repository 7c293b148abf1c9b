"""The clearance wherever the boat has been, one figure for each small cell."""

import math
from typing import NamedTuple

import numpy as np

from agent.arrays import Array

_CELL_M = 2.0
_ANOTHER_PASS_S = 15.0


class _Cell(NamedTuple):
    x: float
    y: float
    depth_m: float
    """The latest, below the datum."""
    time_s: float
    least_m: float
    """On the latest pass."""
    least_before_m: float
    """On this outing's earlier passes."""


class Soundings:
    def __init__(self) -> None:
        self.level_m = 0.0
        """The surface above the datum, now."""
        self.outing_s = -math.inf
        """When this outing began. The water may have stood higher before, with no gauge to say so."""
        self._cells: dict[tuple[int, int], _Cell] = {}

    def add(self, time_s: float, position: Array, clearance_m: float, least_m: float = -math.inf) -> None:
        """However little water there is, later passes are told of no less than `least_m`."""
        x, y, depth_m = float(position[0]), float(position[1]), clearance_m - self.level_m
        key = math.floor(x / _CELL_M), math.floor(y / _CELL_M)
        least_m, before_m = max(depth_m, least_m - self.level_m), math.inf
        if (old := self._cells.get(key)) and old.time_s >= self.outing_s:
            if time_s - old.time_s < _ANOTHER_PASS_S:
                least_m, before_m = min(old.least_m, least_m), old.least_before_m
            else:
                before_m = min(old.least_m, old.least_before_m)
        self._cells[key] = _Cell(x, y, depth_m, time_s, least_m, before_m)

    def least_before(self, position: Array, within_m: float, now: float) -> float | None:
        """The least clearance, as it would be now, that an earlier pass of this outing found near a place."""
        x, y = position.tolist()
        columns, rows = (
            range(math.floor((each - within_m) / _CELL_M), math.floor((each + within_m) / _CELL_M) + 1)
            for each in (x, y)
        )
        near = (self._cells.get((column, row)) for column in columns for row in rows)
        least_m = min(
            (
                min(cell.least_before_m, cell.least_m if now - cell.time_s >= _ANOTHER_PASS_S else math.inf)
                for cell in near
                if cell and cell.time_s >= self.outing_s and math.hypot(cell.x - x, cell.y - y) <= within_m
            ),
            default=math.inf,
        )
        return None if least_m == math.inf else least_m + self.level_m

    def table(self) -> Array:
        """Rows of x, y, the clearance as it would be now, and the time. Another thread may ask."""
        cells = np.array(list(self._cells.values())).reshape(-1, len(_Cell._fields))
        return np.asarray(cells[:, :4] + [0, 0, self.level_m, 0])
