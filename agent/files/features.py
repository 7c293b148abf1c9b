"""Shapes with their attributes, from GeoJSON, KML, a GeoPackage or a shapefile."""

import io
import re
import struct
import warnings
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import ParseError

import numpy as np
import shapefile
import shapely
from defusedxml import DefusedXmlException, ElementTree

from agent.errors import InputError
from agent.files import limits
from agent.files.areas.archives import SHAPEFILE, unpacked_drawing
from agent.files.areas.geopackage import Feature, Layer, is_geopackage, read_layers
from agent.files.areas.gis import check_xml_nesting, crs_of_geojson, parse_json
from agent.files.areas.shapes import check_count
from agent.files.crs import WGS84, crs_named
from agent.files.text import decode, without_page_marks


def read_features(path: Path) -> tuple[str, list[Layer]]:
    """The format's name and its layers. Only a GeoPackage has more than one."""
    _, data, beside = unpacked_drawing(path, ".prj", ".dbf")
    if is_geopackage(data):
        return "a GeoPackage", read_layers(data, path)
    try:
        name, features, crs = _parsed(data, beside, path)
    except InputError:
        raise
    except (KeyError, IndexError, TypeError, AttributeError, ValueError, shapely.errors.ShapelyError) as error:
        raise InputError("it is not laid out as its format requires; export it again") from error
    return name, [Layer("", [each for each in features if not each.shape.is_empty], crs)]


def _parsed(data: bytes, beside: dict[str, bytes], path: Path) -> tuple[str, list[Feature], Any]:
    if data.startswith(SHAPEFILE):
        crs = crs_named(decode(beside[".prj"], path), "its .prj file") if ".prj" in beside else None
        name = "a shapefile" if ".dbf" in beside else "a shapefile with no .dbf beside it"
        return name, list(_of_shapefile(data, beside.get(".dbf"))), crs
    text = without_page_marks(decode(data, path)).lstrip()
    if text.startswith("<"):
        return "KML", list(_of_kml(text)), WGS84
    if not text.startswith(("{", "[")):  # as a list of positions with no third column
        raise InputError("it holds no depths; give a grid, contours, or soundings with a column of depths")
    document = parse_json(text)
    return "GeoJSON", list(_of_geojson(document)), crs_of_geojson(document)


def _of_geojson(document: Any) -> Iterator[Feature]:
    for number, each in enumerate(document if isinstance(document, list) else document.get("features", [document]), 1):
        if each.get("geometry"):
            try:
                shape = shapely.geometry.shape(each["geometry"])
            except (TypeError, ValueError) as error:
                raise InputError(f"the coordinates of feature {number:,} are not numbers; mend or delete it") from error
            yield Feature(shape, dict(each.get("properties") or {}))


def _of_shapefile(data: bytes, table: bytes | None) -> Iterator[Feature]:
    check_count(int.from_bytes((table or b"")[4:8], "little"), limits.VERTICES, "shapes")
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
                    yield from (Feature(_through(piece), row.as_dict() if row else {}) for piece in pieces)
    except (shapefile.ShapefileException, struct.error) as error:
        raise InputError("this shapefile is damaged; export it again") from error


def _of_kml(text: str) -> Iterator[Feature]:
    check_count(text.count("<"), 4 * limits.VERTICES, "elements")
    check_xml_nesting(text.encode(errors="replace"))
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
                yield Feature(_through([[*map(float, word.split(",")), np.nan][:3] for word in words]), attributes)


def _through(points: Any) -> Any:
    return shapely.LineString(points) if len(points) > 1 else shapely.Point(points[0])
