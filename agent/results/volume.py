"""The water's volume, its uncertainty, and how area and volume fall with the level."""

from typing import NamedTuple

import numpy as np
from scipy import linalg
from scipy.spatial.distance import cdist

from agent.arrays import Array, Indices
from agent.results.gridded_map import GriddedMap

_PROBES, _ANCHORS = 1200, 1200
_ROUGHNESS = 1.4  # exponent of the variogram; natural beds lie between 1 and 2
_SHARED = 0.1  # of each cell's error is common to all: one model of the bank serves the whole shore


class Level(NamedTuple):
    """What is left with the surface lowered by `drop_m`."""

    drop_m: float
    area_m2: float
    volume_m3: float


def by_level(chart: GriddedMap, drops_m: Array) -> list[Level]:
    depths = chart.mean[np.isfinite(chart.mean)]
    cell_m2 = chart.area.area_m2 / len(depths)
    return [
        Level(float(drop), cell_m2 * int((depths >= drop).sum()), cell_m2 * float(np.maximum(depths - drop, 0).sum()))
        for drop in drops_m
    ]


def volume_sd_m3(chart: GriddedMap, sampled_xy: Array, cell_m2: float | None = None) -> float:
    """The map gives each cell's error, but the sum depends on how they go together.

    Errors within one gap between lines share their sign, and those across a line do not. That correlation is taken
    from kriging with a power variogram, which needs only where the samples are.
    """
    afloat = np.isfinite(chart.sd).ravel()
    cells, sd = chart.grid.centres()[afloat], chart.sd.ravel()[afloat]
    group = _groups(cells, _PROBES)
    counts = np.bincount(group)
    probes = np.column_stack([np.bincount(group, axis) / counts for axis in cells.T])
    weights = np.bincount(group, sd) * (cell_m2 or chart.area.area_m2 / len(cells))
    anchors = sampled_xy[np.unique(_groups(sampled_xy, _ANCHORS), return_index=True)[1]]

    def kernel(a: Array, b: Array) -> Array:
        return np.asarray(-((cdist(a, b) / chart.area.side_m) ** _ROUGHNESS))

    system = np.pad(kernel(anchors, anchors) + 1e-6 * np.eye(len(anchors)), (0, 1), constant_values=1)
    system[-1, -1] = 0
    between = np.vstack([kernel(anchors, probes), np.ones(len(probes))])
    covariance = kernel(probes, probes) - between.T @ linalg.lu_solve(linalg.lu_factor(system), between)
    scaled = weights / np.sqrt(np.maximum(covariance.diagonal(), 1e-12))
    return float(np.sqrt(max(scaled @ covariance @ scaled, weights @ weights) + (_SHARED * weights.sum()) ** 2))


def _groups(xy: Array, most: int) -> Indices:
    """Each point's square, of the smallest squares that make no more than `most`."""
    size_m = max(float(np.ptp(xy, axis=0).max()) / 300, 1e-6)
    while True:
        column, row = ((xy - xy.min(axis=0)) // size_m).astype(int).T
        squares, group = np.unique(column * 1000 + row, return_inverse=True)
        if len(squares) <= most:
            return group
        size_m *= max(1.1, np.sqrt(len(squares) / most))
