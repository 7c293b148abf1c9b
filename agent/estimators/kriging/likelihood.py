"""A covariance fitted by maximum likelihood, about a mean that is linear in some basis functions."""

import itertools
import math

import numpy as np
from scipy import linalg, optimize
from scipy.spatial.distance import cdist

from agent.arrays import Array
from agent.estimators.kriging.cholesky import Cholesky
from agent.estimators.kriging.variogram import Variogram

_JITTER = 1e-9


class Regression:
    """Generalised least squares. Everything is per unit of the sill."""

    def __init__(self, kernel: Variogram, apart_m: Array, basis: Array, values: Array) -> None:
        matrix = kernel.correlation(apart_m) + (kernel.nugget / kernel.sill + _JITTER) * np.eye(len(values))
        self._cholesky = Cholesky(matrix)
        white = self._cholesky.whiten(np.column_stack([basis, values]))
        self._trends = linalg.orth(white[:, :-1], rcond=1e-10)
        self._residual = white[:, -1] - self._trends @ (self._trends.T @ white[:, -1])
        self.best_sill = max(float(np.mean(self._residual**2)), 1e-30)

    def deviance(self, sill: float) -> float:
        """Minus twice the log likelihood, less a constant."""
        misfit = len(self._residual) * (math.log(sill) + self.best_sill / sill)
        return misfit + self._cholesky.log_determinant

    def weights(self) -> Array:
        """The inverse of the correlation matrix, times what the trend leaves of the values."""
        return np.asarray(self._residual @ self._cholesky.whitener())

    def left_out_errors(self) -> Array:
        """Each value less its prediction from all the others, the trend being fitted anew."""
        inverse = self._cholesky.whitener()
        precision = (inverse**2).sum(axis=0) - ((self._trends.T @ inverse) ** 2).sum(axis=0)
        return np.asarray(self.weights() / np.maximum(precision, 1e-12))


def most_likely(
    xy: Array,
    values: Array,
    basis: Array,
    side_m: float,
    model: str,
    sill: float | None = None,
    range_m: float | None = None,
    nugget: float | None = None,
) -> Variogram:
    """Parameters that are given are kept. With too few samples to fit, the rest are a guess."""
    spread = float(values.var()) if len(values) and np.ptp(values) > 0 else 0.0
    if not spread or len(values) < basis.shape[1] + 5 or None not in (sill, range_m, nugget):
        nugget = 1e-3 * spread if nugget is None else nugget
        return Variogram(model, sill or spread or 1.0, range_m or side_m / 4, nugget)
    apart_m = cdist(xy, xy)

    def scored(logs: Array) -> tuple[float, Variogram]:
        trial_m, share = range_m or side_m * math.exp(logs[0]), math.exp(logs[1])
        if nugget == 0 or (nugget and sill):
            share = nugget / (sill or 1)
        fit = Regression(Variogram(model, 1.0, trial_m, share), apart_m, basis, values)
        found = sill or (nugget / share if nugget else fit.best_sill)
        return fit.deviance(found), Variogram(model, found, trial_m, share * found)

    starts = np.log(list(itertools.product((0.05, 0.2, 0.8), (1e-3, 0.05))))
    start = min(starts, key=lambda logs: scored(logs)[0])
    options = {
        "initial_simplex": start + np.array([[0, 0], [0.5, 0], [0, -1.5]]),
        "xatol": 0.05,
        "fatol": 0.05,
        "maxfev": 60,
    }
    bounds = np.log([(0.003, 5), (1e-6, 10)])
    return scored(
        optimize.minimize(lambda logs: scored(logs)[0], start, method="Nelder-Mead", bounds=bounds, options=options).x
    )[1]
