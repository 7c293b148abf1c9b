"""A map in each of its formats, by the file's suffix."""

from collections.abc import Callable
from pathlib import Path

from agent.files.ascii_grid import write_ascii_grid
from agent.files.atomic import replacing, write_text
from agent.results.geotiff import write_geotiff
from agent.results.gridded_map import GriddedMap
from agent.results.overlays import write_contours, write_kmz


def _write_grid(path: Path, chart: GriddedMap) -> None:
    with replacing(path) as draft:
        write_ascii_grid(draft, chart.grid, chart.mean, None)
    if chart.frame is not None:
        write_text(path.with_suffix(".prj"), chart.frame.crs.to_wkt("WKT1_ESRI"))


def _write_picture(path: Path, chart: GriddedMap) -> None:
    from agent.results.pictures import map_picture

    with replacing(path) as draft:
        draft.write_bytes(map_picture(chart))


MAP_WRITERS: dict[str, Callable[[Path, GriddedMap], None]] = {
    ".tif": write_geotiff,
    ".tiff": write_geotiff,
    ".asc": _write_grid,
    ".png": _write_picture,
    ".geojson": write_contours,
    ".kmz": write_kmz,
}
