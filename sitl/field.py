"""Ground truth: a grid of values, and the area that it covers."""

from functools import cached_property
from pathlib import Path

import numpy as np
import shapely
from scipy import ndimage

from agent.arrays import Array
from agent.errors import InputError
from agent.files.ascii_grid import read_ascii_grid
from agent.geo import Area, Frame, Grid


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
