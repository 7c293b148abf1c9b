"""How much longer a way takes where the water is too shallow for the survey's speed."""

from typing import NamedTuple

import numpy as np

from agent.arrays import Array
from agent.geo import along, length
from agent.route.shallows import DepthMap
from agent.route.stopping import CREEP_MPS, Stopping

_PLACES, _DEPTHS = 200, 24


class Slowness(NamedTuple):
    """The time for a metre, as a multiple of that at the survey's speed."""

    ahead: float = 1.0
    """Over the rest of the course."""
    homeward: float = 1.0


class SlowWater:
    def __init__(self, cruise_mps: float, min_depth_m: float, stopping: Stopping) -> None:
        ample_m = max(stopping.depth_for(cruise_mps, min_depth_m), min_depth_m)
        self._depths_m = np.linspace(min_depth_m, ample_m, _DEPTHS)
        allowed_mps = np.array([stopping.speed_over(each, min_depth_m) for each in self._depths_m])
        self._slowness = np.maximum(cruise_mps / np.maximum(allowed_mps, CREEP_MPS), 1.0)

    def in_depth(self, clearance_m: float) -> float:
        return float(np.interp(clearance_m, self._depths_m, self._slowness))

    def along(self, path: Array, depths: DepthMap, level_m: float) -> float:
        """The mean, by a map whose datum is `level_m` below the surface."""
        clearances_m = depths.likeliest_at(along(path, np.linspace(0, length(path), _PLACES))) + level_m
        known_m = clearances_m[np.isfinite(clearances_m)]
        return float(np.interp(known_m, self._depths_m, self._slowness).mean()) if len(known_m) else 1.0
