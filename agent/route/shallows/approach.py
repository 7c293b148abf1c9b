"""Bends a plan so that it enters water that may be too shallow from the deep side, across the contours.

The sounder then measures the whole slope of the bank, and the way back leads straight into deep water.
"""

import math
from dataclasses import replace

import numpy as np

from agent.arrays import Array
from agent.geo import Area, along, length, stations
from agent.planners import Plan
from agent.route.shallows.depth_map import DepthMap

_STEP_M, _LONGEST_RUN_IN_M = 2.0, 30.0
_GLANCING = math.cos(math.radians(50))
_LEAST_GLANCE_M = 15.0
_LEAST_SLOPE = 0.02
_MOST_ADDED = 0.03


def across_the_contours(plan: Plan, water: Area, depths: DepthMap, least_m: float) -> Plan:
    """`least_m` is the least depth, below the map's datum. A plan with stops or heights is left as it is."""
    if plan.altitude_m is not None or (plan.stops is not None and plan.stops.any()):
        return plan
    path, spare_m, replan_m = [plan.path[0]], _MOST_ADDED * length(plan.path), plan.replan_after_m
    for start, end, start_m in zip(plan.path[:-2], plan.path[1:-1], stations(plan.path), strict=False):
        corner = _run_in(start, end, depths, least_m) if start_m < plan.replan_after_m else None
        if corner is not None:
            legs = np.array([start, corner, end])
            added_m = length(legs) - math.dist(start, end)
            if added_m <= spare_m and water.router.clear(legs[:-1], legs[1:]).all():
                path, spare_m, replan_m = [*path, corner], spare_m - added_m, replan_m + added_m
        path.append(end)
    if len(path) + 1 <= len(plan.path):
        return plan
    stops = None if plan.stops is None else np.zeros(len(path) + 1, bool)
    return replace(plan, path=np.array([*path, plan.path[-1]]), replan_after_m=replan_m, stops=stops)


def _run_in(start: Array, end: Array, depths: DepthMap, least_m: float) -> Array | None:
    """The deep place from which to make for `end`, if the straight leg would graze the bank."""
    leg_m = math.dist(start, end)
    if leg_m < _LEAST_GLANCE_M:
        return None
    is_doubtful = depths.may_be_less(along(np.array([start, end]), np.arange(0, leg_m, _STEP_M)), least_m)
    if is_doubtful[0] or not is_doubtful[-round(_LEAST_GLANCE_M / _STEP_M) :].all():
        return None
    uphill = depths.uphill(end)
    slope = float(np.linalg.norm(uphill))
    if not slope > _LEAST_SLOPE or (end - start) @ uphill > _GLANCING * leg_m * slope:
        return None
    places = end - np.arange(2 * _STEP_M, _LONGEST_RUN_IN_M, _STEP_M)[:, None] * uphill / slope
    deep = places[~depths.may_be_less(places, least_m)]
    return deep[0] if len(deep) and math.dist(start, deep[0]) > _LEAST_GLANCE_M / 2 else None
