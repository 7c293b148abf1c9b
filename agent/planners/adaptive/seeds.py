"""First drafts of a route: points laid out in several ways, each joined by a short tour."""

from collections.abc import Callable

import numpy as np
import shapely
from scipy import sparse
from scipy.sparse import csgraph
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from agent.arrays import Array
from agent.geo import Area, along, length
from agent.planners.adaptive.demand import Demand
from agent.planners.adaptive.route import Route
from agent.planners.lawnmower import transects
from agent.planners.tours import order_points

Pattern = Callable[[float], Array]


class Drafts:
    def __init__(self, area: Area, demand: Demand, gap_m: Array, random: np.random.Generator) -> None:
        self._area, self._demand, self._gap_m, self._random = area, demand, gap_m, random
        self._density = demand.density
        self._probes = KDTree(demand.xy)
        self._afloat = area.contains(demand.xy)
        self._smooth = area.polygon.simplify(demand.spacing_m / 10)
        headlands = area.router._corners
        cells = np.floor(headlands / (demand.spacing_m / 5))
        self._headlands = headlands[np.unique(cells, axis=0, return_index=True)[1]]

    def scattered(self, spacing_m: float, fixed: Array | None = None) -> Array:
        """Points that share out the unread water, closer where it is rough."""
        xy, density, gap_m = self._demand.xy, self._density, self._gap_m
        if fixed is not None and len(fixed):
            gap_m = np.minimum(gap_m, KDTree(fixed).query(xy)[0])
        reach_m = 0.8 * spacing_m / density
        free = self._afloat & (gap_m > 0.8 * reach_m)
        chosen = []
        for probe in np.argsort(-density * self._random.uniform(0.7, 1, len(xy))).tolist():
            if free[probe]:
                chosen.append(probe)
                free[self._probes.query_ball_point(xy[probe], reach_m[probe])] = False
        points = xy[chosen]
        for _ in range(4 if chosen else 0):
            apart_m, owner = KDTree(points).query(xy)
            mass = density**3 * (apart_m < gap_m) + 1e-12
            total = np.bincount(owner, mass, len(points))[:, None]
            sums = np.column_stack([np.bincount(owner, mass * axis, len(points)) for axis in xy.T])
            centres = sums / np.maximum(total, 1e-300)
            points = np.where(self._area.contains(centres)[:, None] & (total > 1e-6), centres, points)
        return points

    def rings(self, spacing_m: float, most: int = 1000) -> Array:
        """Lines that follow the shore, and scattered points in the water that they leave."""
        offshore_m = self._area.shore_distance(self._demand.xy)
        lines, inset_m = [], 0.0
        for ring in range(most):
            band = np.abs(offshore_m - inset_m - spacing_m / 3) < spacing_m / 2
            inset_m += (1 if ring else 0.35) * spacing_m / (self._density[band].mean() if band.any() else 1)
            inner = self._smooth.buffer(-inset_m, quad_segs=3)
            if inner.is_empty:
                break
            lines += [shapely.get_coordinates(line) for line in shapely.get_parts(inner.boundary)]
        points = self._along(lines, spacing_m)
        return np.vstack([points, self.scattered(spacing_m, points)])

    def lines(self, heading: float, spacing_m: float) -> Array:
        return self._along(transects(self._area, heading, spacing_m), spacing_m)

    def _along(self, lines: list[Array], spacing_m: float) -> Array:
        points = [
            along(line, np.linspace(0, length(line), int(length(line) / (0.65 * spacing_m)) + 2)) for line in lines
        ]
        xy = np.vstack([np.zeros((0, 2)), *points])
        probe = self._probes.query(xy)[1]
        return xy[self._area.contains(xy) & (self._gap_m[probe] * self._density[probe] > 0.55 * spacing_m)]

    def toured(self, pattern: Pattern, ends: Array, budget_m: float, stop_cost_m: float) -> Route:
        """At about the spacing at which the tour uses the budget."""
        spacing_m, best, misfit = self._demand.spacing_m, None, np.inf
        narrow_m, wide_m = spacing_m / 5, spacing_m * 8
        for _ in range(4):
            points = np.vstack([pattern(spacing_m), ends])
            apart = self._distances(points)
            order = np.r_[len(points) - 2, order_points(apart), len(points) - 1]
            ratio = (apart[order[:-1], order[1:]].sum() + (len(order) - 2) * stop_cost_m) / (1.05 * budget_m) + 1e-9
            if abs(np.log(ratio)) < misfit:
                best, misfit = points[order], abs(np.log(ratio))
            if misfit < 0.04:
                break
            narrow_m, wide_m = (spacing_m, wide_m) if ratio > 1 else (narrow_m, spacing_m)
            guess_m = (
                spacing_m * np.clip(ratio, 0.4, 2.5) ** (budget_m * self._demand.spacing_m / self._area.area_m2) ** 0.5
            )
            spacing_m = guess_m if narrow_m < guess_m < wide_m else np.sqrt(narrow_m * wide_m)
        return Route.through(self._area, best, stop_cost_m > 0)

    def _distances(self, points: Array) -> Array:
        """Over water, roughly: by hops between neighbouring points and headlands."""
        straight = cdist(points, points)
        if not len(self._headlands):
            return straight
        nodes = np.vstack([points, self._headlands])
        pairs = []
        for count in (len(points), len(nodes)):
            near = KDTree(nodes[:count]).query(nodes, range(1, min(9, count) + 1))[1]
            pairs.append(np.column_stack([np.repeat(np.arange(len(nodes)), near.shape[1]), near.ravel()]))
        pairs = np.sort(np.vstack(pairs), axis=1)
        a, b = np.divmod(np.unique(pairs[:, 0] * len(nodes) + pairs[:, 1]), len(nodes))
        hop_m = np.linalg.norm(nodes[a] - nodes[b], axis=1) + 1e-9
        clear = self._area.router.clear(nodes[a], nodes[b])
        hop_m = np.where(clear, hop_m, 2 * hop_m + self._demand.spacing_m)
        graph = sparse.csr_array((hop_m, (a, b)), shape=(len(nodes),) * 2)
        apart = csgraph.dijkstra(graph, directed=False, indices=np.arange(len(points)))[:, : len(points)]
        return np.where(np.isfinite(apart), apart, 1.2 * straight)
