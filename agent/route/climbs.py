"""Heights along a course through a volume."""

from dataclasses import replace

import numpy as np

from agent.arrays import Array
from agent.geo import Area, stations
from agent.planners import Plan

_ASIDE_M, _LEAST_CLIMB_M = 2.0, 0.5
_UPRIGHT = 300.0  # as a slope, so that the rest of a leg that has stepped aside does not step again
_ASIDE = _ASIDE_M * np.array([[np.cos(turn), np.sin(turn)] for turn in np.arange(8) * np.pi / 4])


def sloping(way: Array, from_m: float, to_m: float) -> Array:
    """The height at each corner of a way that climbs or descends evenly."""
    reached = stations(way)
    return np.asarray(np.interp(reached, reached[[0, -1]], [from_m, to_m]))


def without_upright_legs(plan: Plan, water: Area) -> Plan:
    """Progress is measured over the ground, so a climb on the spot steps aside and back. The last leg need not."""
    if plan.altitude_m is None:
        return plan
    legs = np.diff(plan.corners, axis=0)[:-1]
    upright = np.flatnonzero(np.abs(legs[:, 2]) > np.maximum(_UPRIGHT * np.hypot(*legs[:, :2].T), _LEAST_CLIMB_M))
    if not len(upright):
        return plan
    feet = plan.path[upright].repeat(len(_ASIDE), axis=0)
    steps = feet + np.tile(_ASIDE, (len(upright), 1))
    clear = water.router.clear(feet, steps) & water.router.clear(steps, plan.path[upright + 1].repeat(len(_ASIDE), 0))
    clear = clear.reshape(len(upright), -1)
    upright, aside = upright[clear.any(axis=1)], _ASIDE[clear.argmax(axis=1)[clear.any(axis=1)]]
    earlier = int((stations(plan.path)[upright] <= plan.replan_after_m).sum())
    return replace(
        plan,
        path=np.insert(plan.path, upright + 1, plan.path[upright] + aside, axis=0),
        stops=None if plan.stops is None else np.insert(plan.stops, upright + 1, False),
        altitude_m=np.insert(plan.altitude_m, upright + 1, plan.altitude_m[upright] + legs[upright, 2] / 2),
        replan_after_m=plan.replan_after_m + 2 * _ASIDE_M * earlier,
    )
