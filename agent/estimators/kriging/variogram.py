"""Covariance models; the empirical variogram, and the three classic models fitted to it."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import optimize
from scipy.spatial.distance import cdist, pdist

from agent.arrays import Array, Indices


def _spherical(lag: Array) -> Array:
    # (1 - h)² (1 + h/2), in place: on a matrix of lags, temporaries cost more than the arithmetic.
    within = np.minimum(lag, 1)
    correlation = 1 - within
    correlation *= correlation
    within *= 0.5
    within += 1
    correlation *= within
    return correlation


def matern52(lag: Array) -> Array:
    scaled = np.minimum(math.sqrt(5) * lag, 60)
    return np.asarray((1 + scaled + scaled * scaled / 3) * np.exp(-scaled))


CORRELATIONS: dict[str, Callable[[Array], Array]] = {
    "spherical": _spherical,
    "exponential": lambda lag: np.exp(-3 * lag),
    # The cap keeps subnormal numbers, which are very slow, out of the solvers.
    "gaussian": lambda lag: np.exp(-3 * np.minimum(lag * lag, 30)),
}
"""Of the lag in units of the range."""
MODELS = {"matern52": matern52, **CORRELATIONS}

_MOST_POINTS = 800


@dataclass(frozen=True)
class Variogram:
    """
    >>> Variogram("spherical", sill=2, range_m=10, nugget=0.5)(np.array([0, 5, 99])).tolist()
    [0.0, 1.875, 2.5]
    """

    model: str
    sill: float
    """Above the nugget: the partial sill."""
    range_m: float
    """The practical range: where a spherical model reaches its sill, and the other two 95% of it.
    For Matérn's, its length scale."""
    nugget: float = 0.0

    def __call__(self, lag_m: Array) -> Array:
        return np.where(lag_m > 0, self.nugget + self.sill * (1 - self.correlation(lag_m)), 0)

    def correlation(self, lag_m: Array) -> Array:
        return MODELS[self.model](lag_m / self.range_m)

    def covariance(self, a: Array, b: Array) -> Array:
        """Between two sets of points, without the nugget."""
        return self.sill * MODELS[self.model](cdist(a / self.range_m, b / self.range_m))


class Empirical(NamedTuple):
    """One entry for each bin that holds a pair."""

    pairs: Indices
    lag_m: Array
    semivariance: Array


def empirical(xy: Array, values: Array, bins: int = 15, cutoff_m: float | None = None) -> Empirical:
    """Matheron's estimator in equal bins, by default up to a third of the samples' diagonal, as in gstat."""
    cutoff_m = cutoff_m or float(np.linalg.norm(np.ptp(xy, axis=0))) / 3
    lags = pdist(xy)
    near = (lags > 0) & (lags <= cutoff_m)
    lags, squares = lags[near], pdist(values[:, None], "sqeuclidean")[near]
    which = np.ceil(lags * (bins / (cutoff_m or 1))).astype(int)
    pairs = np.bincount(which)
    held = pairs > 0
    lag_m, square = (np.bincount(which, term)[held] / pairs[held] for term in (lags, squares))
    return Empirical(pairs[held], lag_m, square / 2)


def fit(
    points: Empirical, model: str, sill: float | None = None, range_m: float | None = None, nugget: float | None = None
) -> Variogram:
    """Least squares with gstat's weights, pairs / lag². Parameters that are given are kept.

    The model "best" is whichever of the three fits closest.
    """
    weight = np.sqrt(points.pairs) / points.lag_m
    weight /= np.linalg.norm(weight)
    free, given = np.array([sill is None, nugget is None]), np.array([sill or 0.0, nugget or 0.0])

    def solved(name: str, trial_m: float) -> tuple[float, Variogram]:
        # At a given range the model is linear in its sill and nugget.
        design = np.column_stack([weight * (1 - CORRELATIONS[name](points.lag_m / trial_m)), weight])
        target, found = weight * points.semivariance, given.copy()
        if free.any():
            found[free] = optimize.nnls(design[:, free], target - design @ given)[0]
        return float(np.linalg.norm(design @ found - target)), Variogram(name, found[0], trial_m, found[1])

    def closest(name: str) -> tuple[float, Variogram]:
        if range_m is not None:
            return solved(name, range_m)
        trials = np.geomspace(points.lag_m[0], 6 * points.lag_m[-1], 16)
        at = int(np.argmin([solved(name, trial)[0] for trial in trials]))
        ends = np.log(trials[np.clip([at - 1, at + 1], 0, len(trials) - 1)])
        search = optimize.minimize_scalar(lambda log: solved(name, math.exp(log))[0], bounds=ends)
        return solved(name, math.exp(search.x))

    return min(map(closest, CORRELATIONS if model == "best" else [model]), key=lambda found: found[0])[1]


def learn(
    xy: Array,
    values: Array,
    side_m: float,
    model: str = "spherical",
    sill: float | None = None,
    range_m: float | None = None,
    nugget: float | None = None,
) -> Variogram:
    """A usable variogram from any samples. With too few to fit, it is a guess from their spread and the area's side."""
    spread = float(values.var()) if len(values) and np.ptp(values) > 0 else 0.0
    stride = math.ceil(len(values) / _MOST_POINTS)
    if spread and None in (sill, range_m, nugget):
        points = empirical(xy[::stride], values[::stride])
        if len(points.pairs) >= 4 and points.pairs.sum() >= 20 and points.semivariance.any():
            found = fit(points, model, sill, range_m, nugget)
            # A pure nugget would call the map as sure far from the samples as beside them.
            return Variogram(found.model, sill or max(found.sill, 0.05 * spread), found.range_m, found.nugget)
    name = "spherical" if model == "best" else model
    return Variogram(name, sill or spread or 1.0, range_m or side_m / 2, nugget or 0.0)
