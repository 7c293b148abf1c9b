"""Ordinary kriging with a fitted variogram (Yonan, chapter 2)."""

import numpy as np

from agent.arrays import Array, as_points
from agent.errors import InputError, suggest
from agent.estimators.base import Estimate
from agent.estimators.binned import Binned, Data
from agent.estimators.kriging.dense import DenseKriging
from agent.estimators.kriging.variogram import CORRELATIONS, Variogram, learn
from agent.geo import Area
from agent.options import require_not_negative, require_positive


class Ordinary(Binned):
    """One nugget for all samples. Whichever of `sill`, `range_m` and `nugget` is left out is learned."""

    usual_samples = 2000
    sample_limit = 8000
    usual_model = "spherical"

    def __init__(
        self,
        area: Area,
        *,
        shoreline: bool = False,
        model: str | None = None,
        sill: float | None = None,
        range_m: float | None = None,
        nugget: float | None = None,
        cell_m: float | None = None,
        most_samples: int | None = None,
    ) -> None:
        super().__init__(area, shoreline, cell_m, most_samples)
        model, models = model or self.usual_model, [*CORRELATIONS, "best"]
        if model not in models:
            raise InputError(f"there is no variogram model '{model}': {suggest(str(model), models)}")
        require_positive(sill=sill, range_m=range_m)
        require_not_negative(nugget=nugget)
        self._given = model, sill, range_m, nugget
        self._variogram: Variogram | None = None
        self._solved: DenseKriging | None = None

    def add(self, xy: Array, values: Array, noise_variance: Array | None = None) -> None:
        super().add(xy, values, noise_variance)
        self._variogram = self._solved = None

    @property
    def variogram(self) -> Variogram:
        """Of the readings, noise included."""
        if self._variogram is None:
            xy, values = self.samples()
            self._variogram = learn(xy, values, self.area.side_m, *self._given)
        return self._variogram

    def predict(self, xy: Array) -> Estimate:
        xy = as_points(xy)
        if not len(self.cells):
            return Estimate(np.zeros(len(xy)), np.full(len(xy), self.variogram.sill))
        data = self._data(self.variogram.nugget, float(self.variogram(np.array(self.shore_step_m))))
        mean, variance = self._krige(data, xy)
        return self._afloat(mean, variance + data.micro_variance)

    def _krige(self, data: Data, xy: Array) -> Estimate:
        if self._solved is None:
            self._solved = DenseKriging(self.variogram.covariance, data.xy, data.values, data.noise_variance)
        return self._solved.predict(xy)

    def _noise_of_each(self, noise_variance: Array) -> Array:
        return np.full(len(noise_variance), noise_variance.mean())
