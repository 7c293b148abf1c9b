"""Patterns that are laid out once, fitted to the budget, and then followed."""

import math
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import shapely
from scipy.spatial.distance import cdist

from agent.arrays import Array, Mask
from agent.geo import Area, along, cut, length
from agent.planners.base import Plan, Planner, Situation
from agent.planners.tours import order_ends

_OVERRUN = 1.02  # the guard trims this much off the end, which beats a new pattern at every gust
_MOST_ROUTED_ENDS = 400  # beyond this, neighbours are so close that straight distances order them well


class FixedPattern(Planner):
    """A subclass gives `strokes` for a spacing, or overrides `lay_out` to fit the budget in its own way."""

    def plan(self, situation: Situation) -> Plan:
        if situation.remaining is not None and still_fits(situation.remaining, situation):
            return replace(situation.remaining, replan_after_m=math.inf)
        return self.lay_out(situation)

    @abstractmethod
    def strokes(self, situation: Situation, spacing_m: float) -> list[Array]:
        """Polylines over the whole area. They may cross land, which is routed round, and are driven in any order
        and direction, less the parts that the track has covered."""

    def lay_out(self, situation: Situation) -> Plan:
        return Layout(situation).fitted(lambda spacing_m: self.strokes(situation, spacing_m))


def still_fits(plan: Plan, situation: Situation) -> bool:
    """Whether a guarded plan is still on the water and within the budget. Its ends may lie in the margin."""
    path = plan.path.copy()
    path[[0, -1]] = situation.area.nearest(path[[0, -1]])
    affordable = replace(plan, path=path).cost_m(situation.vehicle) <= _OVERRUN * situation.budget_m
    return affordable and bool(situation.area.router.clear(path[:-1], path[1:]).all())


def even_spacing_m(situation: Situation, budget_m: float) -> float:
    """Between the lines of a budget spread evenly, with a stop as often along each line if the sensor needs stops."""
    area_m2, budget_m = situation.area.area_m2, max(budget_m, 1e-3 * situation.area.side_m)
    return (area_m2 + math.sqrt(area_m2**2 + 4 * budget_m * area_m2 * situation.vehicle.stop_cost_m)) / (2 * budget_m)


def lines_of(geometry: Any) -> list[Array]:
    parts = shapely.get_parts(geometry)
    return [shapely.get_coordinates(part) for part in parts if part.geom_type == "LineString" and part.length > 0]


class Layout:
    """Joins strokes into one route from the vehicle to home."""

    def __init__(self, situation: Situation) -> None:
        self._situation = situation
        # Ordering needs only rough distances, and a smoothed shore has a tenth of the headlands.
        slack_m = situation.area.side_m / 150
        smoothed = situation.area.polygon.buffer(1.1 * slack_m, join_style="mitre").simplify(slack_m)
        self._rough = Area.piece_of(smoothed)
        self._covered = None
        if (driven_m := situation.sounded_m) > 0:
            reach_m = 0.6 * even_spacing_m(situation, driven_m + situation.budget_m)
            lines = [line for line in (situation.track, *situation.sounded) if len(line) > 1]
            self._covered = shapely.MultiLineString(lines).simplify(reach_m / 10).buffer(reach_m, quad_segs=2)

    def fitted(self, strokes: Callable[[float], list[Array]], tries: int = 10) -> Plan:
        """At the spacing that uses the budget. If even the widest costs too much, the guard cuts it short."""
        situation, budget_m = self._situation, self._situation.budget_m
        spacing_m = 1.15 * even_spacing_m(situation, situation.sounded_m + budget_m)
        narrow_m, wide_m = spacing_m / 8, spacing_m * 8
        under, under_m = Plan(np.array([situation.position, situation.home]), stops=np.zeros(2, bool)), 0.0
        over, over_m = None, math.inf
        for _ in range(tries):
            ordered = self._ordered(self._unsurveyed(strokes(spacing_m), spacing_m))
            plan = self._joined(ordered, spacing_m)
            cost_m = plan.cost_with_corners_m(situation.vehicle)
            if cost_m > budget_m:
                narrow_m = spacing_m
                if cost_m < over_m:
                    over, over_m = (ordered, spacing_m), cost_m
            else:
                wide_m = spacing_m
                if cost_m > under_m:
                    under, under_m = plan, cost_m
            if under_m >= 0.99 * budget_m or over_m <= 1.01 * budget_m or (under_m and situation.out_of_time()):
                break
            guess_m = spacing_m * (cost_m / max(budget_m, 1e-9)) ** 1.2
            spacing_m = guess_m if narrow_m < guess_m < wide_m else math.sqrt(narrow_m * wide_m)
        if over is None or under_m >= 0.99 * budget_m:
            return under
        trimmed = self._trimmed(*over)
        return (
            under if trimmed.cost_with_corners_m(situation.vehicle) > budget_m >= under_m > 0.97 * budget_m else trimmed
        )

    def _trimmed(self, strokes: list[Array], spacing_m: float) -> Plan:
        """Length jumps with each line added, so the last few percent come off the ends of the lines."""

        def without(share: float) -> Plan:
            middles = [cut(cut(line, (1 - share) * length(line))[0], share * length(line))[1] for line in strokes]
            return self._joined(middles, spacing_m)

        low, high = 0.0, 0.5
        for _ in range(10):
            middle = (low + high) / 2
            fits = without(middle).cost_with_corners_m(self._situation.vehicle) <= self._situation.budget_m
            low, high = (low, middle) if fits else (middle, high)
        return without(high if high < 0.5 else 0.0)

    def _unsurveyed(self, strokes: list[Array], spacing_m: float) -> list[Array]:
        if self._covered is None:
            return strokes
        shapes = [shapely.LineString(np.vstack([line, line[-1]])) for line in strokes]
        parts = [part for shape in shapes for part in lines_of(shapely.line_merge(shape.difference(self._covered)))]
        return [part for part in parts if length(part) > spacing_m / 2] or strokes

    def _ordered(self, strokes: list[Array]) -> list[Array]:
        situation = self._situation
        ends = np.vstack([*(line[[0, -1]] for line in strokes), situation.position, situation.home])
        ends = self._rough.nearest(ends)
        apart = self._rough.router.distances(ends) if len(ends) <= _MOST_ROUTED_ENDS else cdist(ends, ends)
        return [strokes[end // 2][:: -1 if end % 2 else 1] for end in order_ends((apart + apart.T) / 2)[::2]]

    def _joined(self, strokes: list[Array], spacing_m: float) -> Plan:
        situation = self._situation
        dwells = situation.vehicle.dwell_s > 0
        if dwells:
            counts = [round(length(line) / spacing_m) + 1 for line in strokes]
            strokes = [along(line, np.linspace(0, length(line), n)) for line, n in zip(strokes, counts, strict=True)]
        corners = situation.area.nearest(np.vstack([situation.position, *strokes, situation.home]))
        path = situation.area.router.through(corners)
        return Plan(path, stops=stops_at(path, corners[1:-1]) if dwells else None)


def stops_at(path: Array, places: Array) -> Mask:
    """Marks the first corner of the path at each of these places."""
    stops = np.zeros(len(path), bool)
    first = {(x, y): index for index, (x, y) in reversed(list(enumerate(path.tolist())))}
    stops[[first[x, y] for x, y in places.tolist()]] = True
    return stops
