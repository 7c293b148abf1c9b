"""The live map of depth, as far as steering needs it."""

from typing import Any, NamedTuple

import contourpy
import numpy as np
import shapely

from agent.arrays import Array, Mask
from agent.geo import Grid

_DOUBT = 0.5  # standard deviations: about one chance in three
_SLOPE_OVER_M = 4.0


class DepthMap(NamedTuple):
    grid: Grid
    mean: Array
    """Below the datum, and NaN outside the area."""
    sd: Array
    charted: Array | None = None
    """The map with an old chart's help. It slows the boat and bends its legs, but opens and closes no water."""

    def at(self, points: Array) -> Array:
        return self._between_cells(self.mean, points)

    def likeliest_at(self, points: Array) -> Array:
        """With an old chart's help, so for reckoning time and never for safety."""
        return self._between_cells(self.mean if self.charted is None else self.charted, points)

    def may_be_less(self, points: Array, depth_m: float) -> Mask:
        """By the whole width of the error bar."""
        least_m = self.mean - 2 * self.sd
        least_m = least_m if self.charted is None else np.fmin(least_m, self.charted)
        return ~(self._between_cells(least_m, points) >= depth_m)

    def steepest_rise(self, points: Array, stations_m: Array) -> float:
        """From the first of some points along a way to any other."""
        maps = (self._between_cells(each, points) for each in (self.mean, self.charted) if each is not None)
        return float(np.nanmax([0.0, *(rise for depths in maps for rise in (depths[0] - depths[1:]) / stations_m[1:])]))

    def is_charted_less(self, depth_m: float) -> bool:
        return self.charted is not None and bool((self.charted < depth_m).any())

    def uphill(self, point: Array) -> Array:
        """The bed's rise for each metre east and north."""
        steps = max(self.grid.cell_m, _SLOPE_OVER_M / 2) * np.eye(2)
        return np.asarray((self.at(point - steps) - self.at(point + steps)) / (2 * steps[0, 0]))

    def _between_cells(self, values: Array, points: Array) -> Array:
        grid, padded = self.grid, np.pad(values, 1, mode="edge")
        place = np.clip((points - [grid.west, grid.south]) / grid.cell_m + 0.5, 0, [grid.columns, grid.rows])
        (column, row), (east, north) = place.astype(int).T, (place % 1).T
        south_m, north_m = ((1 - east) * padded[at, column] + east * padded[at, column + 1] for at in (row, row + 1))
        return np.asarray((1 - north) * south_m + north * north_m)

    def likely_less_than(self, depth_m: float, usual_m: float) -> Any:
        """Water that nobody has sounded has a wide band about the usual depth, and that alone does not close it."""
        spare_m = np.maximum(self.mean - _DOUBT * self.sd - depth_m, self.mean - (depth_m + usual_m) / 2)
        spare_m = np.pad(spare_m, 2, constant_values=np.nan)
        beside = np.fmin.reduce([np.roll(spare_m, (up, right), (0, 1)) for up in (-1, 0, 1) for right in (-1, 0, 1)])
        spare_m = np.nan_to_num(np.where(np.isnan(spare_m), beside, spare_m), nan=1.0)  # so that it reaches the shore
        grid = self.grid
        x = grid.west + (np.arange(spare_m.shape[1]) - 1.5) * grid.cell_m
        y = grid.south + (np.arange(spare_m.shape[0]) - 1.5) * grid.cell_m
        filled: Any = contourpy.contour_generator(x, y, spare_m, fill_type="OuterOffset").filled(-1e9, 0.0)
        rings = (np.split(points, offsets[1:-1]) for points, offsets in zip(*filled, strict=True))
        return shapely.union_all([shapely.Polygon(outer, holes).buffer(0) for outer, *holes in rings])
