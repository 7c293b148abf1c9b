"""Ground truth: a grid of values, and the area that it covers."""

from collections.abc import Callable
from functools import cached_property
from pathlib import Path

import numpy as np
import shapely
from numpy.typing import ArrayLike
from scipy import ndimage

from agent.arrays import Array, as_points
from agent.errors import InputError
from agent.files.ascii_grid import read_ascii_grid
from agent.geo import Area, Frame, Grid
from agent.geo.heights import levels_in
from agent.options import require_positive


class Field:
    """`values` is on `grid`, NaN on land. The largest connected valid region is the water."""

    altitude_range_m: tuple[float, float] | None = None
    """Set in a field of three dimensions."""

    def __init__(self, grid: Grid, values: Array, frame: Frame | None = None, name: str = "field") -> None:
        self.grid, self.frame, self.name = grid, frame, name
        labels, count = ndimage.label(np.isfinite(values))
        if not count:
            raise InputError(f"{name}: every cell is NODATA")
        self.water = labels == np.bincount(labels[labels > 0]).argmax()
        self.cells = grid.centres()[self.water.ravel()]
        self.truth: Array = values[self.water]
        self._filled = values[tuple(ndimage.distance_transform_edt(~self.water, return_indices=True)[1])]

    @classmethod
    def read(cls, path: Path) -> "Field":
        grid, values, frame = read_ascii_grid(path)
        return cls(grid, values, frame, path.stem)

    @classmethod
    def of(cls, values: ArrayLike, cell_m: float = 1.0) -> "Field":
        """From rows that run from the south, with its south-west corner at (0, 0)."""
        if (rows := np.asarray(values, float)).ndim != 2:
            raise InputError(f"a field's values have the shape {rows.shape}: give rows and columns")
        require_positive(cell_m=cell_m)
        return cls(Grid(0, 0, cell_m, *rows.shape), rows)

    def between(self, low_m: float, high_m: float, at: Callable[[Array], Array]) -> "VolumeField":
        """The volume over its area, filled by a function of rows of x, y and height."""
        return VolumeField(self, (low_m, high_m), at)

    @cached_property
    def area(self) -> Area:
        edges = np.diff(np.pad(self.water, ((0, 0), (1, 1))).astype(int), axis=1)
        (row, first), (_, last) = np.nonzero(edges == 1), np.nonzero(edges == -1)
        cells = shapely.union_all(shapely.box(first, row, last, row + 1)).simplify(0)
        corner = np.array([self.grid.west, self.grid.south])
        return Area.piece_of(shapely.transform(cells, lambda points: corner + points * self.grid.cell_m))

    def value(self, xy: Array) -> Array:
        """Interpolated bilinearly; beyond the water, the nearest water's value."""
        return self.grid.look_up(self._filled, np.atleast_2d(xy))

    def on_grid(self, cell_values: Array) -> Array:
        values = np.full(self.grid.shape, np.nan)
        values[self.water] = cell_values
        return values

    def default_start(self) -> Array:
        """A launch a little way off the southern shore."""
        offshore = self.area.shore_distance(self.cells)
        berths = self.cells[offshore >= min(3 * self.grid.cell_m, offshore.max())]
        return np.asarray(berths[np.argmin(berths @ [0.3, 1.0])])


class VolumeField(Field):
    """Any function of x, y and height, over a flat field's area. Its `cells` are that field's, at each level."""

    def __init__(self, ground: Field, altitude_range_m: tuple[float, float], at: Callable[[Array], Array]) -> None:
        super().__init__(ground.grid, ground.on_grid(ground.truth), ground.frame, "volume")
        self.ground, self.altitude_range_m, self._at = ground, altitude_range_m, at
        self.levels_m = levels_in(*altitude_range_m)
        self.cells = np.vstack([np.insert(ground.cells, 2, height_m, axis=1) for height_m in self.levels_m])
        self.truth = self.value(self.cells)

    def value(self, xy: Array) -> Array:
        return np.asarray(self._at(as_points(xy, 3)), float)

    def default_start(self) -> Array:
        return self.ground.default_start()


def generated_lake(seed: int = 0, width_m: float = 480.0) -> Field:
    """A lake with an island, a drowned channel and one rough reef."""
    random, size = np.random.default_rng(seed), 120
    v, u = np.mgrid[-1 : 1 : size * 1j, -1 : 1 : size * 1j]

    def bumps(cells: float) -> Array:
        smooth = ndimage.gaussian_filter(random.normal(size=(size, size)), cells)
        return np.asarray((smooth - smooth.mean()) / smooth.std())

    inland = np.hypot(u / 0.85, v / 0.62) + 0.06 * bumps(10)
    water = (inland < 1) & (np.hypot(u - 0.25, (v - 0.1) * 1.3) > 0.13)
    offshore = ndimage.distance_transform_edt(water)
    channel = 2.5 * np.exp(-(((v + 0.2 - 0.18 * np.sin(4 * u)) / 0.1) ** 2))
    reef = 0.9 * bumps(2.5) * np.exp(-((u + 0.4) ** 2 + (v - 0.2) ** 2) / 0.06)
    depth = 0.4 + (1 - np.exp(-offshore / 6)) * np.maximum(4.5 + channel + reef + 0.5 * bumps(12), 0.5)
    grid = Grid(400_000.0, 5_800_000.0, width_m / size, size, size)
    return Field(grid, np.where(water, depth, np.nan), Frame(32633), "generated lake")
