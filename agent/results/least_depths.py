"""The shallowest soundings, which a map of the mean smooths away and a keel does not."""

import numpy as np
from scipy import ndimage

from agent.arrays import Array, Indices
from agent.geo import Grid

_AROUND = 0.08  # sides
_STANDS_OUT_M, _STANDS_OUT = 0.2, 0.1  # above the soundings around it: in metres, and as a share of their depth
_MOST_MARKS = 8
_SQUARES = 4  # between a shoal and the edge of what is around it


def shallowest_in_cells(grid: Grid, xy: Array, depths: Array) -> Array:
    """A row of x, y and depth for each cell that holds a sounding."""
    cells = _cells(grid, xy)
    least = np.full(grid.rows * grid.columns + 1, np.inf)
    np.minimum.at(least, cells, depths)
    rows = np.flatnonzero((depths == least[cells]) & (cells >= 0))
    rows = rows[np.unique(cells[rows], return_index=True)[1]]
    return np.column_stack([xy[rows], depths[rows]])


def as_layer(grid: Grid, soundings: Array) -> Array:
    """NaN where a cell holds none."""
    layer = np.full(grid.rows * grid.columns + 1, np.nan)
    layer[_cells(grid, soundings[:, :2])] = soundings[:, 2]
    return layer[:-1].reshape(grid.shape)


def worth_marking(soundings: Array, side_m: float) -> Indices:
    """The least depth of all, and then those of the shoals that stand out most. Depths are in metres."""
    if not len(soundings):
        return np.zeros(0, int)
    xy, depths = soundings[:, :2], soundings[:, 2]
    span = (*xy.min(axis=0), *(xy.max(axis=0) + 1e-6 * side_m))
    squares = Grid.covering(span, max(_AROUND * side_m / _SQUARES, float(np.ptp(xy, axis=0).max()) / 500))
    least = np.nan_to_num(as_layer(squares, shallowest_in_cells(squares, xy, depths)), nan=np.inf)
    cells = _cells(squares, xy)
    lowest = ndimage.minimum_filter(least, 2 * _SQUARES + 1, mode="nearest").ravel()[cells]
    tops = np.flatnonzero(depths == lowest)
    sums, counts = (
        ndimage.uniform_filter(layer, 2 * _SQUARES + 1, mode="constant").ravel()[cells[tops]]
        for layer in (np.where(np.isfinite(least), least, 0.0), np.isfinite(least).astype(float))
    )
    rise = sums / counts - depths[tops]
    stands_out = rise > np.maximum(_STANDS_OUT_M, _STANDS_OUT * sums / counts)
    shoals = tops[stands_out][np.argsort(-rise[stands_out])]
    marked = [int(depths.argmin())]
    for row in shoals.tolist():
        if len(marked) < _MOST_MARKS and np.linalg.norm(xy[marked] - xy[row], axis=1).min() > 1.5 * _AROUND * side_m:
            marked.append(row)
    return np.array(sorted(marked, key=lambda row: depths[row]))


def _cells(grid: Grid, xy: Array) -> Indices:
    """-1 beyond the grid."""
    column, row = np.floor((xy - (grid.west, grid.south)) / grid.cell_m).T
    inside = (column >= 0) & (column < grid.columns) & (row >= 0) & (row < grid.rows)
    return np.where(inside, row * grid.columns + column, -1).astype(int)
