"""The search for one route: the one in force and some fresh drafts, each relaxed, and the best kept."""

import math
from functools import partial

import numpy as np

from agent.arrays import Array
from agent.planners.adaptive.elastic import Elastic
from agent.planners.adaptive.error import ErrorModel
from agent.planners.adaptive.lead import lead_of
from agent.planners.adaptive.route import Route
from agent.planners.adaptive.seeds import Drafts, Pattern
from agent.planners.base import Situation
from agent.planners.patterns.lawnmower import long_axis

_LOYALTY = 0.99  # a draft must beat the route in force by this factor, so that plans do not thrash
# Only a fleet lays more free-form lines than this across the mapped area. In its long, thin shares the scattered draft
# nearly always wins, and every vehicle waits while the base tries others.
_FLEET_LINES = 33


def best_route(situation: Situation, model: ErrorModel, random: np.random.Generator) -> Route:
    area, stop_m, spacing_m = situation.area, situation.vehicle.stop_cost_m, model.demand.spacing_m
    budget_m = 0.997 * situation.budget_m
    lead = lead_of(situation, spacing_m)
    elastic = Elastic(situation, model, lead, budget_m)
    drafts = Drafts(situation, model.demand, lead, random)

    def score(route: Route) -> float:
        overrun = (elastic.cost_m(route) + spacing_m * elastic.reversals(route)) / budget_m
        return model.cost(route) * max(overrun, 1) ** 3

    routes, scores = [], []
    patterns: list[Pattern] = [drafts.scattered]
    if situation.remaining is not None:
        routes.append(elastic.shaped(lead.then(area, _kept(situation, lead, spacing_m)), 8))
        scores.append(_LOYALTY * score(routes[0]))
    elif situation.estimator.area.side_m / spacing_m < _FLEET_LINES:
        axis = long_axis(area)
        patterns += [drafts.rings, partial(drafts.lines, axis + math.pi / 2), partial(drafts.lines, axis)]
    for pattern in patterns:
        if routes and situation.out_of_time():
            break
        draft = lead.then(area, drafts.toured(pattern, budget_m - lead.cost_m(stop_m)))
        routes.append(elastic.shaped(elastic.shaped(draft, 7), 7))
        scores.append(score(routes[-1]))
    finished = []
    for index in np.argsort(scores)[:2]:
        finished.append(elastic.finished(routes[index]))
        # Narrow water can keep a route from growing into its budget. The runner-up may then do better.
        if elastic.cost_m(finished[-1]) > 0.97 * budget_m:
            break
    return finished[0] if len(finished) == 1 else min(finished, key=score)


def _kept(situation: Situation, lead: Route, spacing_m: float) -> Array:
    """The places of the plan in force, and then home. Where the edge has moved in, they move with it."""
    old = situation.remaining
    assert old is not None
    places = old.path[1:-1] if old.stops is None else old.path[old.stops]
    afloat = situation.area.nearest(places)
    is_near = np.linalg.norm(afloat - places, axis=1) < spacing_m / 2
    places = afloat[is_near & (places != lead.corners[-1]).any(axis=1)]
    return np.vstack([places, situation.home])
