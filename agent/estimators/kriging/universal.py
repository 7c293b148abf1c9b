"""Universal kriging: a polynomial trend and a Matérn 5/2 process, by maximum likelihood (Li et al., section IV-C)."""

import math
from functools import partial

import numpy as np

from agent.arrays import Array, as_points
from agent.errors import InputError, suggest
from agent.estimators.base import Estimate
from agent.estimators.binned import Binned
from agent.estimators.kriging.dense import DenseKriging
from agent.estimators.kriging.likelihood import most_likely
from agent.estimators.kriging.variogram import MODELS, Variogram
from agent.geo import Area
from agent.options import require_not_negative, require_positive

Term = tuple[int, int]
"""The degrees in x and in y of one basis function of the trend."""

DRIFTS: dict[str, list[Term]] = {
    "constant": [(0, 0)],
    "linear": [(0, 0), (1, 0), (0, 1)],
    "quadratic": [(0, 0), (1, 0), (0, 1), (2, 0), (1, 1), (0, 2)],
}

_RUNS, _RUN = 80, 4  # the fit sees this many runs of successive cells, so that it sees short lags as well as long
_SHORE_SEEN = 40
_GROWTH = 1.3  # of the samples, between fits


class Universal(Binned):
    """Whichever of `sill`, `range_m` and `nugget` is left out is learned."""

    usual_samples = 1500
    sample_limit = 8000
    usual_drift = "linear"

    def __init__(
        self,
        area: Area,
        *,
        shoreline: bool = False,
        drift: str | None = None,
        model: str = "matern52",
        sill: float | None = None,
        range_m: float | None = None,
        nugget: float | None = None,
        cell_m: float | None = None,
        most_samples: int | None = None,
    ) -> None:
        super().__init__(area, shoreline, cell_m, most_samples)
        drift = drift or self.usual_drift
        for noun, name, known in (("drift", drift, DRIFTS), ("covariance model", model, MODELS)):
            if not isinstance(name, str) or name not in known:
                raise InputError(f"there is no {noun} '{name}': {suggest(str(name), known)}")
        require_positive(sill=sill, range_m=range_m)
        require_not_negative(nugget=nugget)
        self._drift = DRIFTS[drift]
        self._most_likely = partial(
            most_likely, side_m=area.side_m, model=model, sill=sill, range_m=range_m, nugget=nugget
        )
        self._fit: tuple[list[Term], Variogram] | None = None
        self._fitted_count = 0
        self._solved: tuple[DenseKriging, float] | None = None

    def add(self, xy: Array, values: Array, noise_variance: Array | None = None) -> None:
        super().add(xy, values, noise_variance)
        self._solved = None
        if self.cells.count > _GROWTH * self._fitted_count:
            self._fit = None

    @property
    def fit(self) -> tuple[list[Term], Variogram]:
        """The trend's terms, and the covariance about it."""
        if self._fit is None:
            xy, values = self.samples()
            seen = np.arange(len(xy))
            if len(xy) > _RUNS * _RUN:
                seen = (np.linspace(0, len(xy) - _RUN, _RUNS).astype(int)[:, None] + np.arange(_RUN)).ravel()
            # Without the shore's zeros, a flat stretch of track would make them look all but impossible.
            shore = self.shore[:: len(self.shore) // _SHORE_SEEN + 1]
            self._fit = self._learn(np.vstack([xy[seen], shore]), np.r_[values[seen], np.zeros(len(shore))])
            self._fitted_count = self.cells.count
        return self._fit

    def predict(self, xy: Array) -> Estimate:
        xy = as_points(xy)
        if not len(self.cells):
            return Estimate(np.zeros(len(xy)), np.full(len(xy), self.fit[1].sill))
        self._solved = solver, micro_variance = self._solved or self._solve()
        mean, variance = solver.predict(xy)
        return self._afloat(mean, variance + micro_variance)

    def basis(self, terms: list[Term], xy: Array) -> Array:
        """Products of polynomials that are orthonormal on the ends and the middle of the area's bounds."""
        low, high = np.reshape(self.area.bounds, (2, 2))
        across = 2 * (xy - low) / (high - low) - 1
        effects = np.ones_like(across), math.sqrt(1.5) * across, (3 * across**2 - 2) / math.sqrt(2)
        return np.column_stack([effects[in_x][:, 0] * effects[in_y][:, 1] for in_x, in_y in terms])

    def _learn(self, xy: Array, values: Array) -> tuple[list[Term], Variogram]:
        terms = self._drift if self._decides(self._drift) else DRIFTS["constant"]
        return terms, self._most_likely(xy, values, self.basis(terms, xy))

    def _decides(self, terms: list[Term]) -> bool:
        """Whether the samples fix the trend. Along one line, its tilt across the line would be noise, magnified."""
        xy = self.samples()[0]
        return len(xy) >= len(terms) + 2 and bool(np.linalg.cond(self.basis(terms, xy)) < 100)

    def _solve(self) -> tuple[DenseKriging, float]:
        """Also gives the data's `micro_variance`."""
        terms, kernel = self.fit
        unshared = 1 - float(kernel.correlation(np.array(self.shore_step_m)))
        xy, values, noise, micro = self._data(kernel.nugget, kernel.nugget + kernel.sill * unshared)
        return DenseKriging(kernel.covariance, xy, values, noise, partial(self.basis, terms)), micro
