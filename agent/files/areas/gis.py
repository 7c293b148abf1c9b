"""GeoJSON, KML and shapefiles."""

import io
import json
import re
import struct
import warnings
import xml.sax
from typing import Any

import numpy as np
import pyproj
import shapefile
from defusedxml import DefusedXmlException
from defusedxml import sax as safe_sax

from agent.arrays import Array
from agent.errors import InputError
from agent.files import limits
from agent.files.areas.shapes import Drawing, check_count
from agent.files.crs import crs_named
from agent.files.text import quoted

_POINT_TYPES = (1, 8, 11, 18, 21, 28)  # of a shapefile
_JSON_STRING = re.compile(r'"[^"\\]*+(?:\\.[^"\\]*+)*+"?', re.DOTALL)


def parse_json(text: str) -> Any:
    # Measured before parsing, which takes many times the file's size in memory.
    check_count(text.count("[") + text.count("{"), 2 * limits.VERTICES, "vertices and objects")
    check_count(text.count(","), 8 * limits.VERTICES, "values")
    marks = np.frombuffer(_JSON_STRING.sub("", text).encode(errors="replace"), np.uint8)
    opens, closes = ((marks == ord(a)) | (marks == ord(b)) for a, b in ("[{", "]}"))
    check_count(int(np.where(opens[opens | closes], 1, -1).cumsum().max(initial=0)), limits.NESTING, "nested levels")
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        raise InputError(
            f"line {error.lineno}, column {error.colno}: the JSON is broken ({error.msg}); fix it, or export it again"
        ) from error


def _positions(points: Any) -> Array:
    return np.array([(point[0], point[1]) for point in points], float).reshape(-1, 2)


def crs_of_geojson(document: Any) -> pyproj.CRS | None:
    if isinstance(document, dict) and (name := ((document.get("crs") or {}).get("properties") or {}).get("name")):
        return crs_named(name, "its crs")
    return None


def read_geojson(document: Any) -> Drawing:
    drawing, waiting = Drawing("GeoJSON", crs=crs_of_geojson(document)), [document]
    attributes: dict[str, Any] = {}
    while waiting:
        node = waiting.pop()
        if isinstance(node, list):
            waiting += reversed(node)
        elif node:
            kind, coordinates = str(node.get("type")).strip().lower(), node.get("coordinates") or []
            if kind == "feature":
                attributes = found if isinstance(found := node.get("properties"), dict) else {}
            for part in coordinates if kind.startswith("multi") else [coordinates]:
                if kind.endswith("polygon"):
                    drawing.add_polygon([_positions(ring) for ring in part], attributes)
                elif kind.endswith("linestring"):
                    drawing.lines.append(_positions(part))
                elif kind.endswith("point"):
                    drawing.points += 1
            waiting += [node.get(key) for key in ("features", "geometry", "geometries")]
    return drawing


class _Kml(xml.sax.ContentHandler):
    """Goes by local names, since programs disagree on the namespace and some leave prefixes undeclared."""

    def __init__(self) -> None:
        self.drawing = Drawing("KML")
        self._open: list[str] = []
        self._text: list[str] = []
        self._vertices = self._elements = 0
        self._name = ""

    def startElement(self, name: str, attrs: Any) -> None:
        self._open.append(name.rpartition(":")[2].lower())
        self._elements += 1
        check_count(len(self._open), limits.NESTING, "nested levels")
        check_count(self._elements, limits.VERTICES, "elements")
        self._text.clear()
        if self._open[-1] == "polygon":
            self.drawing.add_polygon([], {"name": self._name})
        elif self._open[-1] == "placemark":
            self._name = ""
        self.drawing.points += self._open[-1] == "point"

    def characters(self, content: str) -> None:
        if self._open[-1] == "coordinates":
            self._text.append(content)
        elif self._open[-2:] == ["placemark", "name"]:
            self._name = (self._name + content)[:100]

    def endElement(self, name: str) -> None:
        if self._open.pop() != "coordinates":
            return
        if "polygon" in self._open:
            rings = self.drawing.polygons[-1]
            rings.insert(len(rings) if "innerboundaryis" in self._open else 0, self._points())
        elif "linestring" in self._open or "linearring" in self._open:
            self.drawing.lines.append(self._points())

    def _points(self) -> Array:
        text = "".join(self._text)
        check_count(self._vertices + text.count(",") // 2, limits.VERTICES, "vertices")
        points = []
        for word in " ".join(text.split()).replace(", ", ",").replace(" ,", ",").split():
            try:
                lon, lat, *height = map(float, word.strip(",").split(","))
                if len(height) > 1:
                    raise ValueError(word)
            except ValueError as error:
                raise InputError(f"the position {quoted(word)} is not longitude,latitude; fix it") from error
            points.append((lon, lat))
        self._vertices += len(points)
        return _positions(points)


def read_kml(text: str) -> Drawing:
    handler = _Kml()
    parse_xml(text, handler)
    return handler.drawing


def check_xml_nesting(data: bytes) -> None:
    """For XML that another library will parse."""
    letters = np.frombuffer(data, np.uint8)
    tags = np.flatnonzero(letters[:-1] == ord("<"))
    tags = tags[~np.isin(letters[tags + 1], list(b"?!"))]
    alone = np.flatnonzero((letters[:-1] == ord("/")) & (letters[1:] == ord(">")))
    depths = np.where(letters[tags + 1] == ord("/"), -1, 1).cumsum() - np.searchsorted(alone, tags)
    check_count(int(depths.max(initial=0)), limits.NESTING, "nested levels")


def parse_xml(text: str, handler: xml.sax.ContentHandler) -> None:
    # The text is decoded already, so the encoding that it declares no longer holds.
    body = re.sub(r"\A\s*<\?xml[^>]*>", "", text)
    try:
        safe_sax.parseString(body.encode(errors="replace"), handler)
    except DefusedXmlException as error:
        raise InputError("it declares XML entities, which are never expanded; remove its DOCTYPE") from error
    except xml.sax.SAXParseException as error:
        raise InputError(
            f"line {error.getLineNumber()}: the XML is broken ({error.getMessage()}); fix it, or export it again"
        ) from error


def read_shapefile(data: bytes, prj: str | None) -> Drawing:
    drawing, vertices = Drawing("a shapefile"), 0
    if prj is None:
        drawing.notes.append("it came with no .prj file to name its coordinate system")
    else:
        drawing.crs = crs_named(prj, "its .prj file")
    if len(data) < 100 or 2 * int.from_bytes(data[24:28], "big") > len(data):
        raise InputError("this shapefile is cut short; copy or export it again")
    if int.from_bytes(data[32:36], "little") in _POINT_TYPES:
        drawing.points = (len(data) - 100) // (8 + 2 * max(int.from_bytes(data[104:108], "big"), 1))
        return drawing
    try:
        with warnings.catch_warnings(action="ignore"), shapefile.Reader(shp=io.BytesIO(data)) as reader:
            for count, shape in enumerate(reader.iterShapes(), 1):
                vertices += len(shape.points)
                check_count(vertices, limits.VERTICES, "vertices")
                check_count(max(count, len(getattr(shape, "parts", ()))), limits.SHAPES, "shapes")
                if shape.points:
                    feature = read_geojson(dict(shape.__geo_interface__))
                    drawing.polygons += feature.polygons
                    drawing.lines += feature.lines
    except (shapefile.ShapefileException, shapefile.GeoJSON_Error, shapefile.RingSamplingError, struct.error) as error:
        raise InputError("this shapefile is damaged, or holds no flat shapes; export it again as polygons") from error
    return drawing
