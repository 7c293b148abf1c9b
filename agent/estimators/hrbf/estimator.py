"""Hierarchical radial basis functions (Hombal et al., section III): a map built from coarse to fine."""

import numpy as np
from scipy.spatial import KDTree

from agent.arrays import Array, as_points
from agent.estimators.base import Estimate
from agent.estimators.binned import Binned
from agent.estimators.hrbf.dyadic import Hierarchy
from agent.geo import Area
from agent.options import require_count, require_positive

_FOLDS = 4


class Hrbf(Binned):
    """`levels` dyadic layers over the square round the area, with bases `alpha` steps wide.

    The method has no variance of its own. Ours adds up each layer's power, as far as the nearest sample is too far
    away to have shown it. That sum is scaled to the errors made when patches of the samples are held out.
    """

    usual_samples = 6000

    def __init__(
        self,
        area: Area,
        *,
        shoreline: bool = False,
        levels: int = 7,
        alpha: float = 1.0,
        cell_m: float | None = None,
        most_samples: int | None = None,
    ) -> None:
        super().__init__(area, shoreline, cell_m, most_samples)
        require_count(10, levels=levels)
        require_positive(alpha=alpha)
        self.levels, self.alpha = levels, alpha
        low, high = np.reshape(area.bounds, (2, 2))
        self._width_m = float((high - low).max())
        self._corner = (low + high - self._width_m) / 2
        self._fitted: _Fitted | None = None
        self._scale, self._scaled_count = 1.0, 0

    def add(self, xy: Array, values: Array, noise_variance: Array | None = None) -> None:
        super().add(xy, values, noise_variance)
        self._fitted = None

    def predict(self, xy: Array) -> Estimate:
        xy = as_points(xy)
        if not len(self.cells) or not len(xy):
            return Estimate(np.zeros(len(xy)), np.ones(len(xy)))
        if self._fitted is None:
            self._fitted = self._fit(*self.samples())
            if self.cells.count > 1.3 * self._scaled_count:
                self._scale, self._scaled_count = self._held_out_scale(self._fitted), self.cells.count
        mean, variance = self._fitted.predict(self._unit(xy))
        return self._afloat(mean, self._scale * variance)

    def _unit(self, xy: Array) -> Array:
        return np.asarray((xy - self._corner) / self._width_m)

    def _fit(self, xy: Array, values: Array) -> "_Fitted":
        points = self._unit(np.vstack([xy, self.shore]))
        return _Fitted(points, np.r_[values, np.zeros(len(self.shore))], self.levels, self.alpha)

    def _held_out_scale(self, whole: "_Fitted") -> float:
        """Patches are about as wide as the gaps that the map has to bridge."""
        xy, values = self.samples()
        points = self._unit(xy)
        probes = np.random.default_rng(0).uniform(self.area.bounds[:2], self.area.bounds[2:], (2000, 2))
        gaps = whole.tree.query(self._unit(np.vstack([probes[self.area.contains(probes)], xy[:1]])))[0]
        fold = (np.floor(points / max(4 * gaps.mean(), 1e-6)).astype(int) % 2) @ [1, 2]
        squares = expected = 0.0
        for held in (fold == number for number in range(_FOLDS)):
            if held.any() and (~held).sum() >= 10:
                mean, variance = self._fit(xy[~held], values[~held]).predict(points[held])
                squares, expected = squares + ((mean - values[held]) ** 2).sum(), expected + variance.sum()
        return squares / expected if squares > 0 else 1.0


class _Fitted:
    def __init__(self, points: Array, values: Array, levels: int, alpha: float) -> None:
        self.hierarchy, self.tree = Hierarchy(points, values, levels, alpha), KDTree(points)
        self._flat = bool(np.ptp(values) == 0)

    def predict(self, points: Array) -> Estimate:
        hierarchy, gap = self.hierarchy, self.tree.query(points)[0]
        variance = np.full(len(points), np.mean(hierarchy.residual**2) + 1e-30)
        for layer in hierarchy.layers:
            # Samples that are all alike say nothing of how the field varies elsewhere.
            power = 1 / len(hierarchy.layers) if self._flat else layer.power
            variance -= power * np.expm1(-((gap * 2**layer.level / hierarchy.alpha) ** 2))
        return Estimate(hierarchy(points), variance)
