"""A GPX track or route that goes once round the water."""

import re
import xml.sax
from typing import Any

import numpy as np
import shapely

from agent.errors import InputError
from agent.files import limits
from agent.files.areas.gis import parse_xml
from agent.files.areas.shapes import Drawing, check_count
from agent.files.text import quoted
from agent.geo.laps import close_lap

_Points = list[tuple[float, float]]


def is_gpx(text: str) -> bool:
    return re.search(r"<(\w+:)?gpx[\s>]", text[:10_000], re.IGNORECASE) is not None


class _Gpx(xml.sax.ContentHandler):
    """A track's segments are one line: a receiver begins a new one whenever it loses the sky."""

    def __init__(self) -> None:
        self.lines: dict[str, list[_Points]] = {"trk": [], "rte": []}
        self._depth = self._points = self._elements = 0

    def startElement(self, name: str, attrs: Any) -> None:
        name, self._depth, self._elements = name.rpartition(":")[2].lower(), self._depth + 1, self._elements + 1
        check_count(self._depth, limits.NESTING, "nested levels")
        check_count(self._elements, 10 * limits.VERTICES, "elements")
        if name in self.lines:
            self.lines[name].append([])
            check_count(len(self.lines[name]), limits.SHAPES, "tracks")
        elif name in ("trkpt", "rtept") and self.lines[name[:3]]:
            self._points += 1
            check_count(self._points, limits.VERTICES, "points")
            if (position := self._position({key.lower(): value for key, value in attrs.items()})) != (0, 0):
                self.lines[name[:3]][-1].append(position)

    def endElement(self, name: str) -> None:
        self._depth -= 1

    def _position(self, attributes: dict[str, str]) -> tuple[float, float]:
        texts = [attributes.get(name, "") for name in ("lat", "lon")]
        try:
            lat, lon = (float(text.replace(",", ".")) for text in texts)
            if abs(lat) <= 90 and abs(lon) <= 180:
                return lat, lon
        except ValueError:
            pass
        raise InputError(f"point {self._points} has the position {quoted(', '.join(texts))}; export the track again")


def read_gpx(text: str) -> Drawing:
    handler = _Gpx()
    parse_xml(text, handler)
    lines = [line for line in handler.lines["trk"] if line] or [line for line in handler.lines["rte"] if line]
    if not lines:
        raise InputError("this GPX file holds no track or route; record one while you go once round the water")
    drawing, refusals = Drawing("a GPX track"), []
    for line in sorted(lines, key=len, reverse=True):
        try:
            lap = close_lap(np.array(line))
        except InputError as error:
            refusals.append(error)
        else:
            drawing.polygons.append([shapely.get_coordinates(lap.polygon.exterior)])
            drawing.notes += lap.notes
    if not drawing.polygons:
        raise refusals[0]
    if refusals:
        drawing.notes.append(f"tracks that are no lap, and were left out: {len(refusals)}")
    return drawing
