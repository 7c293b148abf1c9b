"""A map in each of its formats, by the file's suffix."""

from collections.abc import Callable
from pathlib import Path

from agent.files.ascii_grid import write_ascii_grid
from agent.files.atomic import replacing
from agent.results.cad import write_dxf, write_least_soundings, write_prj, write_shapefile, write_xyz
from agent.results.geotiff import write_geotiff
from agent.results.gridded_map import GriddedMap
from agent.results.native import native_grid
from agent.results.overlays import write_contours, write_kmz

Writer = Callable[[Path, GriddedMap], None]


def _write_grid(path: Path, chart: GriddedMap) -> None:
    grid, [values] = native_grid(chart, [chart.mean])
    with replacing(path) as draft:
        write_ascii_grid(draft, grid, values, None)
    write_prj(path, chart)


def _write_picture(path: Path, chart: GriddedMap) -> None:
    from agent.results.pictures import map_picture

    with replacing(path) as draft:
        draft.write_bytes(map_picture(chart))


def _of_least_depths(write: Writer) -> Writer:
    return lambda path, chart: write(path, chart.least_layer())


_GRID_WRITERS: dict[str, Writer] = {".tif": write_geotiff, ".tiff": write_geotiff, ".asc": _write_grid}
MAP_WRITERS: dict[str, Writer] = {
    **_GRID_WRITERS,
    ".png": _write_picture,
    ".geojson": write_contours,
    ".kmz": write_kmz,
    ".dxf": write_dxf,
    ".shp": write_shapefile,
    ".xyz": write_xyz,
}
LEAST_DEPTH_WRITERS: dict[str, Writer] = {
    **{suffix: _of_least_depths(write) for suffix, write in _GRID_WRITERS.items()},
    ".xyz": write_least_soundings,
}
COMPANIONS = {".asc": [".prj"], ".dxf": [".prj"], ".shp": [".shx", ".dbf", ".cpg", ".prj"]}
"""The files that are written beside one of this suffix."""
