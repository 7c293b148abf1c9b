"""The default estimator: kriging on merged cells, with range and shore learned from the samples."""

import itertools

import numpy as np
from scipy.spatial.distance import cdist

from agent.arrays import Array
from agent.estimators.base import Estimate, Estimator
from agent.estimators.cells import Cells
from agent.estimators.dense import DenseKriging
from agent.geo import Area


class Auto(Estimator):
    def __init__(self, area: Area, *, shoreline: bool = False) -> None:
        super().__init__(area, shoreline=shoreline)
        self._cells = Cells(area.side_m / 40, most_cells=900)
        self._solver: DenseKriging | None = None
        self._shape, self._sill, self._learned_at = (0.2, 0.0), 1.0, 0

    def add(self, xy: Array, values: Array, noise_variance: Array | None = None) -> None:
        self._cells.add(xy, values, noise_variance)
        self._solver = None

    def samples(self) -> tuple[Array, Array]:
        merged = self._cells.merged()
        return merged.xy, merged.values

    def predict(self, xy: Array) -> Estimate:
        positions, values = self.samples()
        if len(values) < 3 or np.ptp(values) == 0:
            return Estimate(np.full(len(xy), values.mean() if len(values) else 0.0), np.ones(len(xy)))
        if self._solver is None:
            if len(values) > 1.5 * self._learned_at:
                self._learn(positions, values)
            self._solver = _krige(self._inputs(positions, self._shape), values, 1.0)
        mean, variance = self._solver.predict(self._inputs(xy, self._shape))
        return Estimate(mean, self._sill * (variance + 1e-3))

    def _inputs(self, xy: Array, shape: tuple[float, float]) -> Array:
        side_m = self.area.side_m
        offshore = np.tanh(self.area.shore_distance(xy) / (0.1 * side_m)) if shape[1] else np.zeros(len(xy))
        return np.column_stack([xy / (shape[0] * side_m), shape[1] * offshore])

    def _learn(self, xy: Array, values: Array) -> None:
        self._learned_at = len(values)
        xy, values = xy[:: len(xy) // 200 + 1], values[:: len(xy) // 200 + 1]
        fits = []
        for shape in itertools.product((0.05, 0.1, 0.2, 0.4), (0.0, 0.7, 1.5) if self.shoreline else (0.0,)):
            inputs = self._inputs(xy, shape)
            offsets = values - values.mean()
            sill = offsets @ np.linalg.solve(_matern(inputs, inputs) + 1e-3 * np.eye(len(xy)), offsets) / len(xy)
            sill = max(sill, 1e-30)
            fits.append((_krige(inputs, values, sill).log_likelihood(), shape, sill))
        _, self._shape, self._sill = max(fits)


def _matern(a: Array, b: Array) -> Array:
    apart = cdist(a, b)
    return np.asarray((1 + apart) * np.exp(-apart))


def _krige(inputs: Array, values: Array, sill: float) -> DenseKriging:
    return DenseKriging(lambda a, b: sill * _matern(a, b), inputs, values, 1e-3 * sill)
