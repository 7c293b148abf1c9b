"""Algorithm 1: to the emptiest place along Voronoi edges, sampling on the way."""

import math

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.spatial import KDTree

from agent.arrays import Array
from agent.errors import InputError, suggest
from agent.geo import along, cut, length, stations
from agent.options import require_count
from agent.planners.albatros.spreading import Spreading, farthest
from agent.planners.patterns.curves import boustrophedon_order, grid_cells, hilbert_order
from agent.planners.space import Space, WaterSpace
from agent.planners.voronoi import Graph

_CURVES = {"boustrophedon": boustrophedon_order, "hilbert": hilbert_order}
_STARTS = ("two", *_CURVES)
_CANDIDATES = 40  # random points on a path, for each sample to be taken on it


class Albatros(Spreading):
    """Starts from `two` points, or after a `boustrophedon` or `hilbert` curve of `start_lines` lines to a side."""

    def __init__(
        self, *, seed: int = 0, interval_m: float | None = None, start: str = "two", start_lines: int = 4
    ) -> None:
        super().__init__(seed=seed, interval_m=interval_m)
        if start not in _STARTS:
            raise InputError(f"albatros has no start '{start}': {suggest(str(start), _STARTS)}")
        require_count(64, start_lines=start_lines)
        self.start, self.start_lines = start, start_lines

    def begin(self, space: WaterSpace, start: Array, interval_m: float) -> tuple[Array, Array]:
        if self.start in _CURVES:
            cells, centres = grid_cells(space, space.area.side_m / self.start_lines)
            curve = centres[_CURVES[self.start](cells)]
            path = min((space.through(np.vstack([start, way])) for way in (curve, curve[::-1])), key=length)
        else:
            vertices = space.diagram(start[None]).vertices
            path = cut(space.through(np.array([start, vertices[farthest(vertices, start[None])]])), interval_m)[0]
        return _marked(path, np.linspace(0, length(path), max(round(length(path) / interval_m), 1) + 1))

    def extend(self, space: Space, samples: Array, interval_m: float) -> tuple[Array, Array]:
        graph = space.diagram(samples)
        path = space.through(voronoi_path(graph, samples, farthest(graph.vertices, samples)))
        random = np.random.default_rng([self.seed, len(samples)])
        return _marked(path, maximin_stations(path, samples, interval_m, random))


def edge_weights(graph: Graph, samples: Array) -> Array:
    """Equation 2: the summed areas of the triangles between each edge and the samples nearest to it."""
    a, b = graph.vertices[graph.edges.T]
    apart, nearest = KDTree(samples).query((a + b) / 2, list(range(1, min(len(samples), 8) + 1)))
    run, offset = (b - a)[:, None], samples[nearest] - a[:, None]
    squares = (run**2).sum(axis=2) * (offset**2).sum(axis=2) - (run * offset).sum(axis=2) ** 2
    return np.asarray((np.sqrt(np.maximum(squares, 0)) / 2 * (apart <= apart[:, :1] * (1 + 1e-6))).sum(axis=1))


def voronoi_path(graph: Graph, samples: Array, goal: int) -> Array:
    """Lines 11 to 29 of algorithm 1: from the last sample, by way of the closest edge, to a vertex."""
    here, count = samples[-1], len(graph.vertices)
    a, b = graph.vertices[graph.edges.T]
    share = ((here - a) * (b - a)).sum(axis=1) / np.maximum(((b - a) ** 2).sum(axis=1), 1e-300)
    closest = np.linalg.norm(a + share.clip(0, 1)[:, None] * (b - a) - here, axis=1).argmin()
    edges = np.vstack([graph.edges, [[count, end] for end in graph.edges[closest]]])
    # The paper adds 1 to an area, so the unit matters: ours is the space's extent, as in its unit square.
    weights = np.r_[edge_weights(graph, samples), 0, 0] / np.ptp(graph.vertices, axis=0).max() ** 2
    costs = sparse.csr_array((weights.max() - weights + 1, tuple(edges.T.astype(np.int32))), shape=(count + 1,) * 2)
    onward = csgraph.dijkstra(costs, directed=False, indices=goal, return_predecessors=True)[1]
    hops = [count]
    while hops[-1] != goal:
        hops.append(onward[hops[-1]] if onward[hops[-1]] >= 0 else goal)
    return np.vstack([here, graph.vertices[hops[1:]]])


def maximin_stations(path: Array, samples: Array, interval_m: float, random: np.random.Generator) -> Array:
    """Where along the path to sample: at its end, and then again and again as far from all the others as can be."""
    count = max(1, math.floor(length(path) / interval_m + 0.5))
    candidates_m = length(path) * np.r_[random.random(_CANDIDATES * count), 1]
    points = along(path, candidates_m)
    gaps, chosen = KDTree(samples).query(points)[0], [len(points) - 1]
    while len(chosen) < count:
        gaps = np.minimum(gaps, np.linalg.norm(points - points[chosen[-1]], axis=1))
        chosen.append(int(gaps.argmax()))
    return np.unique(candidates_m[chosen])


def _marked(path: Array, stations_m: Array) -> tuple[Array, Array]:
    """The path with a corner at each of these distances, and those corners."""
    return along(path, np.union1d(stations(path), stations_m)), along(path, stations_m)
