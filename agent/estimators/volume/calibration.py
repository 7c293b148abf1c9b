"""How far the kriging variance must be scaled at each place, found by hiding stretches of the samples."""

import numpy as np
from scipy.spatial import KDTree

from agent.arrays import Array

_MOST_HOLES, _MOST_HIDDEN = 600, 60
_NEIGHBOURS = 24
_WHOLE_SHARE = 0.1  # of the whole volume's errors, anywhere: what passed between the tracks may have been missed
_FEWEST = 30


class Calibration:
    """Points are stretched, so that distance is as the covariance sees it. `probes` fill the space to be mapped.

    Samples along a track vouch for each other, so each hole is as wide as some probe's gap to the samples.
    """

    def __init__(self, points: Array, probes: Array, precision: Array, weights: Array) -> None:
        self._tree: KDTree | None = None
        if len(points) < _FEWEST:
            return
        tree, random = KDTree(points), np.random.default_rng(0)
        centres = random.permutation(len(points))[:_MOST_HOLES]
        radii = random.choice(tree.query(probes)[0], len(centres))
        apart, near = tree.query(points[centres], min(_MOST_HIDDEN, len(points) // 4))
        self._squares = np.zeros(len(centres))
        for row, radius in enumerate(radii):
            hidden = near[row, apart[row] <= radius]
            covariance = np.linalg.solve(precision[np.ix_(hidden, hidden)], np.eye(len(hidden))[0])
            self._squares[row] = (covariance @ weights[hidden]) ** 2 / covariance[0]
        self._tree = KDTree(points[centres])
        # Each hole is judged by those beyond its nearest, which share its stretch of track and so its error.
        beyond = self._tree.query(points[centres], min(_NEIGHBOURS + 6, len(centres)))[1][:, 6:]
        tail = np.quantile(self._squares / self._pooled(self._squares[beyond].mean(axis=1)), 0.95)
        self._for_tails = max(float(tail) / 1.96**2, 1.0)

    def scale(self, points: Array) -> Array:
        if self._tree is None:
            return np.ones(len(points))
        apart, near = self._tree.query(points, _NEIGHBOURS)
        weights = (1 - (apart / (1.01 * apart[:, -1:] + 1e-30)) ** 2) ** 2
        return self._for_tails * self._pooled((weights * self._squares[near]).sum(axis=1) / weights.sum(axis=1))

    def _pooled(self, local: Array) -> Array:
        return np.asarray((1 - _WHOLE_SHARE) * local + _WHOLE_SHARE * self._squares.mean() + 1e-12)
