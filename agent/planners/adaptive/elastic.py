"""Pulls a route toward the map's error while tension holds its length to the budget."""

import numpy as np
from scipy.linalg import solveh_banded

from agent.arrays import Array
from agent.geo import length
from agent.planners.adaptive.curves import Curves, free_corners
from agent.planners.adaptive.error import ErrorModel
from agent.planners.adaptive.route import Route
from agent.planners.adaptive.turns import TurnLimit, afloat
from agent.planners.base import Situation

_GOLDEN = 0.6180339887
_MOMENTUM = 0.6
_SLACK, _CURVES_SLACK = 0.06, 0.09  # in line spacings: a corner that bends the route by less is left out
_SHORTEST, _CURVES_SHORTEST = 0.2, 0.3  # leg, in line spacings: each wiggle takes several waypoints as a curve
_FEWEST_STEPS = 4  # however late: a route that has been simplified and not relaxed is worse than it was
_MOST_CORNERS = 450  # ArduPilot holds about 650 mission items


class Elastic:
    """Shapes routes that follow `lead`, the stretch that the vehicle is already committed to."""

    def __init__(self, situation: Situation, model: ErrorModel, lead: Route, budget_m: float) -> None:
        self._area, self._vehicle, self._out_of_time = situation.area, situation.vehicle, situation.out_of_time
        self._model, self._spacing_m = model, model.demand.spacing_m
        self._pinned = len(lead.corners)
        self._budget_m = budget_m
        self._curves = Curves.wanted_by(self._vehicle, self._spacing_m)
        shortest = _CURVES_SHORTEST if self._curves else _SHORTEST
        self._shortest_m = max(shortest * self._spacing_m, 1.5 * self._vehicle.turn_radius_m)
        self._turns = TurnLimit(self._vehicle.turn_radius_m)

    def shaped(self, route: Route, steps: int) -> Route:
        """With corners enough to bend wherever that helps."""
        route = self._within(route, 1.15).simplified(self._area, 0.02 * self._spacing_m, self._shortest_m, self._pinned)
        route = route.split(max(0.65 * self._spacing_m, 3 * self._shortest_m), self._pinned)
        return self._relaxed(route, steps, 0.5)

    def finished(self, route: Route) -> Route:
        """With only the corners that earn their place in a mission, and as long as the budget."""
        slack_m = (_CURVES_SLACK if self._curves else _SLACK) * self._spacing_m
        for _ in range(5):
            route = route.simplified(self._area, slack_m, self._shortest_m, self._pinned)
            if len(route.corners) <= _MOST_CORNERS:
                break
            slack_m *= 1.4
        if self._curves:
            return self._curved(route, self._curves, slack_m)
        route = self._relaxed(route, 5, 0.25)
        for _ in range(6):
            if 0.985 <= self.cost_m(route) / self._budget_m <= 1.002 and self.reversals(route) < 0.1:
                break
            route = route.simplified(self._area, slack_m / 4, self._shortest_m, self._pinned)
            route = self._within(self._relaxed(route, 4, 0.03), 1.002)
        return self._within(route, 1.002)

    def cost_m(self, route: Route) -> float:
        """With its stops, and its corners as they will be once they are curves."""
        return route.cost_m(self._vehicle.stop_cost_m) + self._surcharge_m(route, as_it_is=False)

    def reversals(self, route: Route) -> float:
        """The angle by which the turns are too sharp, summed. A vehicle that stops can turn as it likes."""
        if route.stops is not None:
            return 0.0
        return float(np.maximum(np.abs(self._turns.excess(route.corners)) - 0.1, 0).sum())

    def _curved(self, route: Route, curves: Curves, slack_m: float) -> Route:
        area, pinned = self._area, self._pinned
        route = Route(curves.rounded(area, route.corners, pinned))
        for pace in (0.15, 0.05, 0.03, 0.03):
            route = self._relaxed(Route(curves.thinned(area, route.corners, slack_m, pinned)), 4, pace, curves.limit)
            untangled = route.simplified(area, slack_m / 100, curves.leg_m / 3, pinned)
            route = Route(curves.rounded(area, untangled.corners, pinned))
            spent = (length(route.corners) + self._surcharge_m(route, as_it_is=True)) / self._budget_m
            if pace < 0.1 and 0.98 <= spent <= 1.01 and length(route.corners) <= 1.002 * self._budget_m:
                break
        # A plan that is a little too dear is mended by the next. One that is too long would be cut by the guard.
        return route.within(area, 1.002 * self._budget_m, 0.0, pinned)

    def _surcharge_m(self, route: Route, *, as_it_is: bool) -> float:
        if (cornering := self._vehicle.priced_corners) is None:
            return 0.0
        return cornering.surcharge_m(route.corners, self._curves.sharpest if self._curves and not as_it_is else np.pi)

    def _within(self, route: Route, share: float) -> Route:
        budget_m = max(share * self._budget_m - self._surcharge_m(route, as_it_is=False), self._budget_m / 2)
        return route.within(self._area, budget_m, self._vehicle.stop_cost_m, self._pinned)

    def _relaxed(self, route: Route, steps: int, pace: float, curve: TurnLimit | None = None) -> Route:
        corners = route.corners
        if len(corners) < self._pinned + 2:
            return route
        length_m = self._budget_m - route.cost_m(self._vehicle.stop_cost_m) + length(corners)
        length_m -= self._surcharge_m(route, as_it_is=curve is not None)
        limit = curve or self._turns if route.stops is None else None
        chance, count = self._model.batches(route)
        drag, moved, stiffness = np.ones(len(corners)), np.zeros_like(corners), None
        for index in range(steps):
            if index >= _FEWEST_STEPS and self._out_of_time():
                break
            pull = self._model.pull(
                Route(corners, route.stops), chance, count, (index * _GOLDEN + len(corners) * _GOLDEN**2) % 1
            )
            stiffness = pull.stiffness if stiffness is None else 0.7 * stiffness + 0.3 * pull.stiffness
            hold = drag * (stiffness + 0.2 * stiffness.mean() + 1e-9 / self._spacing_m**2) / pace * (1 + index / steps)
            force = _MOMENTUM * hold[:, None] * moved - pull.gradient
            step = self._step(corners, force, hold, length_m, limit)
            after, blocked = afloat(self._area, corners, step)
            drag = np.where(blocked, np.minimum(3 * drag, 100), np.maximum(drag / 1.5, 1))
            corners, moved = after, after - corners
        return Route(corners, route.stops)

    def _step(self, corners: Array, force: Array, hold: Array, length_m: float, limit: TurnLimit | None) -> Array:
        """Each corner's move under its force, less the tension that brings the length toward `length_m`."""
        free = slice(self._pinned, -1)
        legs = np.diff(corners[self._pinned - 1 :], axis=0)
        spans = np.linalg.norm(legs, axis=1) + 1e-3 * self._spacing_m
        lengthening = -np.diff(legs / spans[:, None], axis=0)
        tension = abs((force[free] * lengthening).sum()) / ((lengthening**2).sum() + 1e-3)
        # Tension acts on where the corners will be, or short legs would make it overshoot.
        springs = (tension + 0.05 * np.median(hold) * self._spacing_m) / spans
        bands = np.vstack([-springs[:-1], hold[free] + springs[:-1] + springs[1:]])
        solved = solveh_banded(bands if len(spans) > 2 else bands[1:], np.hstack([force[free], lengthening]))
        drift, give = solved[:, :2], solved[:, 2:]
        rate = (give * lengthening).sum() + 1e-3 / hold.mean()
        now_m = length(corners)
        goal_m = np.clip(length_m, 0.95 * now_m, 1.05 * now_m)
        pulled = (now_m + (drift * lengthening).sum() - goal_m) / rate
        step = np.zeros_like(corners)
        for _ in range(3):
            step[free] = drift - pulled * give
            step *= np.minimum(1, 0.3 * self._spacing_m / (np.linalg.norm(step, axis=1, keepdims=True) + 1e-12))
            if limit:
                step = limit.eased(corners + step, free_corners(corners, self._pinned)) - corners
            pulled += (length(corners + step) - goal_m) / rate
        return step
