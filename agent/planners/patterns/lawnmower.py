"""Parallel lines, as a careful surveyor would drive them."""

import math
from functools import partial

import numpy as np
import shapely
from scipy.spatial import KDTree

from agent.arrays import Array
from agent.errors import InputError
from agent.geo import Area, Grid, along, length
from agent.planners.base import Plan, Situation
from agent.planners.fixed import FixedPattern, Layout, lines_of
from agent.planners.patterns.check_lines import CheckLines


class Lawnmower(FixedPattern):
    """Lines along `heading_deg`, clockwise from north; by default, the heading that leaves the smallest gaps."""

    def __init__(self, *, seed: int = 0, heading_deg: float | None = None, check_lines: int = 0) -> None:
        super().__init__(seed=seed)
        if heading_deg is not None and not (isinstance(heading_deg, int | float) and math.isfinite(heading_deg)):
            raise InputError(f"the planner's heading_deg is {heading_deg!r}: give degrees clockwise from north")
        self.heading_deg, self._check_lines = heading_deg, CheckLines(check_lines)

    def plan(self, situation: Situation) -> Plan:
        return self._check_lines.after(super().plan, situation)

    def plan_on_target(self, situation: Situation) -> Plan:
        return self._check_lines.alone(situation) or super().plan_on_target(situation)

    def strokes(self, situation: Situation, spacing_m: float) -> list[Array]:
        return transects(situation.area, self._headings(situation.area)[0], spacing_m)

    def lay_out(self, situation: Situation) -> Plan:
        area, layout, plans = situation.area, Layout(situation), []
        for heading in self._headings(area):
            plans.append(layout.fitted(partial(transects, area, heading), tries=6))
            if situation.out_of_time():
                break
        probes = Grid.covering(area.bounds, area.side_m / 50).centres()
        probes = np.vstack([probes[area.contains(probes)], situation.home])

        def gaps(plan: Plan) -> tuple[bool, float]:
            path = np.vstack([situation.track, plan.path])
            read = along(path, np.linspace(0, length(path), 5000))
            if plan.stops is not None and plan.stops.any():
                read = np.vstack([situation.track, plan.path[plan.stops]])
            misfit = not 0.97 <= plan.cost_with_corners_m(situation.vehicle) / max(situation.budget_m, 1e-9) <= 1
            return misfit, float(np.mean(KDTree(read).query(probes)[0] ** 2))

        return min(plans, key=gaps)

    def _headings(self, area: Area) -> list[float]:
        if self.heading_deg is not None:
            return [math.radians(self.heading_deg)]
        return [long_axis(area) + turn for turn in np.radians([90, 0, 45, 135])]


def long_axis(area: Area) -> float:
    """The heading of the longer side of the smallest rectangle round the area."""
    sides = np.diff(shapely.get_coordinates(shapely.oriented_envelope(area.polygon))[:3], axis=0)
    return math.atan2(*max(sides, key=lambda side: float(side @ side)))


def transects(area: Area, heading: float, spacing_m: float) -> list[Array]:
    """Lines over water, each stopping short of the edge so that the turn surveys the shore."""
    ahead, across = np.array([[math.sin(heading), math.cos(heading)], [math.cos(heading), -math.sin(heading)]])
    outline = shapely.get_coordinates(area.polygon.exterior)
    u, v = outline @ ahead, outline @ across
    count = max(1, round(np.ptp(v) / spacing_m))
    offsets = (v.min() + v.max()) / 2 + (np.arange(count) - (count - 1) / 2) * spacing_m
    lines = offsets[:, None, None] * across + np.array([u.min() - 1, u.max() + 1])[:, None] * ahead
    wet = shapely.intersection(shapely.linestrings(lines), area.polygon)
    runs = [run[[0, -1]] for line in wet for run in lines_of(line)]
    trim_m = min(spacing_m / 4, max(map(length, runs), default=0) / 4)
    return [along(run, [trim_m, length(run) - trim_m]) for run in runs if length(run) > 3 * trim_m]
