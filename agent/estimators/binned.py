"""What the classic estimators share: samples merged by cell, and a shore of zeros."""

import logging
import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
import shapely

from agent.arrays import Array
from agent.estimators.base import Estimate, Estimator
from agent.estimators.cells import Cells
from agent.geo import Area
from agent.options import require_count, require_positive

_SHORE_POINTS = 400


class Data(NamedTuple):
    """What is kriged: the samples, then the shore."""

    xy: Array
    values: Array
    noise_variance: Array
    micro_variance: float
    """The part of the nugget that the sensors' stated noise does not explain. It belongs to the field."""


class Binned(Estimator):
    """Samples within one cell count as one. Past `most_samples` cells, the cells double in size, with a warning."""

    usual_samples = 20_000
    sample_limit = 1_000_000
    """The default for `most_samples`, and the most that may be asked for."""

    def __init__(self, area: Area, shoreline: bool, cell_m: float | None, most_samples: int | None) -> None:
        super().__init__(area, shoreline=shoreline)
        require_positive(cell_m=cell_m)
        require_count(self.sample_limit, most_samples=most_samples)
        self.cells = Cells(cell_m or area.side_m / 200, most_samples or self.usual_samples)

    def add(self, xy: Array, values: Array, noise_variance: Array | None = None) -> None:
        before_m = self.cells.cell_m
        self.cells.add(xy, values, noise_variance)
        if self.cells.cell_m > before_m:
            logging.getLogger(__name__).warning(
                "samples are now averaged in cells of %.3g m, to stay within the estimator's most_samples = %d",
                self.cells.cell_m,
                self.cells.most_cells,
            )

    def samples(self) -> tuple[Array, Array]:
        merged = self.cells.merged(0)
        return merged.xy, merged.values

    def _data(self, nugget: float, bank_variance: float) -> Data:
        """A bank can be steep, so the shore's zeros have `bank_variance`: the field's own over their spacing."""
        merged = self.cells.merged(0)
        stated = merged.noise_variance > 1e-25
        micro = max(nugget - float(merged.noise_variance[stated].mean()), 0.0) if stated.any() else 0.0
        noise = self._noise_of_each(np.where(stated, merged.noise_variance + micro, nugget))
        zeros = np.zeros(len(self.shore))
        xy, values = np.vstack([merged.xy, self.shore]), np.r_[merged.values, zeros]
        return Data(xy, values, np.r_[noise, zeros + bank_variance], micro)

    def _noise_of_each(self, noise_variance: Array) -> Array:
        return noise_variance

    def _afloat(self, mean: Array, variance: Array) -> Estimate:
        """Within a shore, no depth is negative."""
        return Estimate(np.maximum(mean, 0) if self.shoreline else mean, variance)

    @cached_property
    def shore_step_m(self) -> float:
        return float(max(self.area.polygon.length / _SHORE_POINTS, self.area.side_m / 40))

    @cached_property
    def shore(self) -> Array:
        """Points of the edge where the depth is taken to be zero. None unless the edge is a shore."""
        if not self.shoreline:
            return np.zeros((0, 2))
        edge = self.area.polygon.boundary
        fractions = np.linspace(0, 1, math.ceil(edge.length / self.shore_step_m), endpoint=False)
        return np.asarray(shapely.get_coordinates(shapely.line_interpolate_point(edge, fractions, normalized=True)))
