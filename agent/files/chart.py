"""A finished map of one quantity, ready for any writer."""

import math
from dataclasses import dataclass, field

import numpy as np
import shapely
from contourpy import contour_generator
from scipy import ndimage

from agent.arrays import Array
from agent.errors import InputError
from agent.files import limits
from agent.geo import Area, Frame, Grid

_ROUND_NUMBERS = (1, 2, 2.5, 5, 10)


def round_up(number: float, steps: tuple[float, ...] = _ROUND_NUMBERS) -> float:
    """
    >>> round_up(0.17), round_up(31)
    (0.2, 50.0)
    """
    decade = 10.0 ** math.floor(math.log10(number))
    return float(f"{next(step for step in steps if step * decade >= number * (1 - 1e-9)) * decade:.3g}")


def grid_over(area: Area, cell_m: float | None = None) -> Grid:
    """By default, some tens of thousands of cells on the water. Edges fall on multiples of the cell."""
    west, south, east, north = area.bounds
    if cell_m is None:
        cell_m = round_up(max(area.side_m / 250, math.sqrt((east - west) * (north - south)) / 700))
    least_m = max(math.sqrt((east - west) * (north - south) / limits.MAP_CELLS), (east - west + north - south) / 1e5)
    if not least_m <= cell_m < math.inf:
        raise InputError(
            f"--cell-m {cell_m:g}: a map has at most {limits.MAP_CELLS:,} cells; give {round_up(least_m):g} or more"
        )
    grid = Grid.covering((west // cell_m * cell_m, south // cell_m * cell_m, east, north), cell_m)
    if min(grid.shape) < 3 and not area.contains(grid.centres()).any():
        raise InputError(f"--cell-m {cell_m:g}: no cell lies in the area; give {round_up(area.side_m / 20):g} or less")
    return grid


@dataclass(frozen=True)
class Chart:
    quantity: str
    unit: str
    frame: Frame | None
    area: Area
    grid: Grid
    mean: Array
    """NaN outside the area, and everywhere if there was no reading."""
    sd: Array
    title: str = ""
    tracks: list[Array] = field(default_factory=list)
    points: Array = field(default_factory=lambda: np.zeros((0, 2)))
    """Where the samples are, if no track joins them."""
    flagged: Array = field(default_factory=lambda: np.zeros((0, 2)))

    @property
    def label(self) -> str:
        name = self.quantity.replace("_", " ")
        name = "pH" if name == "ph" else name[:1].upper() + name[1:]
        return f"{name} ({self.unit})" if self.unit else name

    @property
    def is_blank(self) -> bool:
        return not np.isfinite(self.mean).any()

    def levels(self) -> Array:
        """Round values for about ten contours."""
        if self.is_blank:
            return np.zeros(0)
        low, high = float(np.nanmin(self.mean)), float(np.nanmax(self.mean))
        if high - low <= 1e-7 * max(abs(low), abs(high)):
            return np.zeros(0)
        step = round_up((high - low) / 14, (1, 2, 5, 10))
        steps = np.arange(math.floor(low / step) + 1, math.ceil(high / step))
        return np.array([float(f"{count * step:.12g}") for count in steps])

    def contours(self) -> list[tuple[float, list[Array]]]:
        """Each level's lines, drawn up to the edge of the area."""
        if min(self.grid.shape) < 2 or self.is_blank:
            return []
        x, y = self.grid.centres().T.reshape(2, *self.grid.shape)
        tracer, found = contour_generator(x, y, bled(self.mean)), []
        for level in self.levels():
            lines = shapely.MultiLineString([line for line in tracer.lines(level) if len(line) > 1])
            parts = shapely.get_parts(lines.simplify(self.grid.cell_m / 20).intersection(self.area.polygon))
            if afloat := [shapely.get_coordinates(part) for part in parts if part.length > 0]:
                found.append((float(level), afloat))
        return found


def bled(values: Array) -> Array:
    """With the edge's values carried two cells outward, so that the outline can cut them cleanly."""
    apart, nearest = ndimage.distance_transform_edt(np.isnan(values), return_indices=True)
    return np.where(apart <= 2, values[tuple(nearest)], np.nan)
