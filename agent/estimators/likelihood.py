"""A covariance fitted by maximum likelihood, about a mean that is linear in some basis functions."""

import itertools
import math
from typing import NamedTuple

import numpy as np
from scipy import linalg, optimize
from scipy.spatial.distance import cdist

from agent.arrays import Array
from agent.estimators.variogram import CORRELATIONS

_JITTER = 1e-9


def matern52(lag: Array) -> Array:
    scaled = np.minimum(math.sqrt(5) * lag, 60)  # the cap keeps slow subnormal numbers out of the solvers
    return np.asarray((1 + scaled + scaled * scaled / 3) * np.exp(-scaled))


MODELS = {"matern52": matern52, **CORRELATIONS}


class Kernel(NamedTuple):
    model: str
    sill: float
    range_m: float
    """Matérn's length scale; for the other models, the practical range."""
    nugget: float

    def correlation(self, lag_m: Array) -> Array:
        return MODELS[self.model](lag_m / self.range_m)

    def covariance(self, a: Array, b: Array) -> Array:
        return self.sill * self.correlation(cdist(a, b))


class Regression:
    """Generalised least squares. Everything is per unit of the sill."""

    def __init__(self, kernel: Kernel, apart_m: Array, basis: Array, values: Array) -> None:
        matrix = kernel.correlation(apart_m) + (kernel.nugget / kernel.sill + _JITTER) * np.eye(len(values))
        self._factor = linalg.cholesky(matrix, lower=True, check_finite=False)
        white = linalg.solve_triangular(self._factor, np.column_stack([basis, values]), lower=True, check_finite=False)
        self._trends = linalg.orth(white[:, :-1], rcond=1e-10)
        self._residual = white[:, -1] - self._trends @ (self._trends.T @ white[:, -1])
        self.best_sill = max(float(np.mean(self._residual**2)), 1e-30)

    def deviance(self, sill: float) -> float:
        """Minus twice the log likelihood, less a constant."""
        misfit = len(self._residual) * (math.log(sill) + self.best_sill / sill)
        return float(misfit + 2 * np.log(np.diag(self._factor)).sum())

    def weights(self) -> Array:
        """The inverse of the correlation matrix, times what the trend leaves of the values."""
        return np.asarray(linalg.solve_triangular(self._factor, self._residual, lower=True, trans="T"))

    def left_out_errors(self) -> Array:
        """Each value less its prediction from all the others, the trend being fitted anew."""
        inverse = linalg.solve_triangular(self._factor, np.eye(len(self._factor)), lower=True)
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
) -> Kernel:
    """Parameters that are given are kept. With too few samples to fit, the rest are a guess."""
    spread = float(values.var()) if len(values) and np.ptp(values) > 0 else 0.0
    if not spread or len(values) < basis.shape[1] + 5 or None not in (sill, range_m, nugget):
        return Kernel(model, sill or spread or 1.0, range_m or side_m / 4, 1e-3 * spread if nugget is None else nugget)
    apart_m = cdist(xy, xy)

    def scored(logs: Array) -> tuple[float, Kernel]:
        trial_m, share = range_m or side_m * math.exp(logs[0]), math.exp(logs[1])
        if nugget == 0 or (nugget and sill):
            share = nugget / (sill or 1)
        fit = Regression(Kernel(model, 1.0, trial_m, share), apart_m, basis, values)
        found = sill or (nugget / share if nugget else fit.best_sill)
        return fit.deviance(found), Kernel(model, found, trial_m, share * found)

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
