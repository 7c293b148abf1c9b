"""The corner where a course leaves the survey water for a launch that is only a step away."""

import math

import numpy as np

from agent.arrays import Array
from agent.route.guard import Guard

_STEP_AWAY_M = 3.2
_GENTLE = math.tan(math.radians(30))  # a BlueBoat pivots at 45 degrees, and ArduRover by default at 60
_LEAST_LEG_M, _HAIR_M = 1.0, 0.01


def without_last_pivot(path: Array, guard: Guard) -> Array:
    """With that corner taken earlier and gently: a boat that pivots there is carried past its launch by any current."""
    if len(path) < 3:
        return path
    leg, last = (complex(*each) for each in np.diff(path[-3:], axis=0))
    if abs(last) > _STEP_AWAY_M or abs(leg) < _LEAST_LEG_M:
        return path
    turned = last * leg.conjugate() / abs(leg)
    earlier_m = abs(turned.imag) / _GENTLE - turned.real
    if not _HAIR_M < earlier_m < abs(leg) - _LEAST_LEG_M:
        return path
    eased = path.astype(float)
    eased[-2] += (path[-3] - path[-2]) * earlier_m / abs(leg)
    return eased if guard.clear_legs(eased[-2:]).all() else path
