"""Patterns that visit a regular set of sites, at the densest spacing that the budget pays for."""

import math
from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from agent.arrays import Array
from agent.options import require_not_negative
from agent.planners.base import Plan, Situation
from agent.planners.fixed import FixedPattern, even_spacing_m
from agent.planners.space import WaterSpace

_MOST_SITES = 5000  # far more than an autopilot holds
_ROUNDS, _TRIES = 6, 4


class SitePattern(FixedPattern):
    """The search ends once no more than `slack` of the budget is left over."""

    def __init__(self, *, seed: int = 0, slack: float = 0.025) -> None:
        super().__init__(seed=seed)
        require_not_negative(slack=slack)
        self.slack = slack

    @abstractmethod
    def sites(self, situation: Situation, spacing_m: float, shift: Array) -> Array:
        """In the order of driving. `shift` moves the whole lattice by a share of its step."""

    def space(self, situation: Situation) -> WaterSpace:
        return WaterSpace(situation.area)

    def strokes(self, situation: Situation, spacing_m: float) -> list[Array]:
        sites = self.sites(situation, spacing_m, np.zeros(2))
        return [situation.area.router.through(sites)] if len(sites) > 1 else []

    def lay_out(self, situation: Situation) -> Plan:
        if situation.sounded_m > 0 and self.space(situation).dimensions == 2:
            return super().lay_out(situation)
        return self.densest(situation)[1]

    def densest(self, situation: Situation) -> tuple[float, Plan]:
        """The spacing, and its plan. If none fits at all well, the guard has the least too long to cut short."""
        area, budget_m = situation.area, situation.budget_m
        # One vehicle's share of a fleet's area need not hold the vehicle or its home.
        situation = replace(situation, position=area.nearest(situation.position), home=area.nearest(situation.home))
        tried: list[tuple[float, float, Plan]] = []
        for spacing_m, cost_m, plan in self._search(situation):
            # A pattern that is cut short counts as wasting from a tenth to two fifths of the budget.
            misfit_m = budget_m - cost_m if cost_m <= budget_m else budget_m * (0.4 - 0.3 * budget_m / cost_m)
            tried.append((misfit_m, spacing_m, plan))
            if misfit_m <= self.slack * budget_m or (situation.out_of_time() and misfit_m < budget_m):
                break
        return min(tried, key=lambda entry: entry[0])[1:]

    def _search(self, situation: Situation) -> Iterator[tuple[float, float, Plan]]:
        """A bracketing search. Cost jumps as a row enters the area, so each further round moves the lattice."""
        space, random = self.space(situation), np.random.default_rng(self.seed)
        least_m = situation.area.side_m / math.sqrt(_MOST_SITES)
        spacing_m = min(max(even_spacing_m(situation, situation.budget_m), least_m), situation.area.side_m)
        aim_m = max(situation.budget_m * (1 - self.slack / 2), 1e-9)
        rounds = _ROUNDS * 3 ** (space.dimensions - 2)  # in a volume, a whole layer enters at once
        for shift in np.vstack([np.zeros(2), random.uniform(-0.3, 0.3, (rounds - 1, 2))]):
            narrow_m, wide_m = 0.0, math.inf
            for _ in range(_TRIES):
                plan = self._visiting(situation, space, self.sites(situation, spacing_m, shift))
                cost_m = plan.cost_m(situation.vehicle)
                yield spacing_m, cost_m, plan
                if cost_m > aim_m:
                    narrow_m = spacing_m
                elif spacing_m > least_m:
                    wide_m = spacing_m
                else:
                    return
                guess_m = spacing_m * float(np.clip(cost_m / aim_m, 0.5, 2)) ** 0.8
                spacing_m = max(guess_m if narrow_m < guess_m < wide_m else (narrow_m + wide_m) / 2, least_m)

    def _visiting(self, situation: Situation, space: WaterSpace, sites: Array) -> Plan:
        if space.dimensions == 3 and len(flown := space.flown(situation)) and len(sites) > 1:
            step_m = np.median(KDTree(sites).query(sites, 2)[0][:, 1])
            sites = sites[KDTree(flown).query(sites)[0] > step_m / 2]
        corners = space.through(np.vstack([space.start(situation), sites, space.lift(situation.home[None])]))
        return space.plan(corners, sites if situation.vehicle.dwell_s > 0 else None)
