"""A raster as the page draws it: coloured bands between labelled contours, cut off at the shore."""

import math
from itertools import pairwise
from typing import Any

import contourpy
import numpy as np
import shapely

from agent.arrays import Array
from agent.geo import Frame, Grid

MOST_BANDS = 10
_MOST_CELLS = 90_000
_LABELS_PER_LEVEL = 3


def round_levels(low: float, high: float) -> list[float]:
    """The edges of bands of a round width that cover a range.

    >>> round_levels(0.3, 3.9)
    [0.0, 0.5, 1.0, 1.5, 2.0, 2.5, 3.0, 3.5, 4.0]
    """
    span = max(high - low, 1e-4 * max(abs(low), abs(high)), 1e-6)
    exponent = math.floor(math.log10(span / MOST_BANDS))
    for factor in (1, 2, 5, 10, 20):
        step = factor * 10.0**exponent
        first, last = math.floor(low / step), math.ceil(high / step)
        if last - first <= MOST_BANDS:
            break
    return [round(index * step, -exponent) for index in range(first, max(last, first + 1) + 1)]


def bands(values: Array, grid: Grid, frame: Frame, area: Any | None, whole: Array | None = None) -> dict[str, Any]:
    """`shapes[i]` is all that lies above `levels[i]`, so that each is painted over the one before.

    The levels suit the `whole` that the values are part of.
    """
    stride = math.ceil(math.sqrt(values.size / _MOST_CELLS))
    values, cell_m = values[::stride, ::stride], grid.cell_m * stride
    known = values[np.isfinite(values)]
    if not len(known):
        return {"levels": [], "shapes": [], "labels": []}
    levels = round_levels(*np.nanpercentile(known if whole is None else whole, [0.2, 99.8]).tolist())
    rim = 3
    padded = _spread(np.pad(values, rim, constant_values=np.nan), rim if area is not None else 1)
    y, x = (
        origin + grid.cell_m / 2 + cell_m * (np.arange(count) - rim)
        for origin, count in zip((grid.south, grid.west), padded.shape, strict=True)
    )
    generator = contourpy.contour_generator(x, y, padded, fill_type="OuterOffset", line_type="Separate")
    shapes, labels = [], []
    for index, level in enumerate(levels[:-1]):
        filled: Any = generator.filled(level if index else -np.inf, np.inf)
        above = shapely.MultiPolygon([_polygon(points, offsets) for points, offsets in zip(*filled, strict=True)])
        above = shapely.make_valid(above.simplify(cell_m / 8), method="structure", keep_collapsed=False)
        shapes.append(latlon_polygons(frame.unproject(above if area is None else above.intersection(area))))
        if index:
            spots = _label_spots(generator.lines(level), area, cell_m, 0.15 + (0.37 * index) % 0.7)
            labels += [[*frame.to_latlon(spot).round(7).tolist(), level] for spot in spots]
    return {"levels": levels, "shapes": shapes, "labels": labels}


def latlon_polygons(lonlat_geometry: Any, decimals: int = 7) -> list[list[Any]]:
    """Polygons of rings of [latitude, longitude], as Leaflet takes them."""
    polygons = [part for part in shapely.get_parts(lonlat_geometry) if part.geom_type == "Polygon" and part.area]
    return [
        [shapely.get_coordinates(ring)[:-1, ::-1].round(decimals).tolist() for ring in shapely.get_rings(polygon)]
        for polygon in polygons
    ]


def _polygon(points: Array, offsets: Any) -> Any:
    outer, *holes = (points[start:end] for start, end in pairwise(offsets))
    return shapely.Polygon(outer, holes)


def _spread(values: Array, cells: int) -> Array:
    """Carries the edge's values outward, so that the shore cuts the bands and not the grid's staircase."""
    for _ in range(cells):
        around = np.stack([np.roll(values, shift, axis) for shift in (1, -1) for axis in (0, 1)])
        count = np.isfinite(around).sum(axis=0)
        mean = np.where(count > 0, np.nansum(around, axis=0) / np.maximum(count, 1), np.nan)
        values = np.where(np.isfinite(values), values, mean)
    return values


def _label_spots(lines: Any, area: Any | None, cell_m: float, share: float) -> list[Array]:
    """A point on each of the longest contours; `share` of the way along, so that neighbours' labels are staggered."""
    spots = []
    for line in sorted(lines, key=len, reverse=True)[:_LABELS_PER_LEVEL]:
        afloat = line if area is None else line[shapely.contains_xy(area, line[:, 0], line[:, 1])]
        if len(afloat) > 1 and np.ptp(afloat, axis=0).max() > 6 * cell_m:
            spots.append(afloat[int(share * len(afloat))])
    return spots
