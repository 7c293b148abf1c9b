"""Areas and keep-out zones, from the files that people draw them in. The content decides the format, not the name."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from agent.errors import InputError
from agent.files.areas import geopackage, gis, gpx, ground_stations
from agent.files.areas.archives import SHAPEFILE, SIDECARS, ZIP, is_workbook, unpacked_drawing
from agent.files.areas.outline import Outline, Waters
from agent.files.areas.shapes import Drawing, Placed, pieces_of
from agent.files.crs import CrsLike, crs_named
from agent.files.formats import refuse_known
from agent.files.text import decode, encoding_of, naming, open_bytes, without_page_marks

__all__ = ["Outline", "Waters", "is_area_file", "outline_from_fence", "read_area", "read_waters", "read_zones"]

_SUFFIXES = (".plan", ".waypoints", ".poly", ".fen", ".geojson", ".kml", ".kmz", ".gpx", ".shp", ".zip", *SIDECARS)
_FORMATS = "a .plan, .waypoints, .poly, .fen, GeoJSON, KML, KMZ, GPX track, GeoPackage or shapefile"


def read_area(
    path: Path, crs: CrsLike | None = None, *, part: int | None = None, launch: tuple[float, float] | None = None
) -> Outline:
    """`crs` is for a file that names none. Of several areas, `part` picks one, counted from 1.

    Or else `launch` does, as a latitude and longitude.
    """
    return read_waters(path, crs).outline(part, None if launch is None else np.array([launch[::-1]]))


def read_waters(path: Path, crs: CrsLike | None = None) -> Waters:
    """For choosing among a file's areas later."""
    with naming(path):
        return Waters(_drawing(Path(path), crs), path)


def read_zones(path: Path, crs: CrsLike | None = None) -> list[Any]:
    """Keep-out zones in (longitude, latitude): a fence's exclusions, or else every polygon in the file."""
    with naming(path):
        placed = Placed(_drawing(Path(path), crs))
        if placed.unusable:
            raise InputError(placed.unusable[0].why)
        zones = placed.exclusions or placed.polygons or placed.fences
        if not zones:
            raise InputError("it holds no zone; draw a polygon around each place to keep out of")
        return [piece for zone in zones for piece in pieces_of(zone)]


def outline_from_fence(items: Iterable[ground_stations.FenceItem]) -> Outline:
    """The area that a fence downloaded from the autopilot allows. Positions are in degrees."""
    with naming("the autopilot's fence"):
        return Waters(ground_stations.fence_drawing(items, "the autopilot's fence")).outline()


def is_area_file(path: Path) -> bool:
    """Whether a file is meant as an area rather than as soundings. It may still hold none."""
    if path.suffix.lower() in _SUFFIXES:
        return True
    with open_bytes(path, limit_bytes=2**63) as file:
        head = file.read(20_000)
    if head.startswith((ZIP, SHAPEFILE)) or geopackage.is_geopackage(head):
        return not is_workbook(path)
    text = decode(head, path).lstrip() if encoding_of(head) else ""
    return text.startswith(("{", "<")) or ground_stations.is_waypoints(text) or ground_stations.is_corner_list(text)


def _drawing(path: Path, crs: CrsLike | None) -> Drawing:
    name, data, sidecars = unpacked_drawing(path, ".prj")
    given = None if crs is None else crs_named(crs)
    try:
        drawing = _parsed(
            data, Path(name).suffix.lower(), sidecars.get(".prj"), path, bool(given and given.is_projected)
        )
    except InputError:
        raise
    except (KeyError, IndexError, TypeError, AttributeError, ValueError, OverflowError) as error:
        what = f"{error} is missing" if isinstance(error, KeyError) else "a shape is not a list of positions"
        raise InputError(f"it is not laid out as its format requires ({what}); export it again") from error
    # One --crs serves a command's soundings and its area, and the area may well be in degrees.
    if drawing.crs is None and given and (given.is_geographic or not drawing.in_degrees()):
        drawing.crs = given
    if drawing.crs is not None:
        drawing.notes.append(f"its coordinates are in {drawing.crs.name}")
    return drawing


def _parsed(data: bytes, suffix: str, prj: bytes | None, path: Path, projected: bool) -> Drawing:
    if data.startswith(SHAPEFILE):
        return gis.read_shapefile(data, None if prj is None else decode(prj, path))
    if not data.strip():
        raise InputError(f"this file is empty; give {_FORMATS}")
    if geopackage.is_geopackage(data):
        return geopackage.drawing_of(geopackage.read_layers(data, path))
    refuse_known(path, data, is_text=encoding_of(data) is not None)
    text = without_page_marks(decode(data, path)) if encoding_of(data) else ""
    if text.lstrip().startswith(("{", "[")):
        document = gis.parse_json(text)
        is_plan = isinstance(document, dict) and document.keys() & {"fileType", "mission", "geoFence"}
        return ground_stations.read_plan(document) if is_plan else gis.read_geojson(document)
    if text.lstrip().startswith("<"):
        return gpx.read_gpx(text) if gpx.is_gpx(text) else gis.read_kml(text)
    if ground_stations.is_waypoints(text):
        return ground_stations.read_waypoints(text)
    if suffix in (".poly", ".fen") or ground_stations.is_corner_list(text):
        return ground_stations.read_corner_list(text, suffix, projected)
    raise InputError(f"this is not an area that Leadline can read; give {_FORMATS}")
