"""Pulls a route toward the map's error while tension holds its length to the budget."""

from collections.abc import Callable

import numpy as np
from scipy.linalg import solveh_banded

from agent.arrays import Array, Mask
from agent.geo import Area, length
from agent.planners.adaptive.error import ErrorModel
from agent.planners.adaptive.route import Route

_GOLDEN = 0.6180339887


def relax(
    route: Route, model: ErrorModel, area: Area, length_m: float, paces: Array, out_of_time: Callable[[], bool]
) -> Route:
    """One step for each pace. Both ends stay put, and every leg stays on the water."""
    corners, spacing_m = route.corners, model.demand.spacing_m
    if len(corners) < 3:
        return route
    chance, count = model.batches(route)
    drag, moved, stiffness = np.ones(len(corners)), np.zeros_like(corners), None
    for index, pace in enumerate(paces):
        if out_of_time():
            break
        pull = model.pull(Route(corners, route.stops), chance, count, (index * _GOLDEN + length_m) % 1)
        stiffness = pull.stiffness if stiffness is None else 0.7 * stiffness + 0.3 * pull.stiffness
        hold = drag * (stiffness + 0.2 * stiffness.mean() + 1e-12 / spacing_m**2) / pace
        force = 0.6 * hold[:, None] * moved - pull.gradient
        step = _step(corners, force, pull.gradient, hold, length_m, spacing_m)
        after, blocked = _afloat(area, corners, step)
        drag = np.where(blocked, np.minimum(3 * drag, 100), np.maximum(drag / 1.5, 1))
        corners, moved = after, after - corners
    return Route(corners, route.stops)


def _step(corners: Array, force: Array, gradient: Array, hold: Array, length_m: float, spacing_m: float) -> Array:
    legs = np.diff(corners, axis=0)
    spans = np.linalg.norm(legs, axis=1) + 1e-3 * spacing_m
    lengthening = -np.diff(legs / spans[:, None], axis=0)
    tension = abs((gradient[1:-1] * lengthening).sum()) / ((lengthening**2).sum() + 1e-3)
    # Tension acts on where the corners will be, or short legs would make it overshoot.
    springs = (tension + 0.05 * np.median(hold) * spacing_m) / spans
    bands = np.vstack([-springs[:-1], hold[1:-1] + springs[:-1] + springs[1:]])
    solved = solveh_banded(bands if len(corners) > 3 else bands[1:], np.hstack([force[1:-1], lengthening]))
    free, slack = solved[:, :2], solved[:, 2:]
    step = np.zeros_like(corners)
    rate = (slack * lengthening).sum() + 1e-3 / hold.mean()
    now_m = length(corners)
    goal_m = np.clip(length_m, 0.96 * now_m, 1.04 * now_m)
    pulled = (now_m + (free * lengthening).sum() - goal_m) / rate
    for _ in range(3):
        step[1:-1] = free - pulled * slack
        step *= np.minimum(1, 0.3 * spacing_m / (np.linalg.norm(step, axis=1, keepdims=True) + 1e-12))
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
