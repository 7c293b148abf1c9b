"""The map of the air or the water over an area, between two heights."""

import math

import numpy as np

from agent.arrays import Array, as_points, as_values
from agent.errors import InputError
from agent.estimators.base import Estimate, Estimator
from agent.estimators.volume.scattered import Scattered
from agent.geo import Area, Grid
from agent.options import require_count


class Volume(Estimator):
    """Its points are rows of x, y and height. Readings are merged into at most `most_samples` boxes."""

    def __init__(self, area: Area, altitude_range_m: tuple[float, float], *, most_samples: int = 1000) -> None:
        super().__init__(area)
        require_count(6000, most_samples=most_samples)
        if not -math.inf < altitude_range_m[0] < altitude_range_m[1] < math.inf:
            raise InputError(f"the heights {altitude_range_m} hold no volume: give the lowest, then the highest")
        ground = Grid.covering(area.bounds, area.side_m / 30).centres()
        ground = np.vstack([ground[area.contains(ground)], area.polygon.representative_point().coords[0]])
        heights = np.random.default_rng(0).uniform(*altitude_range_m, len(ground))
        self._map = Scattered(np.column_stack([ground, heights]), max(most_samples, 8))

    def add(self, xy: Array, values: Array, noise_variance: Array | None = None) -> None:
        points = as_points(xy, 3)
        self._map.add(points, as_values(values, len(points)), noise_variance)

    def predict(self, xy: Array) -> Estimate:
        return self._map.predict(as_points(xy, 3))

    def samples(self) -> tuple[Array, Array]:
        return self._map.voxels.points, self._map.voxels.values

    def learn_afresh(self) -> None:
        self._map.forget_grain()
