"""The true water: its bed, and how it moves."""

import math
from random import Random
from typing import Any

import numpy as np
import shapely

from sitl.worlds.hazards import Hazards
from sitl.worlds.shores import point_of

LEAST_DEPTH_M = 0.7
SHOAL_RADIUS_M = 10.0
_DRAFT_M, _SHOAL_TOP_M, _SANDBANK_TOP_M = 0.25, 0.45, 0.1
_WEED_HEIGHTS, _DOUBLES_M = (0.15, 0.5), 2.0
_STILL_M, _SHELTER_M = 2.0, 6.0


class Water:
    def __init__(
        self, outline: Any, bank: float, current: complex = 0j, wind: complex = 0j, hazards: Hazards | None = None
    ) -> None:
        """`bank` is the depth gained for each metre offshore."""
        self.outline, self.bank, self.current, self.wind = outline, bank, current, wind
        self.hazards, self.charted = hazards, hazards.charted if hazards else outline
        self.level_m = 0.0
        self.shoal: complex | None = None
        """Too shallow to survey within its radius. It floats a boat, since nothing could warn of its far side."""
        self.shoreline, self.afloat = outline.boundary, outline.buffer(-_DRAFT_M / bank, 2)
        shapely.prepare([self.outline, self.charted, self.afloat])
        rings = [shapely.get_coordinates(ring) @ [1, 1j] for ring in shapely.get_rings(outline)]
        starts, sides = np.concatenate([ring[:-1] for ring in rings]), np.concatenate([*map(np.diff, rings)])
        self._starts, self._sides = starts[sides != 0], sides[sides != 0]

    def floats(self, at: complex) -> bool:
        if self.hazards:
            return self.depth_m(at, self.offshore_m(at)) > _DRAFT_M
        return bool(shapely.contains_xy(self.afloat, at.real, at.imag))

    def offshore_m(self, at: complex) -> float:
        if not shapely.contains_xy(self.outline, at.real, at.imag):
            return 0.0
        away = at - self._starts
        return float(abs(away - self._sides * (away / self._sides).real.clip(0, 1)).min())

    def depth_m(self, at: complex, offshore_m: float) -> float:
        bed_m = 4 + math.sin(at.real / 21) + 0.6 * math.cos(at.imag / 17)
        if self.shoal is not None:
            rise = (abs(at - self.shoal) / SHOAL_RADIUS_M) ** 4
            bed_m = min(bed_m, _SHOAL_TOP_M + (LEAST_DEPTH_M - _SHOAL_TOP_M) * rise)
        if self.hazards and (sandbank := self.hazards.sandbank):
            off_m = max(abs(at - sandbank.centre) - sandbank.radius_m, 0.0)
            bed_m = min(bed_m, _SANDBANK_TOP_M + self.hazards.sandbank_slope * off_m)
        return min(self.bank * offshore_m, bed_m) + self.level_m

    def deeper_than(self, depth_m: float) -> Any:
        deep = self.outline.buffer(-depth_m / self.bank, 2)
        if self.hazards and (sandbank := self.hazards.sandbank):
            radius_m = sandbank.radius_m + (depth_m - _SANDBANK_TOP_M) / self.hazards.sandbank_slope
            deep -= point_of(sandbank.centre).buffer(radius_m, 4)
        return deep

    def canopy_m(self, at: complex, chance: Random) -> float:
        """The height of the weed that one ping meets."""
        weed, cover = (self.hazards.weed, self.hazards.weed_cover) if self.hazards else (None, 0.0)
        if weed is None or abs(at - weed.centre) > weed.radius_m or chance.random() > cover:
            return 0.0
        return self.depth_m(at, self.offshore_m(at)) * chance.uniform(*_WEED_HEIGHTS)

    def echo_m(self, at: complex, depth_m: float, chance: Random) -> float:
        """What a ping comes back from, but for weed."""
        hazards = self.hazards
        if hazards is None:
            return depth_m
        if chance.random() < hazards.fish:
            return depth_m * chance.uniform(0.1, 0.8)
        return 2 * depth_m if depth_m < _DOUBLES_M and chance.random() < hazards.double_echoes else depth_m

    @staticmethod
    def exposure(offshore_m: Any) -> Any:
        """The share of the current and the wind that a boat feels: none at the bank, so no drift grounds it."""
        share = (offshore_m - _STILL_M) / _SHELTER_M
        return min(max(share, 0.0), 1.0) if isinstance(share, float) else np.clip(share, 0, 1)
