"""A finished map of one quantity, ready for any writer."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from itertools import product
from typing import Any

import numpy as np
import shapely
from contourpy import contour_generator
from scipy import ndimage

from agent.arrays import Array, Indices, Mask, is_placed
from agent.errors import InputError
from agent.estimators import Estimator
from agent.files import limits
from agent.files.crs import crs_code
from agent.files.series import Series
from agent.geo import Area, Frame, Grid
from agent.geo.area import pieces_of
from agent.results.least_depths import as_layer, shallowest_in_cells, worth_marking
from agent.results.site import is_track
from agent.results.units import METRIC, Units
from agent.results.unvisited import unvisited_water
from agent.survey import Flag
from agent.survey.mapping.snapshot import render

BED_ELEVATION = "bed_elevation"

_ROUND_NUMBERS = (1, 2, 2.5, 5, 10)
_WORTH_SAYING = 0.02  # of the area
_MOST_LEVELS = 500
_BLOCK_CELLS, _DRAWN_POINTS = 140, 30_000


def round_up(number: float, steps: tuple[float, ...] = _ROUND_NUMBERS) -> float:
    """
    >>> round_up(0.17), round_up(31)
    (0.2, 50.0)
    """
    decade = 10.0 ** math.floor(math.log10(number))
    return float(f"{next(step for step in steps if step * decade >= number * (1 - 1e-9)) * decade:.3g}")


def grid_over(area: Area, cell_m: float | None = None, unit_m: float = 1.0) -> Grid:
    """By default, some tens of thousands of cells on the water, of a round size in the plane's own unit.

    Edges fall on multiples of the cell.
    """
    west, south, east, north = area.bounds
    if cell_m is None:
        cell_m = unit_m * round_up(max(area.side_m / 250, math.sqrt((east - west) * (north - south)) / 700) / unit_m)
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
class GriddedMap:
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

    shallows: Any = field(default_factory=shapely.Polygon)
    """Water that the boat kept out of for its depth."""
    unvisited: Any = field(default_factory=shapely.Polygon)
    """Water so far from every reading that its map is a guess."""
    least_soundings: Array = field(default_factory=lambda: np.zeros((0, 3)))
    """For depth: x, y and the value of the shallowest kept sounding in each cell that has one."""
    marked: Indices = field(default_factory=lambda: np.zeros(0, int))
    """The rows of `least_soundings` that are marked on the map, shallowest first."""
    interval: float | None = None
    """Between contours."""
    units: Units = METRIC
    datum: str = ""
    remarks: tuple[str, ...] = ()
    """A few words each, that a picture must not be seen without."""

    @property
    def label(self) -> str:
        name = self.quantity.replace("_", " ")
        name = "pH" if name == "ph" else name[:1].upper() + name[1:]
        unit = ", ".join(filter(None, [self.unit, self.datum]))
        return name if unit in ("", name) else f"{name} ({unit})"

    @property
    def guessed(self) -> Any:
        return self.shallows.union(self.unvisited)

    @property
    def surveyed_share(self) -> float:
        return 0.0 if self.is_blank else max(1 - float(self.guessed.area) / self.area.area_m2, 0.0)

    @property
    def expected_error(self) -> float:
        """The root mean square of the standard deviation over the whole map, guesses included."""
        return float(np.sqrt(np.nanmean(self.sd**2)))

    @property
    def is_blank(self) -> bool:
        return not np.isfinite(self.mean).any()

    def warnings(self) -> list[str]:
        if (share := self.unvisited.area / self.area.area_m2) < _WORTH_SAYING:
            return []
        return [
            f"{share:.0%} of the area was not surveyed: no track comes near it. It is hatched in the pictures, "
            "and its values in the grids and the volume are guesses."
        ]

    def captions(self) -> list[str]:
        is_partial = not self.is_blank and self.surveyed_share <= 1 - _WORTH_SAYING
        return [*[f"{self.surveyed_share:.0%} of the area was surveyed."] * is_partial, *self.remarks]

    def figures(self) -> dict[str, Any]:
        figures = {
            "area_m2": round(self.area.area_m2, 1),
            **({"area_acres": round(self.area.area_m2 / self.units.size("m²"), 3)} if self.units.in_feet else {}),
            "surveyed_share": round(self.surveyed_share, 3),
            "crs": crs_code(self.frame.crs) if self.frame else "local",
            "cell_m": self.grid.cell_m,
            "map_min": float(f"{np.nanmin(self.mean):.6g}"),
            "map_max": float(f"{np.nanmax(self.mean):.6g}"),
            "map_sd": float(f"{self.expected_error:.3g}"),
        }
        if len(self.marked):
            figures["shallowest_sounding"] = float(f"{self.least_soundings[self.marked[0], 2]:.6g}")
        return figures

    def with_least_depths(self, parts: Sequence[Series]) -> "GriddedMap":
        if self.quantity != "depth" or not parts:
            return self
        xy = np.vstack([series.placed_in(self.frame)[series.kept] for series in parts])
        least = shallowest_in_cells(self.grid, xy, np.concatenate([series.values[series.kept] for series in parts]))
        return replace(self, least_soundings=least, marked=worth_marking(least, self.area.side_m))

    def spot_label(self, value: float) -> str:
        """Rounded toward the surface, as on a chart, so that it never promises more water than was found."""
        places = 1 if self.unit == "ft" or (self.quantity == "depth" and value >= 10) else 2
        upward = math.ceil if self.quantity == BED_ELEVATION else math.floor
        return f"{upward(round(value * 10**places, 4)) / 10**places:.{places}f}"

    def least_layer(self) -> "GriddedMap":
        """The shallowest sounding in each cell, and NaN in those with none. Nothing in it is estimated."""
        layer = as_layer(self.grid, self.least_soundings)
        return replace(self, quantity=f"shallowest_{self.quantity}", mean=layer, sd=np.full_like(layer, np.nan))

    def showing(self, series: Series) -> "GriddedMap":
        """With the places of the readings that were set aside as faulty, and of the others if it has no track yet."""
        xy, kept = series.placed_in(self.frame), series.kept
        flagged = xy[~kept & (series.flags & (Flag.NO_FIX | Flag.VEGETATION) == 0) & is_placed(xy)]
        tracks, points = list(self.tracks), [self.points]
        for _, rows in [] if tracks else series.by_source(kept):
            if not is_track(xy[rows]):
                points.append(xy[rows])
                continue
            line = xy[rows[:: len(rows) // _DRAWN_POINTS + 1]]
            steps = np.linalg.norm(np.diff(line, axis=0), axis=1)
            jumps = np.flatnonzero(steps > max(5 * np.quantile(steps, 0.9), self.area.side_m / 30)) + 1
            tracks += [stretch for stretch in np.split(line, jumps) if len(stretch) > 1]
        return replace(self, tracks=tracks, points=np.vstack(points), flagged=flagged)

    def keeping_off(self, shallows: Any) -> "GriddedMap":
        """The soundings round a shoal say that it is deep, so there the error bar of a depth must reach the surface."""
        shallows = shapely.MultiPolygon(pieces_of(shallows.intersection(self.area.polygon)))
        if self.quantity != "depth" or shallows.is_empty:
            return self
        shapely.prepare(shallows)
        marked = replace(self, shallows=shallows)
        return replace(marked, sd=np.where(marked.in_shallows(), np.maximum(self.sd, self.mean / 2), self.sd))

    def in_shallows(self) -> Mask:
        return self.cells_in(self.shallows)

    def cells_in(self, water: Any) -> Mask:
        shapely.prepare(water)
        return np.asarray(shapely.contains_xy(water, *self.grid.centres().T)).reshape(self.grid.shape)

    def main_range(self) -> tuple[float, float]:
        """The range of the values, less a long thin tail: one deep hole must not leave the rest a single colour."""
        least, low, high, most = np.nanquantile(self.mean, [0, 0.02, 0.98, 1]).tolist()
        reach = (high - low) / 2 or math.inf
        return max(least, low - reach), min(most, high + reach)

    def levels(self) -> Array:
        """Every `interval`; or round values for about ten contours, and a few more in the tails."""
        if self.is_blank:
            return np.zeros(0)
        least, most = float(np.nanmin(self.mean)), float(np.nanmax(self.mean))
        if step := self.interval:
            if most - least > _MOST_LEVELS * step:
                raise InputError(
                    f"a contour interval of {step:g} {self.unit} makes over {_MOST_LEVELS} contours; "
                    f"give {round_up((most - least) / _MOST_LEVELS):g} or more"
                )
            counts = range(math.floor(least / step) + 1, math.ceil(most / step))
            return np.array([float(f"{count * step:.10g}") for count in counts])
        low, high = self.main_range()
        if high - low <= 1e-7 * max(abs(low), abs(high)):
            return np.zeros(0)
        step = round_up((high - low) / 14, (1, 2, 5, 10))
        wide = round_up(max((most - least) / 14, step), (1, 2, 5, 10))
        fine = np.arange(math.floor(low / step) + 1, math.ceil(high / step)) * step
        coarse = np.arange(math.floor(least / wide) + 1, math.ceil(most / wide)) * wide
        return np.unique([float(f"{level:.12g}") for level in (*fine, *coarse[(coarse < low) | (coarse > high)])])

    def contours(self) -> list[tuple[float, list[Array]]]:
        """Each level's lines, drawn up to the edge of the water that was surveyed."""
        if min(self.grid.shape) < 2 or self.is_blank:
            return []
        x, y = self.grid.centres().T.reshape(2, *self.grid.shape)
        tracer, found = contour_generator(x, y, bled(self.mean)), []
        guessed = self.guessed
        water = self.area.polygon if guessed.is_empty else self.area.polygon.difference(guessed)
        for level in self.levels():
            lines = shapely.MultiLineString([line for line in tracer.lines(level) if len(line) > 1])
            parts = shapely.get_parts(lines.simplify(self.grid.cell_m / 20).intersection(water))
            if afloat := [shapely.get_coordinates(part) for part in parts if part.length > 0]:
                found.append((float(level), afloat))
        return found


