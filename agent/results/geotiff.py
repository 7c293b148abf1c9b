"""GeoTIFF, with no GDAL: two bands of float32, the value and its standard deviation."""

from pathlib import Path
from typing import Any
from xml.sax.saxutils import escape

import numpy as np
import tifffile

from agent.files.atomic import replacing
from agent.results.gridded_map import GriddedMap

_PIXEL_SCALE, _TIE_POINT, _GEO_KEYS, _GDAL_METADATA, _GDAL_NODATA = 33550, 33922, 34735, 42112, 42113
_MODEL_IS_PROJECTED, _PIXEL_IS_AREA, _PROJECTED_CRS = (1024, 0, 1, 1), (1025, 0, 1, 1), (3072, 0, 1)


def write_geotiff(path: Path, chart: GriddedMap) -> None:
    west, _, _, north = chart.grid.bounds
    tags: list[Any] = [
        (_PIXEL_SCALE, "d", 3, (chart.grid.cell_m, chart.grid.cell_m, 0), True),
        (_TIE_POINT, "d", 6, (0, 0, 0, west, north, 0), True),
        (_GDAL_METADATA, "s", 0, _band_names(chart), True),
        (_GDAL_NODATA, "s", 0, "nan", True),
    ]
    if chart.frame is not None:
        keys = (1, 1, 0, 3, *_MODEL_IS_PROJECTED, *_PIXEL_IS_AREA, *_PROJECTED_CRS, chart.frame.crs.to_epsg())
        tags.append((_GEO_KEYS, "H", len(keys), keys, True))
    with replacing(path) as draft:
        tifffile.imwrite(
            draft,
            np.array([chart.mean[::-1], chart.sd[::-1]], np.float32),
            photometric="minisblack",
            planarconfig="separate",
            compression="zlib",
            software="Leadline",
            metadata=None,
            maxworkers=1,
            extratags=tags,
        )


def _band_names(chart: GriddedMap) -> bytes:
    items = [
        # GDAL unescapes these twice.
        f'<Item name="{role.upper()}" sample="{band}" role="{role}">{escape(escape(text))}</Item>'
        for band, name in enumerate([chart.quantity, "standard deviation"])
        for role, text in (("description", name), ("unittype", chart.unit))
        if text
    ]
    return f"<GDALMetadata>{''.join(items)}</GDALMetadata>".encode()
