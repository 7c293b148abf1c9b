"""What the errors on hidden track say about each place: how rough it is, and whether to trust the shore."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage, special

from agent.arrays import Array
from agent.estimators.auto.holdout import Holes, Misses

_TRUST = 3.0  # targets' worth of belief that a place is as rough as its surroundings
_UNMET = 10.0  # for each side of gap: wide gaps hide rough ground that the track beside them never met
_WIDTHS = (4, 1.3)  # of the neighbourhoods, in half radii of a hole
_SHORE_WIDTH = 0.07  # sides
_SHORE_WORTH = 0.25  # of a target's log odds: neighbours err together


class Patchwork(NamedTuple):
    """A value that varies from place to place."""

    corner: Array
    cell: float
    values: Array

    def at(self, xy: Array) -> Array:
        index = ((xy - self.corner) / self.cell).T
        return np.asarray(ndimage.map_coordinates(self.values, index, order=1, mode="nearest"))


class Calibration:
    def __init__(self, xy: Array, holes: Holes, water: Array, gap: float) -> None:
        self._counted, self._gap = holes.counted, gap
        targets = holes.targets[holes.counted]
        self._once = 1 / np.bincount(targets)[targets]  # a sample that was a target many times is still one sample
        self._reach = max(float(np.median(holes.radii)) / 2, 0.02)
        self._corner, extent = water.min(axis=0), np.ptp(water, axis=0)
        self._cell = max(self._reach / 1.5, extent.max() / 400)
        self._shape = (extent / self._cell).astype(int) + 2
        cells = np.rint((xy[targets] - self._corner) / self._cell).astype(int)
        self._slots = np.ravel_multi_index(tuple(cells.T), tuple(self._shape), mode="clip")

    def roughness(self, misses: Misses) -> Patchwork:
        """The factor by which the model's variance falls short, leaving the noise as it is."""
        seen = (misses.error**2 - misses.from_noise) / misses.variance
        expected = 1 - misses.from_noise / misses.variance
        all_seen, all_expected = (float(self._once @ part[self._counted]) for part in (seen, expected))
        overall = (max(all_seen, 0) + 10) / (all_expected + 10)
        factor = np.full(self._shape, overall)
        # Each scale corrects the one above it as far as it has targets to go by.
        for width in np.array(_WIDTHS) * self._reach:
            factor = (self._near(seen, width).clip(0) + _TRUST * factor) / (self._near(expected, width) + _TRUST)
        return Patchwork(self._corner, self._cell, factor + _UNMET * self._gap * np.sqrt(factor * overall))

    def shore_share(self, gains: Array, log_odds: float) -> Patchwork:
        """The shore's say in the map, from how much better than open water it predicted each target."""
        odds = log_odds + _SHORE_WORTH * self._near(gains, max(_SHORE_WIDTH, self._reach))
        return Patchwork(self._corner, self._cell, np.clip(1.2 * special.expit(odds) - 0.1, 0, 1))

    def _near(self, by_target: Array, width: float) -> Array:
        """Sums that fade with distance as a Gaussian."""
        sums = np.bincount(self._slots, self._once * by_target[self._counted], self._shape.prod()).reshape(self._shape)
        cells = width / self._cell
        return np.asarray(2 * np.pi * cells**2 * ndimage.gaussian_filter(sums, cells, mode="constant"))
