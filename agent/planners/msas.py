"""Multiscale adaptive sampling (Hombal et al.) on a vehicle: samples gather where the field varies."""

import copy
from dataclasses import replace

import numpy as np
import shapely
from scipy.spatial.distance import cdist

from agent.arrays import Array, Mask
from agent.geo import length
from agent.planners.base import Plan, Planner, Situation
from agent.planners.multiscale import MultiscaleSampler, Node, Rules
from agent.planners.space import WaterSpace
from agent.planners.splice import open_tour

_PLANS = 60  # at most, over the budget: each costs a mission upload


class Msas(Planner):
    """The options are those of `Rules`. The dyadic grid spans the area's bounds, and a site's value is the map's there.

    One plan holds as many iterations as fill a stretch; within it, the map's guess stands in for what is not yet
    read. With no map at all, the plan goes on coarse to fine through the whole budget.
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
    ) -> None:
        super().__init__(seed=seed)
        self.rules = Rules(selection, levels, alpha, theta, beta)
        self._run: _Run | None = None

    def plan(self, situation: Situation) -> Plan:
        vehicle, budget_m = situation.vehicle, situation.budget_m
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
        return replace(plan, replan_after_m=decided_m * (1 + 1e-9)) if run.sampler.candidates else plan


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
            ahead = remaining.path if remaining.stops is None else remaining.path[remaining.stops]
            owed = owed[cdist(owed[:, :2], ahead).min(axis=1, initial=np.inf) < self._close_m]
        self._append(owed)
        self.sampler.remeasure()

    def fork(self) -> "_Run":
        return copy.deepcopy(self, {id(shared): shared for shared in (self.space, self._estimator, self._visited)})

    def cost_m(self, situation: Situation) -> float:
        return length(self.path) + len(self.owed) * situation.vehicle.stop_cost_m

    def extend(self, situation: Situation, cost_m: float) -> None:
        """Iterates until the path costs this much."""
        while self.sampler.candidates and self.cost_m(situation) <= cost_m:
            self._visit(self.sampler.step((self.path[-1] - self.space.low) / self._span))
            if situation.out_of_time() and len(self.owed):
                break

    def _restart(self, situation: Situation) -> None:
        self.path, self.owed = self.space.start(situation)[None], np.zeros((0, self.space.dimensions))
        self._estimator = situation.estimator
        positions, values = self._estimator.samples()
        # Gaussians cannot add up to a constant, so a field far from zero would leave ripples to be chased.
        self._level = float(values.mean()) if len(values) else None
        self._visited = shapely.multipoints(positions)
        if situation.vehicle.dwell_s == 0 and len(situation.track) > 1:
            self._visited = shapely.LineString(situation.track)
        shapely.prepare(self._visited)

    def _sampled(self, sites: Array) -> Mask:
        near = shapely.dwithin(self._visited, shapely.points(sites[:, :2]), self._close_m)
        return np.asarray(near & (self.space.dimensions == 2))  # a track does not say at what height it passed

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
        if self._level is None:
            return np.zeros(len(sites))
        return self._estimator.predict(self._in_metres(sites)[:, :2]).mean - self._level

    def _site_of(self, node: Node) -> Array | None:
        """A node ashore is sampled at the water's edge, if that is within its own cell."""
        place = np.array(node.place)
        site: Array = (self._in_metres(place[None])[0] - self.space.low) / self._span
        return site if np.abs(site - place).max() <= 0.5 ** (node.level + 1) else None
