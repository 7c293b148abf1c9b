"""First drafts of a route: points laid out in several ways, each joined by a short tour."""

from collections.abc import Callable

import numpy as np
import shapely
from scipy import sparse
from scipy.sparse import csgraph
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from agent.arrays import Array, Indices
from agent.geo import along, length
from agent.planners.adaptive.demand import Demand
from agent.planners.adaptive.route import Route
from agent.planners.base import Situation
from agent.planners.patterns.lawnmower import transects
from agent.planners.tours import order_points

Pattern = Callable[[float], Array]
"""The points to visit, for a spacing."""

_MOST_POINTS = 1200  # their distances are held as a matrix


class Drafts:
    def __init__(self, situation: Situation, demand: Demand, lead: Route, random: np.random.Generator) -> None:
        self._area = area = situation.area
        self._demand, self._gap_m, self._random = demand, demand.gap_m, random
        self._stop_m, self._out_of_time = situation.vehicle.stop_cost_m, situation.out_of_time
        self._ends = np.array([lead.corners[-1], situation.home])
        self._density = demand.density
        self._probes = KDTree(demand.xy)
        self._afloat = area.contains(demand.xy)
        self._smooth = area.polygon.simplify(demand.spacing_m / 10)
        headlands = area.router.headlands
        cells = np.floor(headlands / (demand.spacing_m / 5))
        self._headlands = headlands[np.unique(cells, axis=0, return_index=True)[1]]

    def scattered(self, spacing_m: float, fixed: Array | None = None) -> Array:
        """Points that share out the unread water, closer where it is rough."""
        xy, density, gap_m = self._demand.xy, self._density, self._gap_m
        if fixed is not None and len(fixed):
            gap_m = np.minimum(gap_m, KDTree(fixed).query(xy)[0])
        reach_m = 0.8 * spacing_m / density
        free = self._afloat & (gap_m > 0.8 * reach_m)
        chosen, stretch = [], self._demand.stretch
        for probe in np.argsort(-density * self._random.uniform(0.7, 1, len(xy))).tolist():
            if free[probe]:
                chosen.append(probe)
                near = np.array(self._probes.query_ball_point(xy[probe], 1.6 * reach_m[probe]))
                offset = (xy[near] - xy[probe]) @ stretch[probe].T
                free[near[np.hypot(*offset.T) < reach_m[probe]]] = False
        points = xy[chosen]
        for _ in range(2 if chosen else 0):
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
        pitch_m = spacing_m * (1 if self._stop_m else 0.65)
        points = [along(line, np.linspace(0, length(line), int(length(line) / pitch_m) + 2)) for line in lines]
        xy = np.vstack([np.zeros((0, 2)), *points])
        probe = self._probes.query(xy)[1]
        unread = self._gap_m[probe] * self._density[probe] > 0.55 * spacing_m
        return np.asarray(xy[self._area.contains(xy) & unread])

    def toured(self, pattern: Pattern, budget_m: float) -> Array:
        """The places to visit, home last, at about the spacing at which their tour uses the budget."""
        spacing_m, best, misfit = self._demand.spacing_m, self._ends[1:], np.inf
        narrow_m, wide_m = spacing_m / 6, spacing_m * (1.6 if self._stop_m else 4)
        # Late in a survey, a slightly finer spacing opens much water that was counted as done.
        response = np.clip(budget_m * spacing_m / self._area.area_m2, 0.1, 1) ** 0.5
        for _ in range(6):
            points = np.vstack([pattern(spacing_m), self._ends])
            if len(points) > _MOST_POINTS:
                narrow_m, spacing_m = spacing_m, 1.05 * spacing_m * np.sqrt(len(points) / _MOST_POINTS)
                continue
            apart = self._distances(points)
            order = np.r_[len(points) - 2, order_points(apart), len(points) - 1]
            order = self._pruned(order, points, apart, spacing_m)
            stops_m = (len(order) - 2) * self._stop_m
            ratio = (apart[order[:-1], order[1:]].sum() / 1.05 + stops_m) / max(budget_m, 1e-9) + 1e-3
            if abs(np.log(ratio)) < misfit:
                best, misfit = points[order[1:]], abs(np.log(ratio))
            if misfit < 0.05 or self._out_of_time():
                break
            narrow_m, wide_m = (spacing_m, wide_m) if ratio > 1 else (narrow_m, spacing_m)
            guess_m = spacing_m * np.clip(ratio, 0.3, 3) ** (response * (0.6 if self._stop_m else 1))
            spacing_m = guess_m if narrow_m < guess_m < wide_m else np.sqrt(narrow_m * wide_m)
        return best

    def _pruned(self, order: Indices, points: Array, apart: Array, spacing_m: float) -> Indices:
        """Without the runs of points that are not worth the way to them."""
        probe = self._probes.query(points)[1]
        local_m = spacing_m / self._density[probe]
        worth_m = local_m * np.minimum(self._gap_m[probe] / (0.7 * local_m), 10) ** 2.5
        while len(order) > 3:
            reached = np.r_[0, apart[order[:-1], order[1:]].cumsum()]
            earned = worth_m[order].cumsum()
            first = np.arange(len(order) - 2)[:, None]
            last = np.minimum(first + np.arange(2, 14), len(order) - 1)
            gain = reached[last] - reached[first] - apart[order[first], order[last]] - earned[last - 1] + earned[first]
            row, column = np.unravel_index(gain.argmax(), gain.shape)
            if gain[row, column] <= 0:
                break
            order = np.r_[order[: row + 1], order[last[row, column] :]]
        return order

    def _distances(self, points: Array) -> Array:
        """Over water, roughly: by hops between neighbouring points and headlands."""
        straight: Array = cdist(points, points)
        if not len(self._headlands):
            return straight
        nodes = np.vstack([points, self._headlands])
        hops = []
        for count in (len(points), len(nodes)):
            near = KDTree(nodes[:count]).query(nodes, range(1, min(9, count) + 1))[1]
            hops.append(np.column_stack([np.repeat(np.arange(len(nodes)), near.shape[1]), near.ravel()]))
        pairs = np.sort(np.vstack(hops), axis=1)
        a, b = np.divmod(np.unique(pairs[:, 0] * len(nodes) + pairs[:, 1]), len(nodes))
        hop_m = np.linalg.norm(nodes[a] - nodes[b], axis=1) + 1e-9
        clear = self._area.router.clear(nodes[a], nodes[b])
        hop_m = np.where(clear, hop_m, 2 * hop_m + self._demand.spacing_m)
        graph = sparse.csr_array((hop_m, (a, b)), shape=(len(nodes),) * 2)
        apart = csgraph.dijkstra(graph, directed=False, indices=np.arange(len(points)))[:, : len(points)]
        return np.asarray(np.where(np.isfinite(apart), apart, 1.2 * straight))
