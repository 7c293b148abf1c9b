"""Local roughness: by how much the errors on hidden stretches of track near a place exceed what the model expects."""

import numpy as np
from scipy import ndimage

from agent.arrays import Array
from agent.estimators.auto.holdout import Holes, Misses

_CELLS = 48  # of the raster, along its longer side at least
_TRUST = 1.5
_CAUTION = 1.45
_REACH = 0.5


class Calibration:
    """A factor on the model's variance, from place to place."""

    def __init__(self, xy: Array, holes: Holes, misses: Misses, water: Array) -> None:
        error, variance, from_noise = (part[holes.counted] for part in misses)
        reach = max(_REACH * float(np.median(holes.radii)), 0.02)
        self._corner, extent = water.min(axis=0), np.ptp(water, axis=0)
        self._cell = max(reach / 1.5, extent.max() / 400)
        shape = (extent / self._cell).astype(int) + 2
        cells = np.rint((xy[holes.targets[holes.counted]] - self._corner) / self._cell).astype(int)
        slots = np.ravel_multi_index(tuple(cells.T), tuple(shape), mode="clip")
        # A sample that was a target many times is still one sample.
        once = 1 / np.bincount(holes.targets[holes.counted])[holes.targets[holes.counted]]
        seen, expected = once * (error**2 - from_noise) / variance, once * (1 - from_noise / variance)
        factor = max(seen.sum() + 10, 0.05 * expected.sum()) / (expected.sum() + 10)
        rasters = [np.bincount(slots, part, shape.prod()).reshape(shape) for part in (seen, expected)]
        # Each scale corrects the one above it as far as it has targets to go by.
        for width in np.array([3, 1]) * reach / self._cell:
            near_seen, near_expected = (
                2 * np.pi * width**2 * ndimage.gaussian_filter(raster, width, mode="constant") for raster in rasters
            )
            factor = (np.maximum(near_seen, 0) + _TRUST * factor) / (near_expected + _TRUST)
        self._factors = _CAUTION * factor

    def at(self, xy: Array) -> Array:
        index = ((xy - self._corner) / self._cell).T
        return np.asarray(ndimage.map_coordinates(self._factors, index, order=1, mode="nearest"))
