"""Samples merged by square cell, so that memory and cost follow the area and not the hours."""

from typing import NamedTuple

import numpy as np

from agent.arrays import Array, Indices, as_points, as_values

_COUNT, _WEIGHT, _X, _Y, _VALUE, _SQUARE = range(6)
_BLOCK = 50_000
_REACH = 2**30  # cells either side of the first sample that a key can name


class Merged(NamedTuple):
    """One row a cell, in the order of first visit."""

    xy: Array
    values: Array
    noise_variance: Array
    """Of the cell's mean, were its readings independent."""
    counts: Array
    scatter: Array
    """The variance of the cell's readings about their mean."""


class Cells:
    """Weighted sums for each cell. With `most_cells`, cells double in size whenever there would be more.

    >>> cells = Cells(10.0)
    >>> cells.add(np.array([[1.0, 1], [3, 1], [25, 1]]), np.array([4.0, 6, 9]), np.array([1.0, 1, 0.25]))
    >>> merged = cells.merged()
    >>> merged.xy.tolist(), merged.values.tolist(), merged.noise_variance.tolist()
    ([[2.0, 1.0], [25.0, 1.0]], [5.0, 9.0], [0.5, 0.25])
    """

    def __init__(self, cell_m: float, most_cells: int | None = None) -> None:
        self.cell_m = cell_m
        self.most_cells = most_cells
        self.count = 0
        """Samples taken in so far."""
        self._origin = np.zeros(3)  # the first sample: sums about it keep their digits at UTM's large numbers
        self._rows: dict[int, int] = {}
        self._sums = np.zeros((64, 2, 6))  # [cell, noise stated or not, statistic]

    def __len__(self) -> int:
        return len(self._rows)

    def add(self, xy: Array, values: Array, noise_variance: Array | None = None) -> None:
        """Samples that are not finite are passed over. A noise that is None or NaN is given later, to `merged`."""
        xy = as_points(xy)
        values = as_values(values, len(xy))
        noise = np.broadcast_to(np.nan if noise_variance is None else noise_variance, len(xy))
        for start in range(0, len(xy), _BLOCK):
            block = slice(start, start + _BLOCK)
            self._add(np.array([*xy[block].T, values[block]], float), noise[block])

    def _add(self, columns: Array, noise: Array) -> None:
        if not (usable := np.isfinite(columns).all(axis=0) & ~np.isinf(noise)).all():
            columns, noise = columns[:, usable], noise[usable]
        if not len(noise):
            return
        if not self.count:
            self._origin = columns[:, 0].copy()
        self.count += len(noise)
        x, y, value = columns - self._origin[:, None]
        unstated = np.isnan(noise)
        weight = np.where(unstated, 1.0, 1 / np.maximum(noise, 1e-30))
        # Along a track, readings come in runs that share a cell.
        keys = self._keys(x, y)
        runs = np.flatnonzero(np.r_[True, (keys[1:] != keys[:-1]) | (unstated[1:] != unstated[:-1])])
        terms = np.array([np.ones(len(x)), weight, weight * x, weight * y, weight * value, weight * value**2])
        cells = self._find(keys[runs])
        np.add.at(self._sums, (cells, unstated[runs].astype(int)), np.add.reduceat(terms, runs, axis=1).T)
        while self.most_cells is not None and len(self) > max(self.most_cells, 4):
            self._coarsen()

    def merged(self, unstated_noise_variance: float = 1.0) -> Merged:
        """Readings that came without a noise are taken to have the one given here."""
        stated, unstated = self._sums[: len(self)].transpose(1, 2, 0)
        sums = stated + unstated / max(unstated_noise_variance, 1e-30)
        means = sums[_X:] / sums[_WEIGHT]
        scatter = np.maximum(means[3] - means[2] ** 2, 0)
        x, y, values = means[:3] + self._origin[:, None]
        return Merged(np.column_stack([x, y]), values, 1 / sums[_WEIGHT], stated[_COUNT] + unstated[_COUNT], scatter)

    def _keys(self, x: Array, y: Array) -> Indices:
        # A key needs 64 bits, and on a 32-bit system numpy's int has only 32.
        column, row = np.clip(np.floor(np.array([x, y]) / self.cell_m + 0.5), -_REACH, _REACH).astype(np.int64)
        return np.asarray(column * 4 * _REACH + row)

    def _find(self, keys: Indices) -> Indices:
        """Each key's row, made if need be."""
        keys, first, which = np.unique(keys, return_index=True, return_inverse=True)
        visits = np.argsort(first)
        found = np.empty(len(keys), int)
        found[visits] = [self._rows.setdefault(key, len(self._rows)) for key in keys[visits].tolist()]
        if len(self) > len(self._sums):
            self._sums = np.pad(self._sums, ((0, max(len(self) - len(self._sums), len(self._sums))), (0, 0), (0, 0)))
        return np.asarray(found[which])

    def _coarsen(self) -> None:
        xy, sums = self.merged().xy - self._origin[:2], self._sums[: len(self)]
        self.cell_m *= 2
        self._rows, self._sums = {}, np.zeros_like(sums)
        np.add.at(self._sums, self._find(self._keys(xy[:, 0], xy[:, 1])), sums)
