"""The survey loop that the daemon and the trials share: readings in, guarded plans out."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from agent.arrays import Array
from agent.estimators import Estimator
from agent.estimators.prior import OldChart, WithPrior
from agent.geo import Area, Grid, length
from agent.planners import Plan, Situation, Vehicle
from agent.planners.base import go_no_farther
from agent.route.guard import Guard
from agent.route.launch import check_budget, check_reach
from agent.survey.mapping.mapper import Mapper
from agent.survey.methods import AnyEstimator, AnyPlanner, make_estimator, make_planner, planner_or_default

_TARGET_CHECKS = 25  # how often, over the budget, a target for the error is looked at


class Survey:
    """Knows no clock, file or latitude. `quantity` is the one that the planner steers by, and `prior` charts."""

    def __init__(
        self,
        area: Area,
        home: Array,
        *,
        water: Area | None = None,
        vehicle: Vehicle | None = None,
        quantity: str = "depth",
        shoreline: bool = False,
        planner: AnyPlanner | None = "adaptive",
        planner_options: Mapping[str, Any] | None = None,
        estimator: AnyEstimator = "auto",
        estimator_options: Mapping[str, Any] | None = None,
        target_sd: float | None = None,
        seed: int = 0,
        prior: OldChart | None = None,
        altitude_range_m: tuple[float, float] | None = None,
    ) -> None:
        """With `altitude_range_m`, its maps are of that volume, and their points have heights."""
        self.area = area
        self.quantity = quantity
        self.target_sd = target_sd
        self.sounded: tuple[Array, ...] = ()
        self.guard = Guard(water or area, home, vehicle or Vehicle())
        planner = planner_or_default(planner, volume=bool(altitude_range_m))
        self.planner = make_planner(planner, seed, planner_options or {})

        def new_estimator(name: str) -> Estimator:
            make = partial(make_estimator, estimator, area, estimator_options or {}, altitude_range_m=altitude_range_m)
            plain = make(shoreline=shoreline and name == "depth")
            return WithPrior(plain, partial(make, shoreline=False), prior) if prior and name == quantity else plain

        self.mapper = Mapper(new_estimator)
        self.estimator = self.mapper.of_readings(quantity)
        probes = Grid.covering(area.bounds, area.side_m / 40).centres()
        self._probes = area.nearest(probes[area.contains(probes)] if area.contains(probes).any() else home[None])
        if altitude_range_m:
            heights_m = np.random.default_rng(0).uniform(*altitude_range_m, len(self._probes))
            self._probes = np.column_stack([self._probes, heights_m])

    def map_sd(self) -> float:
        """The error that the map expects of itself now: the root mean square of its standard deviation."""
        return float(np.sqrt(self.estimator.predict(self._probes).variance.mean()))

    def replan(
        self,
        position: Array,
        budget_m: float,
        track: Array | None = None,
        remaining: Plan | None = None,
        out_of_time: Callable[[], bool] = lambda: False,
        spent_m: float | None = None,
    ) -> Plan:
        """A whole plan from `position` to home. Raises whatever the planner raises, or UnsafePlan."""
        guard = self.guard
        track = np.zeros((0, 2)) if track is None else track
        entry = guard.water.nearest(position)
        joins_m = float(np.linalg.norm(entry - position) + np.linalg.norm(guard.gate - guard.home))
        afloat_m = max(budget_m - joins_m, 0.0)
        situation = Situation(
            guard.water,
            self.estimator,
            entry,
            guard.gate,
            afloat_m,
            guard.vehicle,
            track,
            remaining,
            out_of_time,
            target_sd=self.target_sd,
            sounded=self.sounded,
            spent_m=spent_m,
        )
        altitude_m = None if remaining is None or remaining.altitude_m is None else float(remaining.altitude_m[0])
        # A map of one corner of the lake can be sure of itself and wrong, so a target waits for some track.
        judged = self.target_sd is not None and length(track) > 2 * self.area.side_m
        if judged and self.map_sd() <= (self.target_sd or 0):
            # A plug-in need only have `plan`.
            closing = getattr(self.planner, "plan_on_target", go_no_farther)(situation)
            return guard.admit(replace(closing, expected_sd=self.map_sd()), position, budget_m, altitude_m)
        plan = self.planner.plan(situation)
        if self.target_sd is not None:
            look_again_m = (budget_m + length(track)) / _TARGET_CHECKS
            plan = replace(plan, replan_after_m=min(plan.replan_after_m, look_again_m))
        return guard.admit(plan, position, budget_m, altitude_m)


def check_launch(area: Area, water: Area, home: Array, budget_m: float, reach_m: float) -> None:
    """Refuses a survey that cannot begin: home far from the water, or a budget too small to go out and back."""
    check_reach(float(np.linalg.norm(area.nearest(home) - home)), reach_m)
    check_budget(budget_m, float(np.linalg.norm(water.nearest(home) - home)), water.side_m)
