"""Divides water among springs by the flow from them.

Each vehicle is a spring as strong as its capacity, and every cell drains as much as it needs surveying. The water
that one spring feeds is connected, reaches back to the spring, and holds just its part of the need. From one launch
the basins fan out side by side, so no vehicle has to cross another's on its way out or home.
"""

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse import csgraph
from scipy.sparse.linalg import splu

from agent.arrays import Array, Indices, Mask
from agent.geo import Area, Grid

_CELLS_A_SIDE = 130
_MOST_CELLS = 1_000_000  # a thin river fills little of its bounding box
_CORRECTIONS = 6
_CORRECTION_STRIDE = 7
_GOOD_ENOUGH = 0.05


class Raster:
    """The cells that touch the water, numbered, with the flow and the routes among them."""

    def __init__(self, water: Area) -> None:
        west, south, east, north = water.bounds
        cell_m = max(water.side_m / _CELLS_A_SIDE, float(np.sqrt((east - west) * (north - south) / _MOST_CELLS)))
        self.grid = Grid.covering(tuple(np.add(water.bounds, np.array([-3, -3, 3, 3]) * cell_m)), cell_m)
        centres = self.grid.centres()
        touched = Area.piece_of(water.polygon.buffer(0.72 * cell_m, quad_segs=4)).contains(centres)
        pieces = ndimage.label(touched.reshape(self.grid.shape))[0]
        self.wet: Mask = pieces == np.bincount(pieces[pieces > 0]).argmax()
        self.xy: Array = centres[self.wet.ravel()]
        self.afloat = water.contains(self.xy)
        self.offshore_m: Array = ndimage.distance_transform_edt(self.wet)[self.wet] * cell_m
        self._number = np.full(self.grid.shape, -1)
        self._number[self.wet] = np.arange(len(self.xy))
        self._closest = self._number[tuple(ndimage.distance_transform_edt(~self.wet, return_indices=True)[1])]
        # By axis and then by side; a cell at the shore is its own neighbour there, so nothing flows.
        self._beside = np.array([[self._step(0, -1), self._step(0, 1)], [self._step(-1, 0), self._step(1, 0)]])
        cells = np.arange(len(self.xy))
        ahead = np.concatenate(
            [self._step(*step) for step in ((0, 1), (1, 0), (1, 1), (1, -1), (1, 2), (2, 1), (1, -2), (2, -1))]
        )
        self._edges = np.array([np.tile(cells, 8), ahead])[:, np.tile(cells, 8) != ahead]
        self._edge_m = np.linalg.norm(self.xy[self._edges[0]] - self.xy[self._edges[1]], axis=1)

    def _step(self, north: int, east: int) -> Indices:
        there = np.roll(self._number, (-north, -east), axis=(0, 1))[self.wet]
        return np.where(there < 0, np.arange(len(there)), there)

    def cells_at(self, xy: Array) -> Indices:
        grid = self.grid
        column, row = ((np.atleast_2d(xy) - [grid.west, grid.south]) // grid.cell_m).astype(int).T
        return np.asarray(self._closest[row.clip(0, grid.rows - 1), column.clip(0, grid.columns - 1)])

    def spread(self, values: Array | Indices | Mask) -> Array:
        """Onto the whole grid: land takes after the nearest water."""
        return np.asarray(values[self._closest])

    def nearest_of(self, cells: Indices) -> Indices:
        """For every cell, the one of these that is nearest over water."""
        graph = sparse.csr_array((self._edge_m, tuple(self._edges)), shape=(len(self.xy),) * 2)
        found = csgraph.dijkstra(graph, directed=False, indices=cells, return_predecessors=True, min_only=True)
        return np.asarray(found[2])

    def routes(self, origins: Indices, toll: Array | None = None) -> tuple[Array, Indices]:
        """For each origin, every cell's distance and the next cell toward the origin. `toll` scales each metre."""
        cost = self._edge_m if toll is None else self._edge_m * toll[self._edges].mean(axis=0)
        graph = sparse.csr_array((cost, tuple(self._edges)), shape=(len(self.xy),) * 2)
        distance_m, onward = csgraph.dijkstra(graph, directed=False, indices=origins, return_predecessors=True)
        return distance_m, onward

    def basins(self, springs: Indices, strength: Array, need: Array) -> Indices:
        """Each cell's spring. `springs` gives, for each cell, the spring that wells up in it, or -1."""
        wanted = strength / strength.sum()
        welling, size = springs >= 0, np.bincount(springs[springs >= 0])
        # Walls between springs that touch make each flow out by its own mouth.
        every, across = np.arange(len(springs)), springs[self._beside]
        beside = np.where(welling & (across >= 0) & (across != springs), every, self._beside)
        links = sparse.csc_array((np.ones(4 * len(every)), (np.tile(every, 4), beside.ravel())))
        solve = splu(sparse.csc_array(sparse.eye_array(len(every)) * (4 + 1e-10) - links)).solve

        def traced(strength: Array, cells: Indices) -> Indices:
            source = np.where(welling, (strength / strength.sum() / size)[springs], 0)
            return _upstream(solve(source - need / need.sum()), beside, springs, cells)

        # A spring also catches what flows past it from another, which a few corrections make up for.
        some, best = every[::_CORRECTION_STRIDE], (np.inf, wanted)
        for _ in range(_CORRECTIONS):
            fed = np.bincount(traced(strength, some), need[some], len(wanted)) / need[some].sum()
            best = min(best, (float(abs(fed - wanted).sum()), strength), key=lambda each: each[0])
            if best[0] < _GOOD_ENOUGH:
                break
            strength = strength * np.clip(wanted / (fed + 1e-9), 0.5, 2)
        return traced(best[1], every)


def _upstream(potential: Array, beside: Indices, springs: Indices, cells: Indices) -> Indices:
    """Follows each cell's water back, exactly from face to face, by Pollock's method."""
    faces = (potential[beside] - potential) * np.array([-1, 1])[:, None]
    owner, going, place = springs[cells], np.arange(len(cells)), np.full((2, len(cells)), 0.5)
    for _ in range(len(springs)):
        unfound = owner[going] < 0
        going, cells, place = going[unfound], cells[unfound], place[:, unfound]
        if not len(going):
            break
        low, high = faces[:, 0, cells], faces[:, 1, cells]
        slope = np.where(abs(high - low) < 1e-14, 1e-14, high - low)
        speed = low + slope * place
        onward = speed > 0
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            time = np.log1p(slope * (onward - place) / speed) / slope
            time[~(np.where(onward, high, low) * speed > 0) | np.isnan(time)] = np.inf
            axis, each = time.argmin(axis=0), np.arange(len(cells))
            place = np.nan_to_num(place + speed * np.expm1(slope * time[axis, each]) / slope, nan=0.5).clip(0, 1)
        side = onward[axis, each].astype(int)
        place[axis, each] = 1 - side
        # Water that stands quite still goes the steepest way.
        still = np.flatnonzero(np.isinf(time[axis, each]))
        axis[still], side[still] = np.divmod(potential[beside[..., cells[still]]].reshape(4, -1).argmax(0), 2)
        cells = beside[axis, side, cells]
        owner[going] = springs[cells]
    return np.maximum(owner, 0)
