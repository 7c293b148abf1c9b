"""Where a space-filling design may go: an area, or the volume above it."""

import itertools
from typing import Protocol

import numpy as np
import shapely
from scipy.spatial import KDTree

from agent.arrays import Array, Indices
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

    def flown(self, situation: Situation) -> Array:
        """Where a volume has been read. A track does not say at what height it passed, but the map's samples do."""
        points = situation.estimator.samples()[0]
        return points if points.shape[1] == 3 else np.zeros((0, 3))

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
        if stops is None:
            corners = _turns(corners)
        else:
            first = {tuple(corner): index for index, corner in reversed(list(enumerate(corners.tolist())))}
            mask = np.isin(np.arange(len(corners)), [first[tuple(stop)] for stop in stops.tolist()])
        flat = np.full(len(corners), self._levels[0]) if self._levels else None
        return Plan(corners[:, :2], stops=mask, altitude_m=corners[:, 2] if self.dimensions == 3 else flat)

    def diagram(self, samples: Array) -> Graph:
        hull = self._outline.convex_hull
        if hull.area <= self._outline.area * (1 + 1e-9):
            vertices, edges = Polytope(self._columns(shapely.get_coordinates(hull)[:-1])).diagram(samples)
        else:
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

        places = np.r_[side[met] + on_side[met], np.arange(len(corners)) % len(shore)]
        ring_ends = np.cumsum([len(ring) - 1 for ring in rings])
        banks = len(graph.vertices) + self._banks(vertices[len(graph.vertices) :], places, ring_ends)
        return Graph(vertices, np.unique(np.sort(np.vstack([pieces, banks]), axis=1), axis=0))

    def _banks(self, vertices: Array, places: Array, ring_ends: Indices) -> Indices:
        """Edges along the shore. A vertex's place is a side's number plus the fraction of it."""
        ring_of, level_of = np.searchsorted(ring_ends, places, side="right"), np.zeros(len(places))
        edges = []
        if self.dimensions == 3:
            height = (vertices[:, 2] - self.low[2]) / (self.high[2] - self.low[2])
            level_of = np.where(np.abs(height - 0.5) > 0.5 - 1e-6, height.round(), np.nan)
            # Between floor and ceiling, a wall's own diagram is approximated by joining near neighbours.
            between = np.flatnonzero(np.isnan(level_of))
            near = KDTree(vertices).query(vertices[between], 4)[1][:, 1:]
            upright = np.arange(len(places) - 2 * ring_ends[-1], len(places)).reshape(2, -1).T
            edges += [upright, np.column_stack([between.repeat(3), near.ravel()])]
        order = np.argsort(places)
        for ring, level in itertools.product(range(len(ring_ends)), range(self.dimensions - 1)):
            chain = order[(ring_of[order] == ring) & (level_of[order] == level)]
            edges.append(np.column_stack([chain, np.roll(chain, -1)]))
        return np.vstack(edges)


def _cross(a: Array, b: Array) -> Array:
    return a[:, 0] * b[:, 1] - a[:, 1] * b[:, 0]


def _turns(path: Array) -> Array:
    """Without the corners at which it goes straight on: an autopilot holds only so many."""
    legs = np.diff(path, axis=0)
    headings = legs / np.maximum(np.linalg.norm(legs, axis=1, keepdims=True), 1e-300)
    return np.asarray(path[np.r_[True, np.linalg.norm(np.diff(headings, axis=0), axis=1) > 1e-7, True][: len(path)]])
