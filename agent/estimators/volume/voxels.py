"""Samples merged by box, in any number of dimensions, so that cost follows the volume and not the hours."""

import numpy as np

from agent.arrays import Array

_COARSER = 1.15


class Voxels:
    """The boxes grow whenever there would be more than `most`.

    >>> voxels = Voxels(np.array([10.0, 10, 2]), most=9)
    >>> voxels.add(np.array([[1.0, 1, 1], [3, 1, 1], [1, 1, 5]]), np.array([4.0, 6, 9]), np.ones(3))
    >>> voxels.values.tolist(), voxels.noise_variance.tolist()
    ([5.0, 9.0], [0.5, 1.0])
    """

    def __init__(self, size: Array, most: int) -> None:
        self._size, self._most = size, most
        self.count = 0
        """Samples taken in so far."""
        self._counts = np.zeros(0)
        self._means = np.zeros((0, len(size) + 3))  # the point, the value, the noise, and whether that was stated

    @property
    def points(self) -> Array:
        return self._means[:, :-3]

    @property
    def values(self) -> Array:
        return self._means[:, -3]

    @property
    def noise_variance(self) -> Array:
        """Of each mean, as far as it was stated."""
        return self._means[:, -2] / self._counts

    @property
    def stated_share(self) -> float:
        return float(self._means[:, -1].mean())

    def add(self, points: Array, values: Array, noise_variance: Array) -> None:
        """Samples that are not finite are passed over. A noise of NaN is not stated."""
        stated = ~np.isnan(noise_variance)
        rows = np.column_stack([points, values, np.where(stated, noise_variance, 0), stated])
        rows = rows[np.isfinite(rows).all(axis=1)]
        self.count += len(rows)
        self._means, self._counts = np.vstack([self._means, rows]), np.r_[self._counts, np.ones(len(rows))]
        self._merge()
        while len(self._counts) > self._most:
            self._size = self._size * _COARSER
            self._merge()

    def _merge(self) -> None:
        if not len(self._counts):
            return
        box = np.unique(np.round(self.points / self._size) + 0.0, axis=0, return_inverse=True)[1].ravel()
        sums = np.column_stack([np.bincount(box, self._counts * column) for column in self._means.T])
        self._counts = np.bincount(box, self._counts).astype(float)
        self._means = sums / self._counts[:, None]
