"""For a dense survey: straight lines with half the budget, then more between them where the map asks for it."""

import math
from dataclasses import replace

import numpy as np
import shapely
from scipy.spatial import KDTree

from agent.arrays import Array
from agent.geo import along, cut, length
from agent.planners.adaptive.demand import Demand
from agent.planners.adaptive.lead import lead_of
from agent.planners.adaptive.route import Route
from agent.planners.base import Plan, Situation
from agent.planners.fixed import Layout, lines_of, still_fits
from agent.planners.patterns.lawnmower import Lawnmower, long_axis

_MOST_LINES = 26  # across the area's side; a free-form route any denser has more corners than a mission holds
_PARALLEL = math.radians(3)
_PIECES = 6  # along the area's side; each has its own number of lines in every gap


def is_dense(situation: Situation, spacing_m: float) -> bool:
    """Near the limit, a survey stays as it began: the second pass needs straight lines to go between."""
    lines, driven_m = situation.area.side_m / spacing_m, length(situation.track)
    if driven_m < 2 * situation.area.side_m or abs(lines / _MOST_LINES - 1) > 0.25:
        return lines > _MOST_LINES
    heading, legs = _heading(situation.track), np.diff(situation.track, axis=0)
    ahead_m, spans_m = np.abs(legs @ [math.sin(heading), math.cos(heading)]), np.linalg.norm(legs, axis=1)
    # A free-form route may keep mostly to one heading too, but few of its legs are truly parallel.
    parallel_m = spans_m[ahead_m > math.cos(_PARALLEL) * spans_m].sum()
    return bool(ahead_m.sum() > 0.8 * driven_m and parallel_m > 0.5 * driven_m)


def infilled(situation: Situation, demand: Demand) -> Route:
    """The first pass is kept as it was laid out. The second is redrawn until it begins, and then followed."""
    driven_m, old = length(situation.track), situation.remaining
    total_m = driven_m + situation.budget_m
    first_m = total_m / 2 - driven_m
    fits = old is not None and still_fits(old, situation) and old.cost_m(situation.vehicle) > 0.95 * situation.budget_m
    if old is not None and fits and not 0 < first_m < 0.15 * total_m:
        return _route(situation, old)
    lead = lead_of(situation, demand.spacing_m)
    first = Plan(lead.corners, stops=lead.stops)
    if old is not None and fits:
        first = Plan(cut(old.path, first_m * length(old.path) / old.cost_m(situation.vehicle))[0])
        if old.stops is not None:
            first = replace(first, stops=np.r_[old.stops[: len(first.path) - 1], False])
    elif first_m > 0.05 * total_m:
        heading = _heading(situation.track) if driven_m else _fresh_heading(situation, demand)
        onward = replace(situation, position=first.path[-1], budget_m=first_m)
        first = _chained(first, Lawnmower(heading_deg=math.degrees(heading)).lay_out(onward))
    lines = np.vstack([situation.track, first.path])
    budget_m = situation.budget_m - first.cost_m(situation.vehicle)
    rest = replace(situation, position=first.path[-1], budget_m=budget_m, track=np.zeros((0, 2)))
    second = Layout(rest).fitted(_Gaps(situation, demand, lines).strokes)
    return _route(situation, _chained(first, second))


def _chained(first: Plan, second: Plan) -> Plan:
    stops = None if first.stops is None or second.stops is None else np.r_[first.stops, second.stops[1:]]
    return Plan(np.vstack([first.path, second.path[1:]]), stops=stops)


def _route(situation: Situation, plan: Plan) -> Route:
    route = Route(situation.area.nearest(plan.path), plan.stops if situation.vehicle.dwell_s else None)
    return route.simplified(situation.area, 1e-5 * situation.area.side_m, 1e-5 * situation.area.side_m, 1)


def _heading(path: Array) -> float:
    """The one along which most of the path runs."""
    legs = np.diff(path, axis=0)
    headings, spans = np.arctan2(*legs.T) % math.pi, np.linalg.norm(legs, axis=1)
    degrees = np.rint(np.degrees(headings)).astype(int) % 180
    common = degrees == np.bincount(degrees, spans).argmax()
    return float(headings[np.argmax(spans * common)])


def _fresh_heading(situation: Situation, demand: Demand) -> float:
    """Along the water, where turns are fewest; on a later day, at an angle that depends on what is known."""
    return long_axis(situation.area) + (math.radians(30 + len(demand.known) % 120) if len(demand.known) else 0)


class _Gaps:
    """The strips between the lines of a path, in pieces, each with the density of track that it deserves."""

    def __init__(self, situation: Situation, demand: Demand, path: Array) -> None:
        self._area = area = situation.area
        heading = _heading(path) if length(path) > 0 else long_axis(area)
        self._axes = np.array([[math.sin(heading), math.cos(heading)], [math.cos(heading), -math.sin(heading)]])
        u, v = (shapely.get_coordinates(area.polygon.exterior) @ self._axes.T).T
        self._edges = np.linspace(u.min(), u.max(), math.ceil(_PIECES * np.ptp(u) / area.side_m) + 1)
        turned = path @ self._axes.T
        run, rise = np.abs(np.diff(turned, axis=0)).T
        offsets = np.sort(((turned[:-1, 1] + turned[1:, 1]) / 2)[(rise < 0.02 * run) & (run > 2 * demand.spacing_m)])
        offsets = offsets[np.diff(offsets, prepend=-np.inf) > demand.spacing_m / 4]
        self._sides = np.sort(np.r_[v.min() - demand.spacing_m / 2, offsets, v.max() + demand.spacing_m / 2])
        thin = np.ones(len(demand.xy))
        if len(demand.known):
            earlier = (
                KDTree(along(path, np.linspace(0, length(path), 20_000))).query(demand.known)[0] > demand.spacing_m
            )
            if earlier.mean() > 0.1:
                thin = 0.6 + 0.4 * np.minimum(
                    KDTree(demand.known[earlier]).query(demand.xy)[0] / (4 * demand.spacing_m), 1
                )
        middles = np.stack(np.meshgrid(_between(self._edges), _between(self._sides)), axis=-1) @ self._axes
        near = KDTree(demand.xy).query(middles, range(1, min(60, len(demand.xy)) + 1))[1]
        # The ramp breaks ties, so that on even ground the length grows by a line at a time.
        self._density = (demand.density * thin)[near].mean(axis=-1) * np.linspace(1.05, 0.95, len(middles))[:, None]

    def strokes(self, spacing_m: float) -> list[Array]:
        widths = np.diff(self._sides)
        parts = np.maximum(np.rint(widths[:, None] * self._density / spacing_m), 1).astype(int)
        lines = []
        for side, width, counts in zip(self._sides, widths, parts, strict=False):
            firsts = np.flatnonzero(np.diff(counts, prepend=0))
            for first, last in zip(firsts, [*firsts[1:], len(counts)], strict=True):
                offsets = side + width * np.arange(1, counts[first]) / counts[first]
                lines += [[[self._edges[first], offset], [self._edges[last], offset]] for offset in offsets]
        if not lines:
            return []
        wet = shapely.intersection(shapely.linestrings(np.array(lines) @ self._axes), self._area.polygon)
        runs = [run[[0, -1]] for line in wet for run in lines_of(line) if length(run) > spacing_m]
        return [along(run, [spacing_m / 4, length(run) - spacing_m / 4]) for run in runs]


def _between(edges: Array) -> Array:
    return (edges[:-1] + edges[1:]) / 2
