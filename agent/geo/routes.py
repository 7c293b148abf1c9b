"""Shortest routes over water, on the visibility graph of the shore's headlands."""

from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import scipy
import shapely
from scipy import sparse
from scipy.sparse import csgraph

from agent.arrays import Array, Indices, Mask


def _cross(a: Array, b: Array) -> Array:
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]


class Router:
    """Exact shortest paths inside a polygon. Get one from `Area.router`; all points must be inside."""

    def __init__(self, polygon: Any, padded: Any) -> None:
        self._water = padded
        self._slack_m = 1e-5 * polygon.area**0.5  # more than a point that counts as inside can be ashore
        rings = [shapely.get_coordinates(ring)[:-1] for ring in (polygon.exterior, *polygon.interiors)]
        corners = np.vstack(rings)
        before = np.vstack([np.roll(ring, 1, axis=0) - ring for ring in rings])
        after = np.vstack([np.roll(ring, -1, axis=0) - ring for ring in rings])
        # Water is on the left of every ring, and a shortest path bends only where the shore turns right.
        headland = _cross(before, after) > 0
        self._corners = corners[headland]
        self._before, self._after = (
            side[headland] / np.linalg.norm(side[headland], axis=1, keepdims=True) for side in (before, after)
        )
        self._seen_from = lru_cache(maxsize=4096)(self._look)
        self._tree_to = lru_cache(maxsize=64)(self._search)

    @property
    def headlands(self) -> Array:
        """The corners of the shore that a shortest path can bend round."""
        return self._corners

    def clear(self, a: Array, b: Array) -> Mask:
        """Whether each straight leg from `a` to `b` stays on the water. The two broadcast."""
        ends = np.stack(np.broadcast_arrays(a, b), axis=-2)
        if not ends.size:
            return np.zeros(ends.shape[:-2], bool)
        return np.asarray(shapely.contains_properly(self._water, shapely.linestrings(ends)))

    def route(self, a: Array, b: Array) -> Array:
        """The shortest path, with both ends."""
        if self.clear(a, b):
            return np.array([a, b], float)
        seen, reach = self._seen_from(*a)
        remaining, onward = self._tree_to(*b)
        if not len(seen) or not np.isfinite(remaining[seen]).any():
            raise ValueError(f"no route over water from {a} to {b}: both must be inside the area")
        hops = [seen[np.argmin(reach + remaining[seen])]]
        while onward[hops[-1]] != len(self._corners):
            hops.append(onward[hops[-1]])
        return np.vstack([a, self._corners[hops], b])

    def through(self, points: Array) -> Array:
        """The points in order, with a detour wherever a leg would cross land."""
        parts = [points[:1]]
        for index, clear in enumerate(self.clear(points[:-1], points[1:])):
            leg = points[index : index + 2]
            parts.append(leg[1:] if clear else self.route(leg[0], leg[1])[1:])
        return np.vstack(parts)

    def distances(self, origins: Array, targets: Array | None = None) -> Array:
        """Lengths of the shortest paths, one row an origin. With no targets, among the origins."""
        targets = origins if targets is None else targets
        apart: Array = scipy.spatial.distance.cdist(origins, targets)
        if not len(self._corners):
            return apart
        blocked = np.array([~self.clear(origin, targets) for origin in origins]).reshape(apart.shape)
        rows = np.flatnonzero(blocked.any(axis=1))
        to_corners = np.array([self._tree_to(*origins[row])[0] for row in rows])
        for column in np.flatnonzero(blocked.any(axis=0)):
            seen, reach = self._seen_from(*targets[column])
            detours = (to_corners[:, seen] + reach).min(axis=1, initial=np.inf)
            apart[rows, column] = np.where(blocked[rows, column], detours, apart[rows, column])
        return apart

    def _grazes(self, corner: Indices, direction: Array) -> Mask:
        """Whether a line touches a headland without cutting into it."""
        sides = _cross(direction, self._before[corner]) * _cross(direction, self._after[corner])
        reach = np.linalg.norm(direction, axis=-1)
        return np.asarray(sides >= -reach * (1e-6 * reach + self._slack_m))

    def _look(self, x: float, y: float) -> tuple[Indices, Array]:
        point = np.array([x, y])
        every = np.arange(len(self._corners))
        seen = every[self._grazes(every, self._corners - point)]
        seen = seen[self.clear(point, self._corners[seen])]
        return seen, np.linalg.norm(self._corners[seen] - point, axis=1)

    @cached_property
    def _graph(self) -> Any:
        count = len(self._corners)
        firsts, seconds = [np.zeros(0, int)], [np.zeros(0, int)]
        for corner in range(count - 1):
            others = np.arange(corner + 1, count)
            direction = self._corners[others] - self._corners[corner]
            others = others[self._grazes(np.array([corner]), direction) & self._grazes(others, direction)]
            seconds.append(others[self.clear(self._corners[corner], self._corners[others])])
            firsts.append(np.full(len(seconds[-1]), corner))
        a, b = np.concatenate(firsts + seconds), np.concatenate(seconds + firsts)
        weights = np.linalg.norm(self._corners[a] - self._corners[b], axis=1) + 1e-9
        return sparse.csr_array((weights, (a, b)), shape=(count, count))

    def _search(self, x: float, y: float) -> tuple[Array, Indices]:
        """Each headland's distance to a point, and the next headland on the way there."""
        seen, reach = self._seen_from(x, y)
        graph, count = self._graph, len(self._corners)
        parts = (
            np.r_[graph.data, reach + 1e-9],
            np.r_[graph.indices, seen],
            np.r_[graph.indptr, graph.nnz + len(seen)],
        )
        joined = sparse.csr_array(parts, shape=(count + 1, count + 1))
        distance, onward = csgraph.dijkstra(joined, indices=count, return_predecessors=True)
        return distance[:count], onward
