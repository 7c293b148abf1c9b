"""Probes on a grid over the water that a plan is to serve."""

import numpy as np
from scipy import ndimage

from agent.arrays import Array, Mask
from agent.geo import Area, Grid

_MOST_CELLS = 600_000  # a thin river fills little of its bounding box


class Probes:
    """Over `driven` and as far as `reach_m` into the rest of `mapped`, in an order that keeps neighbours together."""

    def __init__(self, driven: Area, mapped: Area, cell_m: float, reach_m: float) -> None:
        west, south, east, north = bounds = tuple(np.add(driven.bounds, np.array([-1, -1, 1, 1]) * reach_m))
        self.cell_m = max(cell_m, float(np.sqrt((east - west) * (north - south) / _MOST_CELLS)))
        self._grid = Grid.covering(bounds, self.cell_m)
        xy = self._grid.centres()
        wet = driven.contains(xy)
        beside = np.flatnonzero(mapped.contains(xy) & ~wet)
        wet[beside] = driven.shore_distance(xy[beside], reach_m) < reach_m
        wet[len(wet) // 2] |= not wet.any()
        row, column = np.divmod(np.flatnonzero(wet), self._grid.columns)
        z_order = np.argsort(sum(((row >> bit & 1) << 1 | column >> bit & 1) << 2 * bit for bit in range(20)))
        self._cells = row[z_order], column[z_order]
        self.xy: Array = xy[wet][z_order]

    def blurred(self, values: Array, radius_m: float) -> Array:
        """A Gaussian mean over the water alone. `values` has one entry of any shape for each probe."""
        if np.iscomplexobj(values):
            return np.asarray(self.blurred(np.stack([values.real, values.imag], axis=-1), radius_m) @ [1, 1j])
        columns = np.column_stack([np.ones(len(values)), values.reshape(len(values), -1)])
        raster = np.zeros(self._grid.shape, np.float32)
        for column in columns.T:
            raster[self._cells] = column
            column[:] = ndimage.gaussian_filter(raster, radius_m / self.cell_m, mode="constant", truncate=3)[
                self._cells
            ]
        return (columns[:, 1:] / columns[:, :1]).reshape(values.shape)

    def span(self, xy: Array) -> Mask:
        """Which points lie on the probes' grid."""
        west, south, east, north = self._grid.bounds
        return np.asarray(((xy >= [west, south]) & (xy < [east, north])).all(axis=1))

    def gathered(self, xy: Array, values: Array, radius_m: float) -> Array:
        """At each probe, the sum of the values at these points, each fading with distance as a Gaussian."""
        grid, cells = self._grid, radius_m / self.cell_m
        column, row = ((xy - [grid.west, grid.south]) / self.cell_m).astype(int).T
        raster = np.zeros(grid.shape, values.dtype)
        np.add.at(raster, (row.clip(0, grid.shape[0] - 1), column.clip(0, grid.columns - 1)), values)
        faded = ndimage.gaussian_filter(raster, cells, mode="constant", truncate=3)
        return np.asarray(2 * np.pi * cells**2 * faded[self._cells])

    def slope(self, values: Array) -> Array:
        """The gradient, one-sided at the edge."""
        raster = np.full(np.add(self._grid.shape, 2), np.nan)
        row, column = np.add(self._cells, 1)
        raster[row, column] = values
        ahead = np.column_stack([raster[row, column + 1], raster[row + 1, column]]) - values[:, None]
        behind = values[:, None] - np.column_stack([raster[row, column - 1], raster[row - 1, column]])
        steps = np.array([ahead, behind])
        return np.asarray(np.nansum(steps, axis=0) / np.maximum(np.isfinite(steps).sum(axis=0), 1) / self.cell_m)
