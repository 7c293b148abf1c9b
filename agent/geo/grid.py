"""A raster's place in the plane."""

import math
from dataclasses import dataclass

import numpy as np
import scipy

from agent.arrays import Array


@dataclass(frozen=True)
class Grid:
    """Square cells. Arrays on it are indexed [row, column], with row 0 in the south."""

    west: float
    south: float
    cell_m: float
    rows: int
    columns: int

    @classmethod
    def covering(cls, bounds: tuple[float, float, float, float], cell_m: float) -> "Grid":
        """
        >>> Grid.covering((0, 0, 25, 10), 10).shape
        (1, 3)
        """
        west, south, east, north = bounds
        rows, columns = (max(1, math.ceil(span / cell_m)) for span in (north - south, east - west))
        return cls(west, south, cell_m, rows, columns)

    @property
    def shape(self) -> tuple[int, int]:
        return self.rows, self.columns

    @property
    def bounds(self) -> tuple[float, float, float, float]:
        return (
            self.west,
            self.south,
            self.west + self.columns * self.cell_m,
            self.south + self.rows * self.cell_m,
        )

    def look_up(self, values: Array, xy: Array) -> Array:
        """Bilinearly between the cells' centres; beyond them, the nearest."""
        index = (xy - [self.west, self.south]) / self.cell_m - 0.5
        return np.asarray(scipy.ndimage.map_coordinates(values, index[:, ::-1].T, order=1, mode="nearest"))

    def centres(self) -> Array:
        """Every cell's centre, row by row, as (rows × columns, 2)."""
        row, column = np.indices(self.shape).reshape(2, -1)
        return np.column_stack([self.west + (column + 0.5) * self.cell_m, self.south + (row + 0.5) * self.cell_m])
