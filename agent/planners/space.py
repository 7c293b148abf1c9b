"""Where a space-filling design may go: an area, or the volume above it."""

import itertools
from typing import Protocol

import numpy as np
import shapely

from agent.arrays import Array
from agent.geo import Area, stations
from agent.planners.base import Plan, Situation
from agent.planners.voronoi import Graph, Polytope


class Space(Protocol):
    def diagram(self, samples: Array) -> Graph:
        """The Voronoi diagram, cut to the space and closed by its boundary."""

    def through(self, points: Array) -> Array:
        """A path that passes the points in order and stays inside."""


class OpenSpace(Polytope):
    """A convex space, as the paper assumes."""

    def through(self, points: Array) -> Array:
        return points


class WaterSpace:
    """Points are x, y, and altitude too if the vehicle has a range of them. Bends of the shore smaller than
    `detail_m` give the diagram no vertex."""

    def __init__(self, area: Area, altitude_range_m: tuple[float, float] | None = None, detail_m: float = 0) -> None:
        self.area = area
        self._outline = area.polygon.simplify(detail_m)
        shapely.prepare(self._outline)
        self._levels = sorted(set(altitude_range_m or ()))
        self.dimensions = 3 if len(self._levels) > 1 else 2
        self.low = np.array([*area.bounds[:2], *self._levels[:1]][: self.dimensions])
        self.high = np.array([*area.bounds[2:], *self._levels[1:]][: self.dimensions])

    @classmethod
    def of(cls, situation: Situation, detail_m: float = 0) -> "WaterSpace":
        return cls(situation.area, situation.vehicle.altitude_range_m, detail_m)

    def lift(self, xy: Array, altitude_m: float | None = None) -> Array:
        """Points of the plane as points of this space: on its floor, unless told."""
        if self.dimensions == 2:
            return xy
        return np.column_stack([xy, np.full(len(xy), self.low[2] if altitude_m is None else altitude_m)])

    def start(self, situation: Situation) -> Array:
        flown = None if situation.remaining is None else situation.remaining.altitude_m
        return np.asarray(self.lift(situation.position[None], None if flown is None else float(flown[0]))[0])

    def nearest(self, points: Array) -> Array:
        return np.column_stack([self.area.nearest(points[:, :2]), points[:, 2:]])

    def through(self, points: Array) -> Array:
        if self.dimensions == 2:
            return self.area.router.through(points)
        parts = [points[:1]]
        for here, there in itertools.pairwise(points):
            route = self.area.router.route(here[:2], there[:2])
            reached = stations(route)
            parts += [np.column_stack([route, np.interp(reached, reached[[0, -1]], [here[2], there[2]])])[1:]]
        return np.vstack(parts)

    def plan(self, corners: Array, stops: Array | None = None) -> Plan:
        """`stops` are rows of `corners`: each is made once, at its first pass."""
        mask = None
        if stops is not None:
            first = {tuple(corner): index for index, corner in reversed(list(enumerate(corners.tolist())))}
            mask = np.isin(np.arange(len(corners)), [first[tuple(stop)] for stop in stops.tolist()])
        flat = np.full(len(corners), self._levels[0]) if self._levels else None
        return Plan(corners[:, :2], stops=mask, altitude_m=corners[:, 2] if self.dimensions == 3 else flat)

    def diagram(self, samples: Array) -> Graph:
        hull = self._outline.convex_hull
        if hull.area <= self._outline.area * (1 + 1e-9):
            return Polytope(self._columns(shapely.get_coordinates(hull)[:-1])).diagram(samples)
        pad = np.array([1, 1, 0])[: self.dimensions] * 0.01 * self.area.side_m
        vertices, edges = self._cut(Polytope.box(self.low - pad, self.high + pad).diagram(samples))
        used, edges = np.unique(edges, return_inverse=True)
        return Graph(self.nearest(vertices[used]), edges.reshape(-1, 2))

    def _columns(self, xy: Array) -> Array:
        """Each point at the floor and then at the ceiling."""
        return xy if self.dimensions == 2 else np.vstack([self.lift(xy, level) for level in self._levels])

    def _cut(self, graph: Graph) -> Graph:
        """Ends each edge where it meets the shore, and joins those ends along the shore."""
        rings = [shapely.get_coordinates(ring) for ring in shapely.get_rings(self._outline)]
        shore = np.vstack([np.stack([ring[:-1], ring[1:]], axis=1) for ring in rings])
        ends = graph.vertices[graph.edges]
        edge, side = shapely.STRtree(shapely.linestrings(shore)).query(shapely.linestrings(ends[..., :2]))
        run, bank, gap = (
            ends[edge, 1] - ends[edge, 0],
            shore[side, 1] - shore[side, 0],
            shore[side, 0] - ends[edge, 0, :2],
        )
        with np.errstate(divide="ignore", invalid="ignore"):
            on_edge, on_side = _cross(gap, bank) / _cross(run, bank), _cross(gap, run) / _cross(run, bank)
        met = (on_edge >= 0) & (on_edge <= 1) & (on_side >= 0) & (on_side < 1)
        landings = ends[edge[met], 0] + on_edge[met, None] * run[met]
        corners = self._columns(shore[:, 0])
        vertices = np.vstack([graph.vertices, landings, corners])
        landed = len(graph.vertices) + np.arange(len(landings))

        every = np.arange(len(ends))
        owner, share = np.r_[every, edge[met], every], np.r_[np.zeros(len(ends)), on_edge[met], np.ones(len(ends))]
        order = np.lexsort((share, owner))
        chain = np.r_[graph.edges[:, 0], landed, graph.edges[:, 1]][order]
        pieces = np.column_stack([chain[:-1], chain[1:]])[np.diff(owner[order]) == 0]
        pieces = pieces[shapely.intersects_xy(self._outline, *vertices[pieces].mean(axis=1)[:, :2].T)]

        # A place on the shore is a side's number and a fraction of it. A volume has two vertices at a corner.
        places = np.r_[side[met] + on_side[met], np.arange(len(corners)) % len(shore)]
        at: dict[float, list[int]] = {}
        for vertex in np.argsort(places).tolist():
            at.setdefault(places[vertex], []).append(len(graph.vertices) + vertex)
        banks: list[tuple[int, int]] = []
        for first, last in itertools.pairwise(np.cumsum([0, *(len(ring) - 1 for ring in rings)])):
            round_ring = [group for place, group in at.items() if first <= place < last]
            for here, there in itertools.pairwise([*round_ring, round_ring[0]]):
                banks += [*itertools.product(here, there), *itertools.combinations(here, 2)]
        return Graph(vertices, np.unique(np.sort(np.vstack([pieces, banks]), axis=1), axis=0))


def _cross(a: Array, b: Array) -> Array:
    return a[:, 0] * b[:, 1] - a[:, 1] * b[:, 0]
