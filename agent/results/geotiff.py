"""GeoTIFF, with no GDAL: bands of float32, as a rule the value and its standard deviation."""

from pathlib import Path
from typing import Any
from xml.sax.saxutils import escape

import numpy as np
import pyproj
import tifffile

from agent.arrays import Array
from agent.files.atomic import replacing
from agent.files.crs import prj_text
from agent.files.text import printable
from agent.results.gridded_map import GriddedMap
from agent.results.native import native_grid

_PIXEL_SCALE, _TIE_POINT, _GEO_KEYS, _GDAL_METADATA, _GDAL_NODATA = 33550, 33922, 34735, 42112, 42113
_GEO_TEXT, _CITATION, _USER_DEFINED = 34737, 3073, 32767
_MODEL, _PIXEL_IS_AREA, _PROJECTED_CRS = (1024, 0, 1), (1025, 0, 1, 1), (3072, 0, 1)


def write_geotiff(path: Path, chart: GriddedMap) -> None:
    """A layer that nothing was estimated for has no second band."""
    is_estimated = chart.is_blank or np.isfinite(chart.sd).any()
    what = " ".join(filter(None, [chart.quantity, chart.datum and f"on {printable(chart.datum)}"]))
    write_bands(path, chart, [(what, chart.mean), ("standard deviation", chart.sd)][: 1 + is_estimated])


def write_bands(path: Path, chart: GriddedMap, named: list[tuple[str, Array]]) -> None:
    """Any layers on a chart's grid and in its unit."""
    grid, bands = native_grid(chart, [layer for _, layer in named])
    west, _, _, north = grid.bounds
    tags: list[Any] = [
        (_PIXEL_SCALE, "d", 3, (grid.cell_m, grid.cell_m, 0), True),
        (_TIE_POINT, "d", 6, (0, 0, 0, west, north, 0), True),
        (_GDAL_METADATA, "s", 0, _band_names([name for name, _ in named], chart.unit), True),
        (_GDAL_NODATA, "s", 0, "nan", True),
        *(_geo_keys(chart.frame.crs) if chart.frame else ()),
    ]
    with replacing(path) as draft:
        tifffile.imwrite(
            draft,
            np.array([band[::-1] for band in bands] if len(bands) > 1 else bands[0][::-1], np.float32),
            photometric="minisblack",
            planarconfig="separate" if len(bands) > 1 else None,
            compression="zlib",
            compressionargs={"level": 1},
            software="Leadline",
            metadata=None,
            maxworkers=1,
            extratags=tags,
        )


def _geo_keys(crs: pyproj.CRS) -> list[Any]:
    if (code := crs.to_epsg()) and code < _USER_DEFINED:
        keys: tuple[int, ...] = (1, 1, 0, 3, *_MODEL, 1, *_PIXEL_IS_AREA, *_PROJECTED_CRS, code)
        return [(_GEO_KEYS, "H", len(keys), keys, True)]
    # A system with no code goes in whole, in the form that ESRI began and GDAL reads.
    text = f"ESRI PE String = {prj_text(crs)}|".encode("ascii", "replace")
    keys = (1, 1, 0, 3, *_MODEL, _USER_DEFINED, *_PIXEL_IS_AREA, _CITATION, _GEO_TEXT, len(text), 0)
    return [(_GEO_KEYS, "H", len(keys), keys, True), (_GEO_TEXT, "s", 0, text, True)]


def _band_names(names: list[str], unit: str) -> bytes:
    items = [
        # GDAL unescapes these twice.
        f'<Item name="{role.upper()}" sample="{band}" role="{role}">{escape(escape(text))}</Item>'
        for band, name in enumerate(names)
        for role, text in (("description", name), ("unittype", unit))
        if text
    ]
    return f"<GDALMetadata>{''.join(items)}</GDALMetadata>".encode()
