"""A grid of values as a file has it: in any coordinate system, with cells of any shape."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyproj
from scipy import ndimage

from agent.arrays import Array
from agent.errors import InputError
from agent.files import limits
from agent.files.areas.archives import beside
from agent.files.crs import crs_named
from agent.files.text import read_text

_RIM_CELLS = 4
_BLANK_BEYOND = 1e20  # a blank that its file does not declare


@dataclass(frozen=True)
class Raster:
    values: Array
    """Indexed [row, column] as in the file, with NaN where it is blank."""
    corner: Array
    """The outer corner of the first cell."""
    steps: Array
    """Two rows: the step to the next column, and to the next row."""
    crs: pyproj.CRS | None

    def at(self, xy: Array, spacing: float) -> Array:
        """Smoothly between cells, or averaged over them if they are finer than the `spacing` of the points."""
        index = np.linalg.solve(self.steps.T, (np.nan_to_num(xy, posinf=1e30, neginf=-1e30) - self.corner).T)[::-1]
        shape = np.array(self.values.shape)[:, None]
        inside, found = ((index >= 0) & (index < shape)).all(axis=0), np.full(len(xy), np.nan)
        if not inside.any():
            return found
        index = index[:, inside]
        first = np.maximum(index.min(axis=1).astype(int) - _RIM_CELLS, 0)
        last = index.max(axis=1).astype(int) + _RIM_CELLS
        window, index = self.values[first[0] : last[0], first[1] : last[1]], index - first[:, None]
        merged = np.maximum(spacing / np.linalg.norm(self.steps, axis=1)[::-1] // 1.5, 1).astype(int)
        window, index = _block_means(window, merged), index / merged[:, None]
        if (blank := np.isnan(window)).all():
            return found
        filled = window[tuple(ndimage.distance_transform_edt(blank, return_distances=False, return_indices=True))]
        smooth = ndimage.map_coordinates(filled, index - 0.5, order=3, mode="nearest")
        found[inside] = np.where(blank[tuple(index.astype(int))], np.nan, smooth)
        return found


def _block_means(values: Array, size: Array) -> Array:
    starts = [np.arange(0, count, each) for count, each in zip(values.shape, size, strict=True)]
    known = np.abs(values) < _BLANK_BEYOND
    sums, counts = (
        np.add.reduceat(np.add.reduceat(part, starts[0], 0, float), starts[1], 1)
        for part in (np.where(known, values, 0), known)
    )
    return np.asarray(np.where(counts > 0, sums / np.maximum(counts, 1), np.nan))


def check_size(rows: int, columns: int) -> None:
    if rows * columns > limits.CHART_CELLS:
        raise InputError(f"it has more than the limit of {limits.CHART_CELLS:,} cells; crop it to your survey area")
    if min(rows, columns) < 2:
        raise InputError(
            f"a grid of {rows} by {columns} cells is too small for a chart; check that it is the right file"
        )


def crs_beside(path: Path) -> pyproj.CRS | None:
    prj = beside(path, ".prj")
    return crs_named(read_text(prj), "its .prj file") if prj else None
