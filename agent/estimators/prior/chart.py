"""The old chart on a grid in the survey's plane, and the ways in which it may be at fault."""

from functools import cached_property

import numpy as np
import scipy

from agent.arrays import Array
from agent.geo import Area, Grid

_CELLS_A_SIDE, _MOST_CELLS, _RIM_CELLS = 200, 400_000, 4
_DETAILS = 0.004, 0.008, 0.016, 0.032  # in sides: the sizes of what a chart may have smoothed away
_SLOPE_OVER = 0.006
_FADING_CELLS = 3.0


class OldChart:
    """`values` are in the chart's own unit and datum, and NaN where it is blank. Some must be finite."""

    def __init__(self, grid: Grid, values: Array, name: str = "") -> None:
        self.grid, self.values, self.name = grid, values, name

    @staticmethod
    def grid_over(area: Area) -> Grid:
        west, south, east, north = area.bounds
        cell_m = max(area.side_m / _CELLS_A_SIDE, float(np.sqrt((east - west) * (north - south) / _MOST_CELLS)))
        rim_m = _RIM_CELLS * cell_m
        return Grid.covering((west - rim_m, south - rim_m, east + rim_m, north + rim_m), cell_m)

    def at(self, xy: Array) -> Array:
        """Where it is blank, its nearest value."""
        return self.grid.look_up(self._filled[0], xy)

    def cover(self, xy: Array) -> Array:
        """1 on the chart, falling to 0 just beyond its edge."""
        return np.asarray(np.clip(1.5 - self.grid.look_up(self._filled[1], xy) / _FADING_CELLS, 0, 1))

    def terms(self, xy: Array) -> Array:
        """Columns: the chart; its slopes east and north, which mend a shift; and its detail, which sharpens it."""
        return np.column_stack([self.grid.look_up(layer, xy) for layer in self._layers])

    @cached_property
    def _filled(self) -> tuple[Array, Array]:
        blank_cells, nearest = scipy.ndimage.distance_transform_edt(np.isnan(self.values), return_indices=True)
        return self.values[tuple(nearest)], blank_cells

    @cached_property
    def _layers(self) -> list[Array]:
        filled = self._filled[0]

        def blurred(sides: float, order: tuple[int, int] = (0, 0)) -> Array:
            return np.asarray(scipy.ndimage.gaussian_filter(filled, sides * _CELLS_A_SIDE, order, mode="nearest"))

        slopes = [blurred(_SLOPE_OVER, order) / self.grid.cell_m for order in ((0, 1), (1, 0))]
        return [filled, *slopes, *-np.diff([filled, *map(blurred, _DETAILS)], axis=0)]
