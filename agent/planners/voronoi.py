"""The Voronoi diagram of samples in a convex region of two or three dimensions, and how evenly they are spread."""

import itertools
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.spatial import ConvexHull, HalfspaceIntersection, QhullError

from agent.arrays import Array, Indices


class Graph(NamedTuple):
    vertices: Array
    edges: Indices
    """Rows of two vertex numbers."""


class Polytope:
    """The convex hull of some corners."""

    def __init__(self, corners: Array) -> None:
        self._centre, self._size = corners.mean(axis=0), float(np.ptp(corners, axis=0).max())
        planes = ConvexHull((corners - self._centre) / self._size).equations
        self._faces = planes[np.unique(planes.round(9), axis=0, return_index=True)[1]]
        self.corners = corners

    @classmethod
    def box(cls, low: Array, high: Array) -> "Polytope":
        return cls(np.array(list(itertools.product(*zip(low, high, strict=True))), float))

    def contains(self, points: Array) -> Array:
        local = (points - self._centre) / self._size
        return np.asarray((local @ self._faces[:, :-1].T + self._faces[:, -1] <= 1e-9).all(axis=1))

    def diagram(self, samples: Array) -> Graph:
        """The bounded diagram: the region's own corners and edges are part of it.

        >>> square = Polytope.box(np.zeros(2), np.ones(2))
        >>> [len(part) for part in square.diagram(np.array([[0.2, 0.5], [0.8, 0.5]]))]
        [6, 7]
        """
        vertices, touching = self._lifted(self._distinct(samples)[0])
        shared = sparse.triu(touching @ touching.T, k=1).tocoo()
        joined = shared.data >= samples.shape[1]
        return Graph(vertices, np.column_stack([shared.row[joined], shared.col[joined]]).astype(np.int64))

    def cell_volumes(self, samples: Array) -> Array:
        """Areas, in two dimensions. Samples at one place share their cell equally."""
        sites, which = self._distinct(samples)
        vertices, touching = self._lifted(sites)
        cells = touching.tocsc()
        volumes = np.array(
            [
                ConvexHull(vertices[corners]).volume
                for corners in np.split(cells.indices, cells.indptr[1:])[: len(sites)]
            ]
        )
        return np.asarray((volumes / np.bincount(which))[which])

    def concentration(self, samples: Array) -> float:
        """The standard deviation of the cells' volumes (Van Steenkiste et al., equation 3): 0 is an even spread."""
        return float(self.cell_volumes(samples).std(ddof=1))

    def _distinct(self, samples: Array) -> tuple[Array, Indices]:
        local = (samples - self._centre) / self._size
        _, first, which = np.unique(local.round(6), axis=0, return_index=True, return_inverse=True)
        return local[first], which.ravel()

    def _lifted(self, sites: Array) -> tuple[Array, sparse.csr_array]:
        """The vertices, and which sites and faces each one touches.

        The diagram is the shadow of a polytope in one more dimension: above the paraboloid's tangent plane at every
        site, and inside the walls. So one convex hull gives it, already cut to the region.
        """
        count, dimensions = sites.shape
        height = 4.0 * dimensions + (sites**2).sum(axis=1).max()
        planes = np.vstack(
            [
                np.column_stack([2 * sites, -np.ones(count), -(sites**2).sum(axis=1)]),
                np.insert(self._faces, dimensions, 0, axis=1),
                [*np.zeros(dimensions), 1, -2 * height],
            ]
        )
        inside = np.r_[np.zeros(dimensions), 1.0]
        try:
            lifted = HalfspaceIntersection(planes, inside)
        except QhullError:  # sites all but on one circle can defeat its merging of facets
            lifted = HalfspaceIntersection(planes, inside, qhull_options="QJ")
        below_lid = np.flatnonzero(lifted.intersections[:, -1] < height)
        facets = [lifted.dual_facets[vertex] for vertex in below_lid]
        columns, starts = np.concatenate(facets), np.cumsum([0, *map(len, facets)])
        touching = sparse.csr_array((np.ones(len(columns)), columns, starts), shape=(len(facets), len(planes)))
        return lifted.intersections[below_lid, :-1] * self._size + self._centre, touching
