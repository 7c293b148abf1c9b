"""Depths and water temperatures in the extensions of a GPX file's points."""

import re
import xml.sax
from pathlib import Path
from typing import Any

from agent.errors import InputError
from agent.files import limits
from agent.files.areas.gis import parse_xml
from agent.files.areas.gpx import is_gpx
from agent.files.areas.shapes import check_count
from agent.files.text import decode, encoding_of, read_bytes

# Garmin, Raymarine and Navico all write metres and degrees Celsius. Humminbird writes centimetres.
_COLUMNS = {"time": 2, "depth": 3, "waterdepth": 3, "wtemp": 4, "watertemp": 4, "temperature": 4}
_READING = re.compile(r"<(\w+:)?(depth|waterdepth|wtemp|watertemp)[\s>]", re.IGNORECASE)
_POINTS = {"trkpt": "track points", "wpt": "waypoints", "rtept": "route points"}


def has_gpx_readings(path: Path) -> bool:
    data = read_bytes(path)
    text = decode(data, path) if encoding_of(data) else ""
    return is_gpx(text) and _READING.search(text) is not None


class _Points(xml.sax.ContentHandler):
    def __init__(self) -> None:
        self.rows: dict[str, list[list[str]]] = {name: [] for name in _POINTS}
        self.in_centimetres = False
        self._row: list[str] | None = None
        self._open: list[str] = []
        self._humminbird, self._count = {"h"}, 0

    def startElement(self, name: str, attrs: Any) -> None:
        prefix, _, name = name.lower().rpartition(":")
        self._open.append(name)
        check_count(len(self._open), limits.NESTING, "nested levels")
        for key, uri in attrs.items():
            if key.startswith("xmlns:"):
                (self._humminbird.add if "humminbird" in uri.lower() else self._humminbird.discard)(key[6:].lower())
        if name in _POINTS:
            self._count += 1
            check_count(self._count, limits.VERTICES, "points")
            place = {key.lower(): value for key, value in attrs.items()}
            self._row = [place.get("lat", ""), place.get("lon", ""), "", "", ""]
            self.rows[name].append(self._row)
        elif self._row and name in _COLUMNS:
            self._row[_COLUMNS[name]] = ""
            self.in_centimetres |= name == "depth" and prefix in self._humminbird

    def characters(self, content: str) -> None:
        if self._row and (column := _COLUMNS.get(self._open[-1])):
            self._row[column] = (self._row[column] + content.strip())[:60]

    def endElement(self, name: str) -> None:
        if self._open.pop() in _POINTS:
            self._row = None


def gpx_rows(text: str) -> tuple[str, list[list[str]]]:
    """What was read, and a table with its header."""
    points = _Points()
    parse_xml(text, points)
    kinds = [kind for kind, rows in points.rows.items() if any(row[3] or row[4] for row in rows)]
    if not kinds:
        raise InputError(
            "this GPX file holds positions but no depths or temperatures; record the track with the sounder on, "
            "and export it from the plotter itself, as other programs often drop the depths"
        )
    rows = [row for kind in kinds for row in points.rows[kind] if kind == "trkpt" or row[3] or row[4]]
    header = ["latitude", "longitude", "time", f"depth ({'cm' if points.in_centimetres else 'm'})", "temperature (°C)"]
    kept = [column for column in range(len(header)) if column < 2 or any(row[column] for row in rows)]
    table = [[row[column] for column in kept] for row in (header, *rows)]
    return f"GPX, from its {' and '.join(_POINTS[kind] for kind in kinds)}", table
