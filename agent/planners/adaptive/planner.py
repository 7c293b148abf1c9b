"""The adaptive planner: how much budget to plan for, in which way, and when to think again."""

import math
from dataclasses import replace

import numpy as np

from agent.errors import InputError
from agent.geo import length, stations
from agent.planners.adaptive.demand import EXPONENT, demand_of, final_spacing_m
from agent.planners.adaptive.error import ErrorModel
from agent.planners.adaptive.goals import Goal
from agent.planners.adaptive.infill import infilled, is_dense
from agent.planners.adaptive.route import Route
from agent.planners.adaptive.search import best_route
from agent.planners.base import Plan, Planner, Situation
from agent.planners.patterns.check_lines import CheckLines

_FEWEST_PLANS, _PLANS, _MOST_PLANS = 4, 10, 20
_AMPLE_S = 120.0  # of driving, beside which the time to plan is slight
_WHOLE = 0.6  # of the mapped area
_UPLOAD_SHARE = 0.012  # of the time: looking more often would gain less than it costs
_FIRST_LOOK_SIDES = 6  # of track, before anything tells how far off a target is


class Adaptive(Planner):
    """`goal` is the best "map", the "contour" at `level`, or the "extreme" ("max" or "min").

    Without `adapt` it uses no reading, which shows what the readings are worth.
    """

    def __init__(
        self,
        *,
        seed: int = 0,
        goal: str = "map",
        level: float | None = None,
        extreme: str = "max",
        adapt: bool = True,
        check_lines: int = 0,
    ) -> None:
        super().__init__(seed=seed)
        if not isinstance(adapt, bool):
            raise InputError(f"the planner's adapt is {adapt!r}: give true or false")
        self._goal, self._adapts = Goal(goal, level, extreme), adapt
        self._check_lines = CheckLines(check_lines)

    def plan(self, situation: Situation) -> Plan:
        return self._check_lines.after(self._survey, situation)

    def plan_on_target(self, situation: Situation) -> Plan:
        return self._check_lines.alone(situation) or super().plan_on_target(situation)

    def _survey(self, situation: Situation) -> Plan:
        if not self._adapts:
            situation = replace(situation, estimator=situation.estimator.unread())
        homeward = situation.area.router.route(situation.position, situation.home)
        wanted_m = _wanted_m(situation, length(homeward))
        holds_back = wanted_m < situation.budget_m
        situation = replace(situation, budget_m=min(wanted_m, situation.budget_m))
        dense = is_dense(situation, final_spacing_m(situation))
        model = ErrorModel(demand_of(situation, self._goal, broad=dense))
        if situation.budget_m <= 1.005 * length(homeward) + situation.vehicle.stop_cost_m:
            route = Route(homeward, np.zeros(len(homeward), bool) if situation.vehicle.dwell_s else None)
        elif dense:
            route = infilled(situation, model.demand)
        else:
            route = best_route(situation, model, np.random.default_rng([self.seed, len(situation.track)]))
        expected_sd = model.expected_sd(route, situation.estimator)
        after_m = _replan_after_m(route, _stretch_m(situation, route, dense), holds_back)
        return Plan(route.corners, after_m, route.stops, None, expected_sd)


def _wanted_m(situation: Situation, home_m: float) -> float:
    """The budget that should just reach the target: a route laid out for more would reach it only near its end."""
    if situation.target_sd is None:
        return math.inf
    side_m, driven_m, old = situation.area.side_m, length(situation.track), situation.remaining
    wanted_m = max(_FIRST_LOOK_SIDES * side_m + 12 * situation.vehicle.stop_cost_m - driven_m, driven_m / 2)
    if old is not None:
        wanted_m = old.cost_m(situation.vehicle)
        if old.expected_sd is not None and driven_m > 2 * side_m:
            short = min(old.expected_sd / (0.95 * situation.target_sd + 1e-300), 2.0) ** (2 / EXPONENT)
            wanted_m += (driven_m + wanted_m) * (float(np.clip(short, 0.85, 1.4)) - 1)
    return max(wanted_m, home_m + side_m + 3 * situation.vehicle.stop_cost_m)


def _stretch_m(situation: Situation, route: Route, dense: bool) -> float:
    """Between plans. Straight lines gain nothing from more of them, and a fleet shares one computer."""
    vehicle, whole_m = situation.vehicle, length(situation.track) + length(route.corners)
    stretch_m = whole_m / _PLANS
    if not (dense or vehicle.dwell_s) and situation.area.area_m2 > _WHOLE * situation.estimator.area.area_m2:
        stretch_m = min(max(_AMPLE_S * vehicle.speed_mps, whole_m / _MOST_PLANS), stretch_m)
    return max(stretch_m, min(vehicle.upload_s * vehicle.speed_mps / _UPLOAD_SHARE, whole_m / _FEWEST_PLANS))


def _replan_after_m(route: Route, stretch_m: float, holds_back: bool) -> float:
    """In the middle of a leg, so that the new plan can begin with the rest of it."""
    reached = stations(route.corners)
    if reached[-1] < 1.4 * stretch_m:
        return float(reached[-1] / 2) if holds_back else math.inf
    leg = int(np.searchsorted(reached, stretch_m))
    return float(np.clip(reached[leg - 1 : leg + 1].mean(), 0.75 * stretch_m, 1.25 * stretch_m))
