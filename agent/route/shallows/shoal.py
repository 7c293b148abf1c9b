"""One place where the boat had to turn back, and which way the bed rises there."""

import math
from typing import Any, NamedTuple

import numpy as np
import shapely

from agent.arrays import Array
from agent.geo.paths import line_of
from agent.route.transit import nearest_in

_FARTHEST_BANK_M = 60.0  # the most that an outline is taken to be wrong by
_STEEPEST = 0.5
_FIT_WITHIN_M, _PRIOR_WEIGHT_M2 = 20.0, 40.0
_AGREES = math.cos(math.radians(50))
_DISPROVED_BY_M, _LATER_S = 0.6, 1.0
_SAME_PLACE_M, _SHORT_OF_IT_M = 3.5, 0.5
_LEVEL_RISE_M = 0.3
_FARTHER_M, _BLOCK_M, _NEAR_M = 15.0, 4.0, 8.0


class Shoal(NamedTuple):
    x: float
    y: float
    """Where the least depth was met or foreseen."""
    heading_rad: float
    """Anticlockwise from east."""
    slope: float
    """The bed's rise on that heading."""
    time_s: float = 0.0
    level_m: float = 0.0
    blocks: bool = False
    """It has more than once barred a track that was deep enough before."""
    at_launch: bool = False
    """Inferred from the depth that the boat was put down in."""

    @property
    def edge(self) -> Array:
        return np.array([self.x, self.y])

    @property
    def _ahead(self) -> Array:
        return np.array([math.cos(self.heading_rad), math.sin(self.heading_rad)])

    @property
    def block(self) -> Any:
        """Wider than the lane that a track keeps open, and all of it ahead of the boat."""
        return shapely.Point(self.edge + _BLOCK_M * self._ahead).buffer(_BLOCK_M * self.blocks, 2)

    def bars(self, way: Array) -> bool:
        return self.blocks and bool(self.block.buffer(-1).intersects(line_of(way)))

    def is_like(self, earlier: "Shoal") -> bool:
        """Met at the same place, or a little farther along the same line."""
        apart = self.edge - earlier.edge
        ahead_m, is_same_way = float(apart @ self._ahead), float(self._ahead @ earlier._ahead) > _AGREES
        off_m = float(np.linalg.norm(apart - np.clip(ahead_m, 0, _FARTHER_M * is_same_way) * self._ahead))
        return off_m < _SAME_PLACE_M and not earlier.at_launch

    def is_disproved(self, soundings: Array, min_depth_m: float, level_m: float) -> bool:
        """The water has risen, or the boat has since been over the place: it was a fish, or drifting weed."""
        offsets = soundings[:, :2] - self.edge
        is_there = (np.linalg.norm(offsets, axis=1) < _SAME_PLACE_M) & (offsets @ self._ahead > -_SHORT_OF_IT_M)
        later_m = soundings[is_there & (soundings[:, 3] > self.time_s + _LATER_S), 2]
        is_deep = len(later_m) > 0 and later_m.min() > min_depth_m + _DISPROVED_BY_M
        return bool(is_deep or level_m > self.level_m + _LEVEL_RISE_M)

    def is_doubtful(self, shoals: list["Shoal"], soundings: Array, min_depth_m: float) -> bool:
        """The boat has been turned back here only once or twice, and always with plenty of water under it."""
        if self.blocks or self.at_launch or sum(math.dist(self.edge, each.edge) < _NEAR_M for each in shoals) > 2:
            return False
        near_m = soundings[np.linalg.norm(soundings[:, :2] - self.edge, axis=1) < _NEAR_M, 2]
        return bool(len(near_m) and near_m.min() > min_depth_m + _DISPROVED_BY_M)

    def uphill(self, outline: Any, soundings: Array) -> tuple[Array, bool]:
        """The direction, and whether it leads to the outline: then this is the bank, and not a shoal of its own.

        One track shows the slope only along itself. Across it the bed is taken to rise toward the nearest shore, if
        that makes no cliff of it, until other tracks show better.
        """
        ahead = self._ahead
        aside, slope = np.array([-ahead[1], ahead[0]]), max(self.slope, 0.01)
        to_shore = nearest_in(outline.boundary, self.edge) - self.edge
        shore_m = float(np.linalg.norm(to_shore))
        if not outline.contains(shapely.Point(self.edge)):
            return ahead, False
        to_shore, is_near = to_shore / shore_m, shore_m < _FARTHEST_BANK_M
        squareness = float(to_shore @ ahead)
        across = 0.0
        if is_near and squareness > min(slope / _STEEPEST, 0.7) - 0.2:
            across = slope * float(to_shore @ aside) / max(squareness, 0.15)
        offsets = soundings[:, :2] - self.edge
        near = np.linalg.norm(offsets, axis=1) < _FIT_WITHIN_M
        if near.sum() > 3 and not self.at_launch:
            weight = math.sqrt(_PRIOR_WEIGHT_M2)
            terms = np.column_stack([np.ones(near.sum()), offsets[near] @ ahead, offsets[near] @ aside])
            terms, rises = np.vstack([terms, [0, 0, weight]]), np.r_[-soundings[near, 2], weight * across]
            across = float(np.linalg.lstsq(terms, rises)[0][2])
        uphill = (slope * ahead + across * aside) / math.hypot(slope, across)
        return uphill, is_near and float(uphill @ to_shore) > _AGREES
