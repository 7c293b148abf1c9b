"""Keeps a map from inventing a shoal, a hole or a hot spot, as a smooth surface does beside a cliff."""

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

from agent.arrays import Array
from agent.estimators.auto.calibration import Patchwork
from agent.estimators.base import Estimate

_SQUARES_AROUND, _MOST_A_SIDE = 5, 300
_BY_SD, _BY_RANGE = 1.5, 0.03


class Bounds:
    """The least and the most that was read around each place. `gap` is how far the ground lies from the samples."""

    def __init__(self, samples: KDTree, values: Array, gap: float, cell: float) -> None:
        xy, self._samples, self._gap = samples.data, samples, gap
        corner, size = xy.min(axis=0), max(gap, 2 * cell, float(np.ptp(xy, axis=0).max()) / _MOST_A_SIDE)
        squares = tuple(np.rint((xy - corner) / size).astype(int).T)
        ends = []
        for sign in (-1, 1):
            most = np.full([each.max() + 1 for each in squares], -np.inf)
            np.maximum.at(most, squares, sign * values)
            most = ndimage.maximum_filter(most, 2 * _SQUARES_AROUND + 1, mode="nearest")
            ends.append(Patchwork(corner, size, sign * np.where(np.isfinite(most), most, (sign * values).max())))
        self._least, self._most = ends
        self._is_positive = bool(values.min() > 0)

    def held(self, xy: Array, estimate: Estimate, *, may_fall: bool) -> Estimate:
        """A true top may lie between two lines, so there is some room. Toward a shore the map `may_fall` freely."""
        least, most = self._least.at(xy), self._most.at(xy)
        room = _BY_SD * np.sqrt(estimate.variance) + _BY_RANGE * (most - least)
        # Past the last line, a slope may go on as it went.
        beyond = np.flatnonzero((estimate.mean < least - room) | (estimate.mean > most + room))
        past = np.maximum(self._samples.query(xy[beyond])[0] - self._gap / 2, 0) / self._least.cell
        room[beyond] += (most - least)[beyond] * past / np.maximum(_SQUARES_AROUND - 1 - past, 1)
        floor = np.maximum(least - room, least / 2) if self._is_positive else least - room
        mean = estimate.mean.clip(-np.inf if may_fall else floor, most + room)
        return Estimate(mean, estimate.variance + (mean - estimate.mean) ** 2)
