"""Kriging as the textbooks give it: slow, plain, and the answer that faster solvers are held to."""

from collections.abc import Callable

import numpy as np

from agent.arrays import Array
from agent.estimators.base import Estimate
from agent.estimators.kriging.cholesky import Cholesky

Covariance = Callable[[Array, Array], Array]
"""The matrix of covariances between two sets of points."""
Drift = Callable[[Array], Array]
"""One row a point, one column a basis function of the mean."""

_BLOCK = 256


def constant_drift(xy: Array) -> Array:
    return np.ones((len(xy), 1))


class DenseKriging:
    """Ordinary kriging; universal with another `drift`; simple, about a mean of zero, with None.

    `noise_variance` belongs to the samples alone, so the variance given is that of the true field.
    """

    def __init__(
        self,
        covariance: Covariance,
        xy: Array,
        values: Array,
        noise_variance: Array | float = 0.0,
        drift: Drift | None = constant_drift,
    ) -> None:
        self._covariance, self._xy = covariance, xy
        self._drift: Drift = drift or (lambda points: np.zeros((len(points), 0)))
        self._cholesky = Cholesky(covariance(xy, xy) + np.diag(np.broadcast_to(noise_variance, len(xy))))
        self._basis, white = self._cholesky.whiten(self._drift(xy)), self._cholesky.whiten(values)
        # A pseudo-inverse, because samples on one line leave a plane's tilt across it undecided.
        solver = np.linalg.pinv(self._basis, rcond=1e-10)
        self.coefficients: Array = solver @ white
        self._coefficient_root = solver
        self._residual = white - self._basis @ self.coefficients

    def predict(self, xy: Array) -> Estimate:
        mean, variance = np.empty((2, len(xy)))
        for start in range(0, len(xy), _BLOCK):
            block = slice(start, start + _BLOCK)
            points = xy[block]
            cross, drift = self._cholesky.whiten(self._covariance(self._xy, points)), self._drift(points)
            mean[block] = drift @ self.coefficients + cross.T @ self._residual
            of_drift = (((drift - cross.T @ self._basis) @ self._coefficient_root) ** 2).sum(axis=1)
            variance[block] = np.diag(self._covariance(points, points)) - (cross**2).sum(axis=0) + of_drift
        return Estimate(mean, np.maximum(variance, 0))

    def log_likelihood(self) -> float:
        """Of the samples, with the drift's coefficients at their best."""
        misfit = self._residual @ self._residual + len(self._xy) * np.log(2 * np.pi)
        return float(-(misfit + self._cholesky.log_determinant) / 2)
