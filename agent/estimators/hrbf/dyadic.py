"""Gaussian bases on a dyadic grid: level k has 2^k + 1 nodes along each axis of the unit cube."""

import itertools
import math
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import lsqr
from scipy.spatial.distance import cdist

from agent.arrays import Array

_BLOCK = 4096
_RIDGE = 0.03  # of a typical basis's own weight of samples: keeps a layer from swinging where it has none


def gaussians(points: Array, centres: Array, scales: Array | float) -> Array:
    """One row a point, one column a basis."""
    return np.asarray(np.exp(-cdist(points, centres, "sqeuclidean") / np.square(scales)))


class Layer(NamedTuple):
    level: int
    weights: Array
    power: float
    """The mean square of what it added at the samples."""


class Hierarchy:
    """Every layer is fitted, by least squares, to what the coarser ones left. A basis is `alpha` steps wide."""

    def __init__(self, points: Array, values: Array, levels: int, alpha: float) -> None:
        self.alpha = alpha
        self.layers: list[Layer] = []
        self.mean = float(values.mean())
        self.residual: Array = values - self.mean
        for level in range(1, levels + 1):
            bases = self._bases(points, level)
            used, columns = np.unique(bases.indices, return_inverse=True)
            matrix = sparse.csr_array((bases.data, columns, bases.indptr), shape=(len(points), len(used)))
            support = np.bincount(columns, bases.data**2)
            damping = math.sqrt(_RIDGE * (support**2).sum() / support.sum())
            weights = np.zeros(bases.shape[1])
            weights[used] = lsqr(matrix, self.residual, damp=damping, atol=1e-5, btol=1e-5, iter_lim=100)[0]
            added = matrix @ weights[used]
            self.residual = self.residual - added
            self.layers.append(Layer(level, weights, float(np.mean(added**2))))

    def __call__(self, points: Array) -> Array:
        values = np.full(len(points), self.mean)
        for start, layer in itertools.product(range(0, len(points), _BLOCK), self.layers):
            block = slice(start, start + _BLOCK)
            values[block] += self._bases(points[block], layer.level) @ layer.weights
        return values

    def _bases(self, points: Array, level: int) -> sparse.csr_array:
        """Only the nodes within three widths of each point count. A Gaussian is a product over the axes."""
        last = 2**level
        span = min(2 * math.ceil(3 * self.alpha), last + 1)
        heights, nodes = np.ones((len(points), 1)), np.zeros((len(points), 1), int)
        for axis in points.T * last:
            near = np.clip(np.floor(axis) - span // 2 + 1, 0, last + 1 - span).astype(int)[:, None] + np.arange(span)
            bell = np.exp(-(((near - axis[:, None]) / self.alpha) ** 2))
            heights = (heights[:, :, None] * bell[:, None]).reshape(len(points), -1)
            nodes = (nodes[:, :, None] * (last + 1) + near[:, None]).reshape(len(points), -1)
        starts = np.arange(len(points) + 1) * heights.shape[1]
        shape = len(points), (last + 1) ** points.shape[1]
        return sparse.csr_array((heights.ravel(), nodes.ravel(), starts), shape=shape)
