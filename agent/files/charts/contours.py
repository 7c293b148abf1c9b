"""Contour lines and spot depths, from GeoJSON, KML or a shapefile."""

import io
import re
import struct
import warnings
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree.ElementTree import ParseError

import numpy as np
import pyproj
import shapefile
import shapely
from defusedxml import DefusedXmlException, ElementTree

from agent.errors import InputError
from agent.files import limits
from agent.files.areas.archives import SHAPEFILE, unpacked_drawing
from agent.files.areas.gis import crs_of_geojson, parse_json
from agent.files.areas.shapes import check_count
from agent.files.crs import WGS84, crs_named
from agent.files.series import Series
from agent.files.text import decode, quoted, without_page_marks

# The first that names an attribute wins.
_LEVEL_NAMES = "depth|tiefe|prof|diepte|djup|syvyys", "valdco|contour|isob|level", "elev|height|^z$", "value", "name"
_NUMBER = re.compile(r"\s*([-+]?\d+(?:[.,]\d+)?)\s*[a-z']{0,7}\s*", re.IGNORECASE)
_POINTS_ACROSS, _MOST_POINTS = 400, 200_000


class _Feature(NamedTuple):
    shape: Any
    attributes: dict[str, Any]


def read_contours(path: Path) -> Series:
    _, data, beside = unpacked_drawing(path, ".prj", ".dbf")
    try:
        features, crs = _parsed(data, beside, path)
    except InputError:
        raise
    except (KeyError, IndexError, TypeError, AttributeError, ValueError, shapely.errors.ShapelyError) as error:
        raise InputError("it is not laid out as its format requires; export it again") from error
    features = [each for each in features if not each.shape.is_empty]
    if not features:
        raise InputError("it holds no contour lines or points; check that it is the right file")
    shapes = np.array([each.shape for each in features])
    check_count(int(shapely.get_num_coordinates(shapes).sum()), limits.VERTICES, "vertices")
    if not np.isfinite(shapely.get_coordinates(shapes)).all():
        raise InputError("a position in it is not a number; export it again")
    span = float(np.ptp(np.reshape(shapely.total_bounds(shapes), (2, 2)), axis=0).max())
    step = max(span / _POINTS_ACROSS, float(shapely.length(shapes).sum()) / _MOST_POINTS, 1e-9)
    points, owners = shapely.get_coordinates(shapely.segmentize(shapes, step), include_z=True, return_index=True)
    name, levels = _levels(features)
    values = points[:, 2] if levels is None else np.array(levels)[owners]
    if len(np.unique(values[np.isfinite(values)])) < 2:
        found = ", ".join(map(quoted, list(features[0].attributes)[:6])) or "none"
        raise InputError(f"its shapes have no depths (its attributes: {found}); give each a number called depth")
    notes = [f"read as {len(features):,} contours or points, by {name}"]
    return Series("value", "", points[:, :2], values, np.zeros(len(values), int), crs, notes=notes)


def _levels(features: list[_Feature]) -> tuple[str, list[float] | None]:
    names = dict.fromkeys(name for each in features for name in each.attributes)
    for pattern in _LEVEL_NAMES:
        for name in (name for name in names if re.search(pattern, name, re.IGNORECASE)):
            levels = [_number(each.attributes.get(name)) for each in features]
            if len({level for level in levels if np.isfinite(level)}) > 1:
                return f"their {quoted(name)}", levels
    return "their heights", None


def _number(value: object) -> float:
    """
    >>> _number("2,5 m"), _number(3), _number("Track 7")
    (2.5, 3.0, nan)
    """
    if isinstance(value, float):
        return value
    return float(found[1].replace(",", ".")) if (found := _NUMBER.fullmatch(str(value))) else np.nan


def _parsed(data: bytes, beside: dict[str, bytes], path: Path) -> tuple[list[_Feature], pyproj.CRS | None]:
    if data.startswith(SHAPEFILE):
        crs = crs_named(decode(beside[".prj"], path), "its .prj file") if ".prj" in beside else None
        return list(_of_shapefile(data, beside.get(".dbf"))), crs
    text = without_page_marks(decode(data, path)).lstrip()
    if text.startswith("<"):
        return list(_of_kml(text)), WGS84
    if not text.startswith(("{", "[")):  # as a list of positions with no third column
        raise InputError("it holds no depths; give a grid, contours, or soundings with a column of depths")
    document = parse_json(text)
    features = [
        _Feature(shapely.geometry.shape(each["geometry"]), each.get("properties") or {})
        for each in document.get("features", [document])
        if each.get("geometry")
    ]
    return features, crs_of_geojson(document)


def _of_shapefile(data: bytes, table: bytes | None) -> Iterator[_Feature]:
    parts: dict[str, Any] = {"shp": io.BytesIO(data)} | ({"dbf": io.BytesIO(table)} if table else {})
    try:
        with warnings.catch_warnings(action="ignore"), shapefile.Reader(**parts, encodingErrors="replace") as reader:
            rows, vertices = reader.iterRecords(deleted_as_None=True) if table else iter(()), 0
            for shape in reader.iterShapes():
                row, vertices = next(rows, None), vertices + len(shape.points)
                check_count(vertices, limits.VERTICES, "vertices")
                if shape.points and (row is not None or not table):
                    heights = getattr(shape, "z", None) or [np.nan] * len(shape.points)
                    points = np.column_stack([np.array(shape.points)[:, :2], heights])
                    parts_at = list(getattr(shape, "parts", ()))
                    pieces = np.split(points, parts_at[1:]) if parts_at else points[:, None]
                    yield from (_Feature(_through(piece), row.as_dict() if row else {}) for piece in pieces)
    except (shapefile.ShapefileException, struct.error) as error:
        raise InputError("this shapefile is damaged; export it again") from error


def _of_kml(text: str) -> Iterator[_Feature]:
    check_count(text.count("<"), 4 * limits.VERTICES, "elements")
    try:
        root = ElementTree.fromstring(re.sub(r"\A<\?xml[^>]*>", "", text))
    except (DefusedXmlException, ParseError) as error:
        raise InputError(f"the XML is broken or declares entities ({error}); export it again") from error
    for mark in root.iterfind(".//{*}Placemark"):
        attributes = {"name": mark.findtext("{*}name")}
        attributes |= {each.get("name", ""): each.text for each in mark.iterfind(".//{*}SimpleData")}
        attributes |= {each.get("name", ""): each.findtext("{*}value") for each in mark.iterfind(".//{*}Data")}
        for line in mark.iterfind(".//{*}coordinates"):
            words = re.sub(r"\s*,\s*", ",", line.text or "").split()
            with suppress(IndexError):
                yield _Feature(_through([[*map(float, word.split(",")), np.nan][:3] for word in words]), attributes)


def _through(points: Any) -> Any:
    return shapely.LineString(points) if len(points) > 1 else shapely.Point(points[0])
