"""Drafts routes, relaxes them, and keeps the one in force unless another is clearly better."""

import math
from functools import partial

import numpy as np

from agent.geo import length
from agent.planners.adaptive.demand import demand_of
from agent.planners.adaptive.elastic import relax
from agent.planners.adaptive.error import ErrorModel
from agent.planners.adaptive.route import Route
from agent.planners.adaptive.seeds import Drafts
from agent.planners.base import Plan, Planner, Situation


class Adaptive(Planner):
    def __init__(self, *, seed: int = 0, goal: str = "map", level: float | None = None, extreme: str = "max") -> None:
        super().__init__(seed=seed)

    def plan(self, situation: Situation) -> Plan:
        area, stop_m = situation.area, situation.vehicle.stop_cost_m
        demand = demand_of(situation)
        model, s = ErrorModel(demand), demand.spacing_m
        random = np.random.default_rng([self.seed, len(situation.track)])
        drafts = Drafts(area, demand, model.gap_m, random)
        budget_m = 0.997 * situation.budget_m
        ends = np.array([situation.position, situation.home])
        if budget_m <= 1.01 * length(area.router.route(*ends)):
            return Plan(ends, stops=np.zeros(2, bool))

        def shaped(route, steps, pace, fine=True):
            route = route.simplified(area, (0.02 if fine else 0.06) * s, 0.2 * s)
            if fine:
                route = route.split(0.9 * s)
            length_m = budget_m - route.cost_m(stop_m) + length(route.corners)
            return relax(route, model, area, length_m, np.linspace(pace, pace / 2, steps), situation.out_of_time)

        def score(route):
            ratio = route.cost_m(stop_m) / budget_m
            return model.cost(route) * max(ratio, 1) ** 3

        P = 0.5
        patterns = {"scat": drafts.scattered, "ring": partial(drafts.rings, most=1)}
        routes = {}
        old = situation.remaining
        if old is None:
            patterns = {"rings": drafts.rings}
        else:
            points = old.path if old.stops is None else np.vstack([ends[0], old.path[old.stops], ends[1]])
            routes["old"] = shaped(Route.through(area, points, stop_m > 0), 6, P)
            patterns = {
                k: patterns[k] for k in ([] if abs(old.cost_m(situation.vehicle) / budget_m - 1) < 0.15 else ["scat"])
            }
        for name, pattern in patterns.items():
            if routes and situation.out_of_time():
                break
            routes[name] = shaped(drafts.toured(pattern, ends, budget_m, stop_m), 12, P)
        scores = {name: score(route) for name, route in routes.items()}
        name = min(scores, key=scores.get)
        route = shaped(routes[name], 6, P / 2, fine=False)
        stretch_m = (length(situation.track) + length(route.corners)) / 10
        return Plan(route.corners, stretch_m if length(route.corners) > 1.4 * stretch_m else math.inf, route.stops)
