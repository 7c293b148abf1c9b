"""The true water: its bed, and how it moves."""

import math
from typing import Any

import numpy as np
import shapely

LEAST_DEPTH_M = 0.7
SHOAL_RADIUS_M = 10.0
_DRAFT_M, _SHOAL_TOP_M = 0.25, 0.45
_STILL_M, _SHELTER_M = 2.0, 6.0


class Water:
    def __init__(self, outline: Any, bank: float, current: complex = 0j, wind: complex = 0j) -> None:
        """`bank` is the depth gained for each metre offshore."""
        self.outline, self.bank, self.current, self.wind = outline, bank, current, wind
        self.shoal: complex | None = None
        """Too shallow to survey within its radius. It floats a boat, since nothing could warn of its far side."""
        self.shoreline, self.afloat = outline.boundary, outline.buffer(-_DRAFT_M / bank, 2)
        shapely.prepare([self.outline, self.afloat])
        rings = [shapely.get_coordinates(ring) @ [1, 1j] for ring in shapely.get_rings(outline)]
        starts, sides = np.concatenate([ring[:-1] for ring in rings]), np.concatenate([*map(np.diff, rings)])
        self._starts, self._sides = starts[sides != 0], sides[sides != 0]

    def floats(self, at: complex) -> bool:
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
        return min(self.bank * offshore_m, bed_m)

    @staticmethod
    def exposure(offshore_m: Any) -> Any:
        """The share of the current and the wind that a boat feels: none at the bank, so no drift grounds it."""
        share = (offshore_m - _STILL_M) / _SHELTER_M
        return min(max(share, 0.0), 1.0) if isinstance(share, float) else np.clip(share, 0, 1)
