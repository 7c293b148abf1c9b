"""Pulls a route toward the map's error while tension holds its length to the budget."""

import numpy as np
from scipy.linalg import solveh_banded

from agent.arrays import Array, Mask
from agent.geo import Area, length
from agent.planners.adaptive.error import ErrorModel
from agent.planners.adaptive.route import Route
from agent.planners.adaptive.turns import eased, excess_turns
from agent.planners.base import Situation

_GOLDEN = 0.6180339887
_MOMENTUM = 0.6
_MOST_CORNERS = 450  # ArduPilot holds about 650 mission items


class Elastic:
    """Shapes routes that follow `lead`, the stretch that the vehicle is already committed to."""

    def __init__(self, situation: Situation, model: ErrorModel, lead: Route, budget_m: float) -> None:
        self._area, self._vehicle, self._out_of_time = situation.area, situation.vehicle, situation.out_of_time
        self._model, self._spacing_m = model, model.demand.spacing_m
        self._pinned = len(lead.corners)
        self._budget_m = budget_m
        self._shortest_m = max(0.2 * self._spacing_m, 1.5 * self._vehicle.turn_radius_m)

    def shaped(self, route: Route, steps: int) -> Route:
        """With corners enough to bend wherever that helps."""
        route = self._within(route, 1.15).simplified(self._area, 0.02 * self._spacing_m, self._shortest_m, self._pinned)
        route = route.split(max(0.65 * self._spacing_m, 3 * self._shortest_m), self._pinned)
        return self._relaxed(route, steps, 0.5)

    def finished(self, route: Route) -> Route:
        """With only the corners that earn their place in a mission, and as long as the budget."""
        slack_m = 0.06 * self._spacing_m
        for _ in range(5):
            route = route.simplified(self._area, slack_m, self._shortest_m, self._pinned)
            if len(route.corners) <= _MOST_CORNERS:
                break
            slack_m *= 1.4
        route = self._relaxed(route, 5, 0.25)
        for _ in range(6):
            if (
                0.985 <= route.cost_m(self._vehicle.stop_cost_m) / self._budget_m <= 1.002
                and self.reversals(route) < 0.1
            ):
                break
            route = route.simplified(self._area, slack_m / 4, self._shortest_m, self._pinned)
            route = self._within(self._relaxed(route, 4, 0.03), 1.002)
        return self._within(route, 1.002)

    def _within(self, route: Route, share: float) -> Route:
        return route.within(self._area, share * self._budget_m, self._vehicle.stop_cost_m, self._pinned)

    def reversals(self, route: Route) -> float:
        """The angle by which the turns are too sharp, summed. A vehicle that stops can turn as it likes."""
        if route.stops is not None:
            return 0.0
        return float(np.maximum(np.abs(excess_turns(route.corners, self._vehicle.turn_radius_m)) - 0.1, 0).sum())

    def _relaxed(self, route: Route, steps: int, pace: float) -> Route:
        corners = route.corners
        if len(corners) < self._pinned + 2:
            return route
        length_m = self._budget_m - route.cost_m(self._vehicle.stop_cost_m) + length(corners)
        chance, count = self._model.batches(route)
        drag, moved, stiffness = np.ones(len(corners)), np.zeros_like(corners), None
        for index in range(steps):
            if self._out_of_time():
                break
            pull = self._model.pull(
                Route(corners, route.stops), chance, count, (index * _GOLDEN + len(corners) * _GOLDEN**2) % 1
            )
            stiffness = pull.stiffness if stiffness is None else 0.7 * stiffness + 0.3 * pull.stiffness
            hold = drag * (stiffness + 0.2 * stiffness.mean() + 1e-9 / self._spacing_m**2) / pace * (1 + index / steps)
            force = _MOMENTUM * hold[:, None] * moved - pull.gradient
            step = self._step(corners, force, hold, length_m, route.stops is None)
            after, blocked = _afloat(self._area, corners, step)
            drag = np.where(blocked, np.minimum(3 * drag, 100), np.maximum(drag / 1.5, 1))
            corners, moved = after, after - corners
        return Route(corners, route.stops)

    def _step(self, corners: Array, force: Array, hold: Array, length_m: float, under_way: bool) -> Array:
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
            if under_way:
                step = eased(corners + step, self._vehicle.turn_radius_m, self._pinned) - corners
            pulled += (length(corners + step) - goal_m) / rate
        return step


def _afloat(area: Area, corners: Array, step: Array) -> tuple[Array, Mask]:
    """The corners moved as far as the shore lets them, and those that it held back."""
    after, blocked = corners + step, np.zeros(len(corners), bool)
    legs, share = np.arange(len(corners) - 1), 0.3
    while len(legs := legs[~area.router.clear(after[legs], after[legs + 1])]):
        ends = np.union1d(legs, legs + 1)
        ends = ends[(after[ends] != corners[ends]).any(axis=1)]
        after[ends], blocked[ends] = corners[ends] + share * step[ends], True
        legs, share = np.intersect1d(np.r_[ends - 1, ends], np.arange(len(corners) - 1)), 0
    return after, blocked
