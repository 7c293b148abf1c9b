"""A Matérn 3/2 covariance that reaches differently in each direction: a plume is long, narrow and thin."""

from dataclasses import dataclass

import numpy as np
from scipy import optimize
from scipy.spatial.distance import cdist

from agent.arrays import Array
from agent.estimators.kriging.cholesky import Cholesky

_MOST_SAMPLES = 400
_USUAL_STRETCH, _USUAL_NUGGET = 6.0, 0.01
_PRIOR_SD = 0.7  # of each logarithm
_UNKNOWN_MEAN = 1.0


@dataclass(frozen=True)
class Grain:
    """For points that span about 1 along each axis, and values of variance 1."""

    stretch: Array
    """Takes points to where the covariance is alike in all directions, with a length of 1."""
    sill: float
    nugget: float

    @property
    def variance(self) -> float:
        return self.sill + _UNKNOWN_MEAN

    def covariance(self, a: Array, b: Array) -> Array:
        lag = np.minimum(cdist(a @ self.stretch.T, b @ self.stretch.T), 60)
        return np.asarray(self.sill * (1 + lag) * np.exp(-lag) + _UNKNOWN_MEAN)

    def plain(self) -> "Grain":
        """With no direction or reach of its own."""
        return Grain(_USUAL_STRETCH * np.eye(len(self.stretch)), 1.0, self.nugget + _USUAL_NUGGET / 3)

    @classmethod
    def learnt(cls, points: Array, values: Array, noise_variance: Array) -> "Grain":
        """By maximum likelihood. In the plane of the first two axes, the grain may lie in any direction."""
        some = np.random.default_rng(0).permutation(len(values))[:_MOST_SAMPLES]
        usual = np.r_[np.log([_USUAL_STRETCH] * points.shape[1]), 0.0, 0.0, np.log(_USUAL_NUGGET)]
        bounds = np.column_stack([usual - 8, usual + 5])
        samples = points[some], values[some], noise_variance[some], usual
        options = {"maxfun": 40, "ftol": 1e-4}
        found = optimize.minimize(_misfit, usual, samples, "L-BFGS-B", True, bounds=bounds, options=options)
        return _grain_of(found.x)


def _grain_of(parameters: Array) -> Grain:
    *log_stretch, shear, log_sill, log_nugget = parameters
    stretch = np.diag(np.exp(log_stretch))
    stretch[0, 1:2] = shear * stretch[0, 0]
    return Grain(stretch, float(np.exp(log_sill)), float(np.exp(log_nugget)))


def _misfit(parameters: Array, points: Array, values: Array, noise: Array, usual: Array) -> tuple[float, Array]:
    """Minus twice the log posterior, and its gradient."""
    grain = _grain_of(parameters)
    covariance = grain.covariance(points, points)
    cholesky = Cholesky(covariance + np.diag(noise + grain.nugget))
    whitener, weights = cholesky.whitener(), cholesky.solve(values)
    by_entry = whitener.T @ whitener - np.outer(weights, weights)
    stretched = points @ grain.stretch.T
    by_pair = -grain.sill * by_entry * np.exp(-np.minimum(cdist(stretched, stretched), 60))
    by_stretch = 2 * stretched.T @ (np.diag(by_pair.sum(axis=1)) - by_pair) @ points
    gradient = np.r_[
        (by_stretch * grain.stretch).sum(axis=1),
        by_stretch[0, 1:2].sum() * grain.stretch[0, 0],
        (by_entry * (covariance - _UNKNOWN_MEAN)).sum(),
        np.trace(by_entry) * grain.nugget,
    ]
    off = (parameters - usual) / _PRIOR_SD
    return float(values @ weights + cholesky.log_determinant + off @ off), gradient + 2 * off / _PRIOR_SD
