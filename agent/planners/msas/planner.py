"""Multiscale adaptive sampling (Hombal et al.) on a vehicle: samples gather where the field varies."""

import copy
import math
from dataclasses import replace

import numpy as np
import shapely
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from agent.arrays import Array, Mask
from agent.errors import InputError
from agent.geo import length
from agent.options import require_not_negative, require_positive
from agent.planners.base import Plan, Planner, Situation
from agent.planners.msas.multiscale import MultiscaleSampler, Node, Rules, mission_energy_j
from agent.planners.space import WaterSpace
from agent.planners.splice import open_tour

_READ_WITHIN = 0.04  # of the span: readings are merged, and a vehicle rounds its corners
_PLANS = 60  # at most, over the budget: each costs a mission upload


class Msas(Planner):
    """The options are those of `Rules`, and the paper's limits. The dyadic grid spans the area's bounds.

    A mission takes at most `mission_s`, and `energy_wh` at a power of `drag_kg_per_m` × speed³ + `hotel_w`.
    A site's value is what the sensor read there, whatever the map makes of it. One plan holds as many iterations as
    fill a stretch. With no readings at all, it goes on coarse to fine through the whole budget.
    """

    def __init__(
        self,
        *,
        seed: int = 0,
        selection: str = Rules.selection,
        levels: int = Rules.levels,
        alpha: float = Rules.alpha,
        theta: float = Rules.theta,
        beta: float = Rules.beta,
        mission_s: float | None = None,
        energy_wh: float | None = None,
        drag_kg_per_m: float = 0.0,
        hotel_w: float = 0.0,
    ) -> None:
        super().__init__(seed=seed)
        self.rules = Rules(selection, levels, alpha, theta, beta)
        require_positive(mission_s=mission_s, energy_wh=energy_wh)
        require_not_negative(drag_kg_per_m=drag_kg_per_m, hotel_w=hotel_w)
        if energy_wh and not (drag_kg_per_m or hotel_w):
            raise InputError("msas has energy_wh and nothing that spends it: give drag_kg_per_m, hotel_w or both")
        self.mission_s, self.energy_wh, self.drag_kg_per_m, self.hotel_w = mission_s, energy_wh, drag_kg_per_m, hotel_w
        self._run: _Run | None = None

    def plan(self, situation: Situation) -> Plan:
        vehicle, allowed_m = situation.vehicle, self._allowed_m(situation)
        budget_m = min(situation.budget_m, allowed_m)
        if self._run is None or self._run.space.area.polygon != situation.area.polygon:
            self._run = _Run(situation, self.rules, self.seed)
        else:
            self._run.resume(situation)
        run = self._run
        run.extend(situation, (length(situation.track) + budget_m) / _PLANS)
        decided_m = length(run.path[:, :2])
        # What lies beyond the next replan is only there to be driven should that replan never come.
        ahead = run.fork()
        mapped = len(situation.estimator.samples()[1]) > 0
        ahead.extend(situation, 1.01 * ahead.cost_m(situation) if mapped else budget_m)
        plan = run.space.plan(ahead.path, ahead.owed if vehicle.dwell_s > 0 else None)
        if allowed_m < situation.budget_m and (kept := ahead.sites_within(situation, allowed_m)) < len(ahead.owed):
            path = run.space.through(np.vstack([ahead.path[0], ahead.owed[:kept]]))
            plan = run.space.plan(path, ahead.owed[:kept] if vehicle.dwell_s > 0 else None)
            if kept <= len(run.owed):
                return plan
        return replace(plan, replan_after_m=decided_m * (1 + 1e-9)) if run.sampler.candidates else plan

    def _allowed_m(self, situation: Situation) -> float:
        """What the two limits leave, as track at the survey's speed. A stop counts as its time."""
        speed_mps, seconds = situation.vehicle.speed_mps, self.mission_s or math.inf
        if self.energy_wh:
            seconds = min(
                seconds, 3600 * self.energy_wh / mission_energy_j(1, speed_mps, self.drag_kg_per_m, self.hotel_w)
            )
        spent_m = length(situation.track) if situation.spent_m is None else situation.spent_m
        return max(speed_mps * seconds - spent_m, 0.0)