def gridded_map_of(
    estimator: Estimator,
    frame: Frame | None,
    quantity: str,
    unit: str,
    cell_m: float | None = None,
    progress: Callable[[float], object] = lambda share: None,
    area: Area | None = None,
) -> GriddedMap:
    """Over `area`, by default the whole of the estimator's."""
    area = area or estimator.area
    grid, (sampled, values) = grid_over(area, cell_m, frame.unit_m if frame else 1.0), estimator.samples()
    mean, sd = np.full((2, *grid.shape), np.nan)
    # In squares, so that the estimator needs only its nearby samples at a time.
    corners = list(product(range(0, grid.rows, _BLOCK_CELLS), range(0, grid.columns, _BLOCK_CELLS)))
    for done, (row, column) in enumerate(corners if len(values) else (), 1):
        cells = np.s_[row : row + _BLOCK_CELLS, column : column + _BLOCK_CELLS]
        block = Grid(grid.west + column * grid.cell_m, grid.south + row * grid.cell_m, grid.cell_m, *mean[cells].shape)
        if (inside := area.contains(block.centres()).reshape(block.shape)).any():
            mean[cells], sd[cells] = np.where(inside, render(estimator, block), np.nan)
        progress(done / len(corners))
    if quantity == "depth" and (values >= 0).all():  # against a datum, a bank that dries has a negative depth
        np.maximum(mean, 0, out=mean)
    unvisited = unvisited_water(area, sampled) if len(sampled) else shapely.Polygon()
    return GriddedMap(quantity, unit, frame, area, grid, mean, sd, unvisited=unvisited)


def bled(values: Array) -> Array:
    """With the edge's values carried two cells outward, so that the outline can cut them cleanly."""
    apart, nearest = ndimage.distance_transform_edt(np.isnan(values), return_indices=True)
    return np.where(apart <= 2, values[tuple(nearest)], np.nan)
