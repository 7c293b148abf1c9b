"""Multi-robot centroidal Voronoi path generation (Brancato and Wolek, section V)."""

import math
from collections.abc import Sequence

import numpy as np

from agent.arrays import Array
from agent.geo import Grid, along, cut, length
from agent.options import require_count, require_not_negative, require_positive
from agent.planners.base import Plan, Planner, Situation
from agent.planners.brancato.boat import Boat, State
from agent.planners.brancato.springs import Robot, fit_paths, priority
from agent.planners.fixed import Layout, stops_at
from agent.planners.patterns.lawnmower import long_axis, transects

ALPHA, CYCLES, EARLY, TOLERANCE = 0.1, 10, 2, 0.02
_FEWEST_WAYPOINTS, _MOST_WAYPOINTS = 32, 400


class Mcvpg(Planner):
    """A lawnmower that bends toward where the field is unsure and far from its mean. Options as for `plan_team`."""

    def __init__(
        self,
        *,
        seed: int = 0,
        alpha: float = ALPHA,
        cycles: int = CYCLES,
        early: float = EARLY,
        tolerance: float = TOLERANCE,
    ) -> None:
        super().__init__(seed=seed)
        require_not_negative(alpha=alpha, early=early)
        require_positive(tolerance=tolerance)
        require_count(1000, cycles=cycles)
        self.alpha, self.cycles, self.early, self.tolerance = alpha, cycles, early, tolerance

    def plan(self, situation: Situation) -> Plan:
        return plan_team([situation], self.alpha, self.cycles, self.early, self.tolerance)[0]


def plan_team(
    situations: Sequence[Situation],
    alpha: float = ALPHA,
    cycles: int = CYCLES,
    early: float = EARLY,
    tolerance: float = TOLERANCE,
) -> list[Plan]:
    """One planning cycle: a plan for each robot, to be guarded like any other. All share one area and one estimator.

    Call it again, with each robot's `track` and `remaining`, once the first robot reaches its `replan_after_m`.
    That is `early` waypoints before the cycle ends, and those are then left as they are. `alpha` is the priority
    that a known place keeps, and `tolerance` the share of its time by which a robot's mission may be off.
    """
    area, estimator = situations[0].area, situations[0].estimator
    totals_m = np.array([situation.budget_m + length(situation.track) for situation in situations])
    # Somewhat more waypoints than a square lattice with the lawnmower's spacing would have.
    count = int(np.clip(1.3 * (totals_m.sum() / area.side_m) ** 2, _FEWEST_WAYPOINTS, _MOST_WAYPOINTS))
    turn_m = 2 * max(situation.vehicle.turn_radius_m for situation in situations)
    step_m = max(totals_m.sum() / count, turn_m, 1e-6 * area.side_m)
    lattice = Grid.covering(area.bounds, area.side_m / math.sqrt(max(12 * count, 900))).centres()
    grid = np.vstack([lattice[area.contains(lattice)], situations[0].home])
    values = estimator.samples()[1]
    density = np.ones(len(grid))
    if len(values) > 2 and np.ptp(values) > 0:
        density = priority(estimator.predict(grid), values.mean(), values.var(), alpha)
    members = [
        _Member(situation, _path_so_far(situation, band, grid), step_m, early, tolerance)
        for situation, band in zip(situations, _bands(situations, totals_m), strict=True)
    ]
    robots = [member.robot for member in members]
    paths = fit_paths(area, grid, density, robots, lambda: any(situation.out_of_time() for situation in situations))
    return [member.plan(path, total_m / cycles) for member, path, total_m in zip(members, paths, totals_m, strict=True)]


def _lengthwise(situation: Situation, xy: Array) -> Array:
    heading = long_axis(situation.area)
    return np.asarray(xy @ [math.sin(heading), math.cos(heading)])


def _bands(situations: Sequence[Situation], totals_m: Array) -> Array:
    """For each robot, the quantiles that bound its strip of the area: as wide as its budget, in order of home."""
    order = np.argsort(
        _lengthwise(situations[0], np.array([situation.home for situation in situations])), kind="stable"
    )
    edges = np.r_[0, np.cumsum(totals_m[order] + 1e-9)]
    return np.asarray(np.column_stack([edges[:-1], edges[1:]])[np.argsort(order)] / edges[-1])


