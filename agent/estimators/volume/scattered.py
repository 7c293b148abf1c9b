"""Kriging of scattered samples in any number of dimensions."""

import numpy as np
from scipy.spatial import KDTree

from agent.arrays import Array
from agent.estimators.base import Estimate
from agent.estimators.kriging.cholesky import Cholesky
from agent.estimators.volume.calibration import Calibration
from agent.estimators.volume.grain import Grain
from agent.estimators.volume.voxels import Voxels

_VOXELS_A_SIDE = 100
_GROWTH = 1.3
_UNKNOWN_GAP = 0.4  # of the span: so far from every sample, the field may be anything that it is elsewhere
_BLOCK = 1000


class Scattered:
    """`probes` are points all over the space to be mapped.

    Tracks leave wide gaps, across which a learnt grain may mislead. So the map is the mean of two, with that grain
    and with a plain one, and where they differ it is less sure.
    """

    def __init__(self, probes: Array, most_samples: int = 1000) -> None:
        span = np.ptp(probes, axis=0)
        self._centre, self._span, self._probes = probes.mean(axis=0), np.where(span > 0, span, 1.0), probes
        self.voxels = Voxels(self._span / _VOXELS_A_SIDE, most_samples)
        self.forget_grain()

    def forget_grain(self) -> None:
        self._grain: Grain | None = None
        self._solved: list[_Solved] = []
        self._learnt_at = 0

    def add(self, points: Array, values: Array, noise_variance: Array | None = None) -> None:
        noise = np.broadcast_to(np.nan if noise_variance is None else noise_variance, len(points))
        self.voxels.add(points, values, noise)
        self._solved = []
        if self.voxels.count > _GROWTH * self._learnt_at:
            self._grain = None

    def predict(self, points: Array) -> Estimate:
        mean, variance, voxels = np.zeros(len(points)), np.ones(len(points)), self.voxels
        if not voxels.count:
            return Estimate(mean, variance)
        level, unit = voxels.values.mean(), voxels.values.std() or 1.0
        if not self._solved:
            samples = self._scaled(voxels.points), (voxels.values - level) / unit, voxels.noise_variance / unit**2
            if self._grain is None:
                self._grain, self._learnt_at = Grain.learnt(*samples), voxels.count
            grains, probes = (self._grain, self._grain.plain()), self._scaled(self._probes)
            self._solved = [_Solved(grain, *samples, probes, voxels.stated_share) for grain in grains]
        tree = KDTree(self._scaled(voxels.points))
        mean[:] = variance[:] = np.nan
        placed = np.flatnonzero(np.isfinite(points).all(axis=1))
        for start in range(0, len(placed), _BLOCK):
            block = placed[start : start + _BLOCK]
            scaled = self._scaled(points[block])
            means, variances = np.swapaxes([each.predict(scaled) for each in self._solved], 0, 1)
            unseen = np.minimum(tree.query(scaled)[0] / _UNKNOWN_GAP, 1) ** 2.5
            mean[block], variance[block] = (
                means.mean(axis=0),
                variances.mean(axis=0) + means.var(axis=0, ddof=1) + unseen,
            )
        return Estimate(level + unit * mean, unit**2 * variance)

    def _scaled(self, points: Array) -> Array:
        return np.asarray((points - self._centre) / self._span)


class _Solved:
    def __init__(self, grain: Grain, points: Array, values: Array, noise: Array, probes: Array, stated: float) -> None:
        self._grain, self._points = grain, points
        self._micro_variance = stated * grain.nugget  # what a stated noise does not explain belongs to the field
        cholesky = Cholesky(grain.covariance(points, points) + np.diag(noise + grain.nugget))
        self._whitener, self._weights = cholesky.whitener(), cholesky.solve(values)
        precision = self._whitener.T @ self._whitener
        self._calibration = Calibration(points @ grain.stretch.T, probes @ grain.stretch.T, precision, self._weights)

    def predict(self, points: Array) -> Estimate:
        cross = self._grain.covariance(self._points, points)
        variance = np.maximum(self._grain.variance - ((self._whitener @ cross) ** 2).sum(axis=0), 0)
        scale = self._calibration.scale(points @ self._grain.stretch.T)
        return Estimate(self._weights @ cross, scale * (variance + self._micro_variance))