class _Run:
    """The sampler, the sites that it has asked for and the vehicle has yet to reach, and the path through them."""

    def __init__(self, situation: Situation, rules: Rules, seed: int) -> None:
        self.space = WaterSpace.of(situation)
        self._span = self.space.high - self.space.low
        self._close_m = float(self._span[:2].min()) / 2 ** (rules.levels + 1)
        self._restart(situation)
        self.sampler = MultiscaleSampler(self.space.dimensions, self._read, rules, seed, self._site_of)
        self._visit(self.sampler.sites)

    def resume(self, situation: Situation) -> None:
        owed, remaining = self.owed, situation.remaining
        self._restart(situation)
        owed = owed[~self._sampled(owed)]
        if remaining is not None:
            # A site that the vehicle has left behind is done with, even if it passed wide of it.
            ahead = remaining.corners if remaining.stops is None else remaining.corners[remaining.stops]
            axes = min(ahead.shape[1], owed.shape[1])
            owed = owed[cdist(owed[:, :axes], ahead[:, :axes]).min(axis=1, initial=np.inf) < self._close_m]
        self._append(owed)
        self._is_resuming = True
        self.sampler.remeasure()
        self._is_resuming = False

    def fork(self) -> "_Run":
        return copy.deepcopy(self, {id(shared): shared for shared in (self.space, self._readings, self._visited)})

    def cost_m(self, situation: Situation) -> float:
        return length(self.path) + len(self.owed) * situation.vehicle.stop_cost_m

    def sites_within(self, situation: Situation, cost_m: float) -> int:
        """How many of the sites owed can be visited for this much, with the way home."""
        home, here, spent_m = self.space.lift(situation.home[None]), self.path[0], 0.0
        for count, site in enumerate(self.owed):
            spent_m += length(self.space.through(np.array([here, site]))) + situation.vehicle.stop_cost_m
            if spent_m + length(self.space.through(np.vstack([site, home]))) > cost_m:
                return count
            here = site
        return len(self.owed)

    def extend(self, situation: Situation, cost_m: float) -> None:
        """Iterates until the path costs this much."""
        while self.sampler.candidates and self.cost_m(situation) <= cost_m:
            self._visit(self.sampler.step((self.path[-1] - self.space.low) / self._span))
            if situation.out_of_time() and len(self.owed):
                break

    def _restart(self, situation: Situation) -> None:
        self.path, self.owed = self.space.start(situation)[None], np.zeros((0, self.space.dimensions))
        positions, values = situation.estimator.samples()
        if positions.shape[1] != self.space.dimensions:
            positions, values = np.zeros((0, self.space.dimensions)), values[:0]
        self._readings, self._is_resuming = KDTree(positions), False
        self._read_within_m = max(_READ_WITHIN * float(self._span.max()), 2 * situation.vehicle.step_m)
        # Gaussians cannot add up to a constant, so a field far from zero would leave ripples to be chased.
        self._values = values - (values.mean() if len(values) else 0)
        self._visited = shapely.multipoints(positions[:, :2])
        if situation.vehicle.dwell_s == 0 and len(situation.track) > 1:
            self._visited = shapely.LineString(situation.track)
        shapely.prepare(self._visited)

    def _sampled(self, sites: Array) -> Mask:
        if self.space.dimensions == 3:  # a track does not say at what height it passed
            return np.asarray(self._readings.query(sites)[0] <= self._close_m)
        return np.asarray(shapely.dwithin(self._visited, shapely.points(sites), self._close_m))

    def _visit(self, sites: Array) -> None:
        sites = self._in_metres(sites)
        sites = np.unique(sites[~self._sampled(sites)], axis=0)
        distances = self.space.area.router.distances if self.space.dimensions == 2 else cdist
        self._append(open_tour(sites, self.path[-1], distances))

    def _append(self, sites: Array) -> None:
        self.path = np.vstack([self.path, self.space.through(np.vstack([self.path[-1], sites]))[1:]])
        self.owed = np.vstack([self.owed, sites])

    def _in_metres(self, sites: Array) -> Array:
        return self.space.nearest(self.space.low + sites * self._span)

    def _read(self, sites: Array) -> Array:
        """The nearest reading, for the sites that the vehicle has been to."""
        sites = self._in_metres(sites)
        apart_m, nearest = self._readings.query(sites)
        is_done = cdist(sites, self.owed).min(axis=1, initial=np.inf) > 0 if self._is_resuming else self._sampled(sites)
        return np.where(is_done & (apart_m <= self._read_within_m), np.append(self._values, np.nan)[nearest], np.nan)

    def _site_of(self, node: Node) -> Array | None:
        """A node ashore is sampled at the water's edge, if that is within its own cell."""
        place = np.array(node.place)
        site: Array = (self._in_metres(place[None])[0] - self.space.low) / self._span
        return site if np.abs(site - place).max() <= 0.5 ** (node.level + 1) else None