def _path_so_far(situation: Situation, band: Array, grid: Array) -> Array:
    """The plan in force, if it is about as long as the budget. Otherwise a lawnmower over the robot's strip."""
    area, remaining = situation.area, situation.remaining
    if remaining is not None and 0.8 <= remaining.cost_m(situation.vehicle) / max(situation.budget_m, 1e-9) <= 1.25:
        return np.vstack([situation.position, remaining.path[1:]])
    low, high = np.quantile(_lengthwise(situation, grid), band)

    def strip(spacing_m: float) -> list[Array]:
        lines = transects(area, long_axis(area) + math.pi / 2, spacing_m * max(np.ptp(band), 0.01))
        return [line for line in lines if low <= _lengthwise(situation, line[0]) <= high]

    return Layout(situation).fitted(strip, tries=5).path


class _Member:
    """Turns a situation into a robot on springs, and its waypoints back into a plan."""

    def __init__(self, situation: Situation, path: Array, step_m: float, early: float, tolerance: float) -> None:
        self._situation = situation
        area, vehicle, track = situation.area, situation.vehicle, situation.track
        self._early_m = 0.0 if vehicle.dwell_s > 0 else early * step_m
        kept, free = cut(path, 0.0 if situation.remaining is None else min(self._early_m, length(path) / 2))
        self._kept = area.router.through(area.nearest(kept))
        past = np.vstack([track, self._kept])
        # The budget is a hard limit, so the tolerance lies wholly below it.
        budget_m = max(situation.budget_m - length(self._kept), 1e-6 * area.side_m) / (1 + tolerance)
        count = max(1, round(budget_m / (step_m + vehicle.stop_cost_m)))
        time_s = budget_m / vehicle.speed_mps
        self.robot = Robot(
            self._kept[-1],
            along(past, np.arange(length(past), 0, -step_m)),
            area.nearest(along(free, np.linspace(0, length(free), count + 2)[1:-1])),
            vehicle.speed_mps,
            time_s,
            tolerance * time_s,
            self._duration_s,
            situation.home,
        )
        east, north = past[-1] - along(past, length(past) - step_m / 10)
        heading, speed_mps = math.atan2(north, east), vehicle.speed_mps * (length(past) > 0)
        x, y = past[-1].tolist()
        self._state = State(x, y, heading, speed_mps * math.cos(heading), speed_mps * math.sin(heading))

    def _routed(self, waypoints: Array) -> Array:
        area = self._situation.area
        return area.router.through(np.vstack([self._kept[-1], area.nearest(waypoints), self._situation.home]))

    def _duration_s(self, waypoints: Array) -> float:
        vehicle, path = self._situation.vehicle, self._routed(waypoints)
        time_s = length(path) / vehicle.speed_mps
        if vehicle.turn_radius_m > 0:
            # The guard charges for every corner in full, even those that a boat would cut.
            time_s = max(time_s, Boat.like(vehicle.speed_mps, vehicle.turn_radius_m).follow(self._state, path).time_s)
        return time_s + len(waypoints) * vehicle.dwell_s

    def plan(self, waypoints: Array, cycle_m: float) -> Plan:
        situation = self._situation
        path = np.vstack([self._kept[:-1], self._routed(waypoints)])
        stops = stops_at(path, situation.area.nearest(waypoints)) if situation.vehicle.dwell_s > 0 else None
        if situation.remaining is None:
            cycle_m = max(cycle_m - self._early_m, cycle_m / 2)
        # A last short cycle is not worth a new mission, unless the springs have left budget unspent.
        spent = Plan(path, stops=stops).cost_m(situation.vehicle) > 0.9 * situation.budget_m
        done = length(path) < 1.5 * cycle_m and (spent or situation.budget_m < cycle_m / 2)
        return Plan(path, math.inf if done else min(cycle_m, length(path) / 1.5), stops)
