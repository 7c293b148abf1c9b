"""Shepard's inverse distance weighting (Yonan, section 2.1)."""

import numpy as np
from scipy.spatial.distance import cdist

from agent.arrays import Array, as_points
from agent.estimators.base import Estimate
from agent.estimators.binned import Binned
from agent.estimators.kriging.variogram import learn
from agent.geo import Area
from agent.options import require_count, require_not_negative

_BLOCK = 512


class InverseDistance(Binned):
    """Every sample weighs in, or only the `neighbours` nearest.

    The method has no variance of its own. The one given is the expected squared error of its weights under a
    fitted variogram.
    """

    usual_samples = 2000
    sample_limit = 8000

    def __init__(
        self,
        area: Area,
        *,
        shoreline: bool = False,
        power: float = 2.0,
        neighbours: int | None = None,
        cell_m: float | None = None,
        most_samples: int | None = None,
    ) -> None:
        super().__init__(area, shoreline, cell_m, most_samples)
        require_not_negative(power=power)
        require_count(self.sample_limit, neighbours=neighbours)
        self.power, self.neighbours = power, neighbours

    def predict(self, xy: Array) -> Estimate:
        xy = as_points(xy)
        sites, values = self.samples()
        variogram = learn(sites, values, self.area.side_m)
        if not len(values):
            return Estimate(np.zeros(len(xy)), np.full(len(xy), variogram.sill))
        sites, values = np.vstack([sites, self.shore]), np.r_[values, np.zeros(len(self.shore))]
        among = variogram(cdist(sites, sites))
        mean, variance = np.empty((2, len(xy)))
        for start in range(0, len(xy), _BLOCK):
            block = slice(start, start + _BLOCK)
            apart = cdist(xy[block], sites)
            weights = self._weights(apart)
            mean[block] = weights @ values
            variance[block] = (weights * (2 * variogram(apart) - weights @ among)).sum(axis=1)
        return Estimate(mean, np.maximum(variance, 0))

    def _weights(self, apart: Array) -> Array:
        nearest = apart.min(axis=1, keepdims=True)
        weights = np.where(nearest > 0, (nearest / np.maximum(apart, 1e-300)) ** self.power, apart == 0)
        if self.neighbours is not None and self.neighbours < apart.shape[1]:
            np.put_along_axis(weights, np.argpartition(apart, self.neighbours)[:, self.neighbours :], 0, axis=1)
        return np.asarray(weights / weights.sum(axis=1, keepdims=True))
