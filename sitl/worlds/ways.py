"""True ways through the water and their cost, on a raster, so that they owe nothing to the daemon's own routes."""

from typing import Any

import numpy as np
import shapely
from scipy import sparse, spatial
from scipy.sparse.csgraph import dijkstra

from agent.arrays import Array
from sitl.autopilot import Body
from sitl.worlds.shores import line_of
from sitl.worlds.water import Water

_CELL_M = 2.0
_CLEARANCE_M, _AFLOAT_M = 1.5, 0.5


class Ways:
    def __init__(self, water: Water, body: Body, speed_mps: float, home: complex) -> None:
        self._water, self._body, self._speed_mps = water, body, speed_mps
        west, south, east, north = water.outline.bounds
        x, y = np.meshgrid(np.arange(west, east, _CELL_M), np.arange(south, north, _CELL_M))
        self._clear = water.deeper_than(_AFLOAT_M) if water.hazards else water.outline.buffer(-_CLEARANCE_M, 2)
        inside = shapely.contains_xy(self._clear, x, y)
        self.cells = (x + 1j * y)[inside]
        xy = np.column_stack([x[inside], y[inside]])
        self.offshore_m = shapely.distance(water.shoreline, shapely.points(xy))
        self._tree = spatial.cKDTree(xy)
        # Neighbours and knight's moves, which are too short to leap any land with its clearance.
        pairs = self._tree.query_pairs(2.3 * _CELL_M, output_type="ndarray")
        self._from, self._to = np.concatenate([pairs, pairs[:, ::-1]]).T
        steps = self.cells[self._to] - self.cells[self._from]
        self._metres, energy = self._graph(abs(steps)), self._graph(self._wh(steps, self.offshore_m[self._from]))
        start = self._cell(home)
        self.home_m: Array = dijkstra(self._metres, indices=start)
        self.out_wh: Array = dijkstra(energy, indices=start)
        self.home_wh: Array = dijkstra(energy.T, indices=start)

    def metres_home(self, at: complex) -> float:
        return float(self.home_m[self._cell(at)])

    def wh_home(self, at: complex) -> float:
        """By the cheapest way, at the survey's speed."""
        return self._body.drain * float(self.home_wh[self._cell(at)])

    def wh_along(self, path: list[complex]) -> float:
        points = shapely.get_coordinates(shapely.segmentize(line_of(path), 5.0)) @ [1, 1j]
        steps, middles = np.diff(points), (points[1:] + points[:-1]) / 2
        nearest = self._tree.query(np.column_stack([middles.real, middles.imag]))[1]
        return self._body.drain * float(self._wh(steps, self.offshore_m[nearest]).sum())

    def between(self, start: complex, end: complex) -> list[complex]:
        """The corners of a way that keeps to mid-channel, as a careful pilot does."""
        weights = abs(self.cells[self._to] - self.cells[self._from]) * (1 + 30 / self.offshore_m[self._to] ** 2)
        before = dijkstra(self._graph(weights), indices=self._cell(end), return_predecessors=True)[1]
        cells = [self._cell(start)]
        while before[cells[-1]] >= 0:
            cells.append(before[cells[-1]])
        return list(map(complex, shapely.get_coordinates(line_of([start, *self.cells[cells]]).simplify(0.8)) @ [1, 1j]))

    def _cell(self, at: complex) -> int:
        return int(self._tree.query((at.real, at.imag))[1])

    def _graph(self, weights: Any) -> Any:
        return sparse.csr_matrix((weights, (self._from, self._to)), (len(self.cells),) * 2)

    def _wh(self, steps: Any, offshore_m: Any) -> Any:
        water, body, metres = self._water, self._body, np.maximum(abs(steps), 1e-9)
        drift = (water.current + body.leeway * water.wind) * (1 if body.flies else water.exposure(offshore_m))
        speeds = np.linspace(0, 3 * self._speed_mps, 60)
        watts = np.interp(abs(self._speed_mps * steps / metres - drift), speeds, [*map(body.cruise_w, speeds)])
        return watts * metres / self._speed_mps / 3600
