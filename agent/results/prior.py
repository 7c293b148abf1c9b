"""From the file of an earlier chart to a grid over the survey's water."""

import math
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pyproj
import shapely
from scipy.spatial import KDTree

from agent.arrays import Array, Indices
from agent.errors import InputError
from agent.estimators import ESTIMATORS
from agent.estimators.prior import OldChart
from agent.files.charts import Raster, read_chart
from agent.files.crs import WGS84
from agent.files.series import Series
from agent.files.soundings import Hints
from agent.files.text import naming
from agent.geo import Area, Frame, Grid
from agent.results.site import Site

_LEAST_COVER = 0.02
_FEWEST_POINTS, _BLOCK = 10, 5000
_BEYOND_THE_DATA = 0.05  # sides
_Gridder = Callable[[Series, Array, Site, Array], Array]
"""From points and their places to the values at cells' centres."""


def old_chart_of(
    path: Path,
    frame: Frame | None,
    area: Area,
    quantity: str = "depth",
    working: Callable[[], object] = lambda: None,
) -> OldChart:
    """`working` is called now and then, since many soundings take a while."""
    return _laid_over(path, frame, area, quantity, partial(_gridded, working=working), working)


def check_old_chart(path: Path, frame: Frame | None, area: Area) -> None:
    """Refuses what `old_chart_of` would, without the long work of gridding soundings or contours."""
    _laid_over(path, frame, area, "value", _nearest, lambda: None)


def _laid_over(
    path: Path, frame: Frame | None, area: Area, quantity: str, gridder: _Gridder, working: Callable[[], object]
) -> OldChart:
    grid = OldChart.grid_over(area)
    centres = grid.centres()
    near = tuple(frame.to_latlon(centres[len(centres) // 2]).tolist()) if frame else None
    found = read_chart(path, Hints(quantity=None if quantity == "value" else quantity, near=near, local=not frame))
    working()
    with naming(path):
        if isinstance(found, Raster):
            values = _resampled(found, frame, grid)
        else:
            values = _from_points(found, frame, area, centres, gridder)
        on_the_water = values[area.contains(centres)]
        if np.isfinite(on_the_water).mean() < _LEAST_COVER:
            mend = "check that it is the right file" if found.crs else "it names no coordinate system: add its .prj"
            raise InputError(f"this chart does not cover the area; {mend}")
        if math.isclose(np.nanmin(on_the_water), np.nanmax(on_the_water), rel_tol=1e-6, abs_tol=1e-9):
            raise InputError("this chart has one value all over the area; check that it is the right file")
    return OldChart(grid, values.reshape(grid.shape), path.name)


def _crs_for(named: pyproj.CRS | None, xy: Array, frame: Frame) -> pyproj.CRS:
    """A file that names none is in degrees if it can be, and else in the survey's own plane."""
    return named or (WGS84 if (np.abs(xy) <= (360, 90)).all() else frame.crs)


def _resampled(raster: Raster, frame: Frame | None, grid: Grid) -> Array:
    xy = grid.centres()
    if frame:
        crs = _crs_for(raster.crs, raster.corner, frame)
        xy = np.column_stack(pyproj.Transformer.from_crs(frame.crs, crs, always_xy=True).transform(*xy.T))
        if crs.is_geographic and raster.corner[0] + raster.values.shape[1] * raster.steps[0, 0] > 180:
            xy[:, 0] = (xy[:, 0] - raster.corner[0]) % 360 + raster.corner[0]
    if not np.isfinite(xy).all():
        return np.full(len(xy), np.nan)
    return raster.at(xy, float(np.linalg.norm(xy[grid.columns] - xy[0])))


def _from_points(series: Series, frame: Frame | None, area: Area, centres: Array, gridder: _Gridder) -> Array:
    if frame:
        series.crs = _crs_for(series.crs, series.position[series.kept], frame)
    xy = series.placed_in(frame)
    around = Area(area.polygon.convex_hull.buffer(_BEYOND_THE_DATA * area.side_m))
    series.values = np.where(np.isfinite(xy).all(axis=1) & around.contains(np.nan_to_num(xy)), series.values, np.nan)
    if series.kept.sum() < _FEWEST_POINTS:
        return np.full(len(centres), np.nan)
    return gridder(series, xy, Site(frame, area), centres)


def _gridded(series: Series, xy: Array, site: Site, centres: Array, working: Callable[[], object]) -> Array:
    if series.quantity == "value":  # contours, which need no screening
        estimator = ESTIMATORS.create("auto", site.area)
        estimator.add(xy[series.kept], series.values[series.kept])
    else:
        estimator = site.map([series], progress=lambda _: working())
    values, cells = np.full(len(centres), np.nan), _charted(estimator.samples()[0], site.area, centres)
    for block in np.array_split(cells, len(cells) // _BLOCK + 1):
        values[block] = estimator.predict(centres[block]).mean
        working()
    return values


def _nearest(series: Series, xy: Array, site: Site, centres: Array) -> Array:
    values, cells = np.full(len(centres), np.nan), _charted(xy[series.kept], site.area, centres)
    values[cells] = series.values[series.kept][KDTree(xy[series.kept]).query(centres[cells])[1]]
    return values


def _charted(known: Array, area: Area, centres: Array) -> Indices:
    reach_m = _BEYOND_THE_DATA * area.side_m
    is_near = KDTree(known).query(centres, distance_upper_bound=reach_m)[0] < reach_m
    is_charted = is_near | shapely.contains_xy(shapely.multipoints(known).convex_hull, *centres.T)
    return np.flatnonzero(is_charted & area.contains(centres))
