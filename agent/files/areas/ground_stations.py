"""Fences and polygons as QGroundControl, Mission Planner and the autopilots hold them."""

import re
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from agent.arrays import Array
from agent.errors import InputError
from agent.files import limits
from agent.files.areas.shapes import Drawing, check_count
from agent.files.text import quoted

_RETURN_POINT, _INCLUSION, _EXCLUSION, _INCLUSION_CIRCLE, _EXCLUSION_CIRCLE = range(5000, 5005)
_LAST_NAVIGATION_COMMAND = 95


class FenceItem(Protocol):
    @property
    def command(self) -> int: ...
    @property
    def params(self) -> Sequence[float]: ...
    @property
    def lat(self) -> float: ...
    @property
    def lon(self) -> float: ...


class _Row(NamedTuple):
    command: int
    params: Sequence[float]
    lat: float
    lon: float


def _lonlat(latlon: Any) -> Array:
    return np.array([(point[1], point[0]) for point in latlon], float).reshape(-1, 2)


def _home(lat: float | None, lon: float | None) -> tuple[float, float] | None:
    lat, lon = float(lat or 0), float(lon or 0)
    return (lat, lon) if abs(lat) <= 90 and abs(lon) <= 180 and (lat or lon) else None


def fence_drawing(items: Iterable[FenceItem], format: str) -> Drawing:
    """Each vertex tells in its first parameter how many its polygon has."""
    drawing, rows, index = Drawing(format), list(items), 0
    while index < len(rows):
        item, count = rows[index], 1
        if item.command in (_INCLUSION, _EXCLUSION):
            count = int(item.params[0]) if 3 <= item.params[0] <= limits.VERTICES else 0
            corners = rows[index : index + count]
            if not count or [corner.command for corner in corners] != [item.command] * count:
                raise InputError(
                    f"the fence polygon that begins at item {index} should have {item.params[0]:g} vertices, "
                    "and has not; draw and save the fence again"
                )
            ring = _lonlat((corner.lat, corner.lon) for corner in corners)
            (drawing.fences if item.command == _INCLUSION else drawing.exclusions).append([ring])
        elif item.command in (_INCLUSION_CIRCLE, _EXCLUSION_CIRCLE):
            drawing.add_circle(item.lat, item.lon, item.params[0], item.command == _INCLUSION_CIRCLE)
        elif item.command == _RETURN_POINT:
            drawing.home = _home(item.lat, item.lon)
        index += count
    return drawing


def _numbers(line: str) -> list[float] | None:
    """Mission Planner writes numbers in the PC's locale, so a comma may be a separator or a decimal mark."""
    words = re.split(r"[\s;]+", line.replace('"', "").strip(" \t;,"))
    if len(words) == 1 or "." in line or any(word.endswith(",") for word in words):
        words = re.split(r"[\s;,]+", " ".join(words))
    try:
        return [float(word.replace(",", ".").replace("−", "-")) for word in words]
    except ValueError:
        return None


def _rows_of(text: str) -> list[tuple[int, str]]:
    check_count(text.count("\n"), 2 * limits.VERTICES, "lines")
    lines = ((number, line.strip()) for number, line in enumerate(text.split("\n"), 1))
    return [(number, line) for number, line in lines if line.strip(",;\t ") and not line.startswith("#")]


def is_waypoints(text: str) -> bool:
    return re.search(r'^[ \t"]*QGC\s+WPL', text[:2000], re.IGNORECASE | re.MULTILINE) is not None


def read_waypoints(text: str) -> Drawing:
    rows, lines = [], _rows_of(text)
    header = next(index for index, (_, line) in enumerate(lines) if is_waypoints(line))
    for number, line in lines[header + 1 :]:
        fields = _numbers(line)
        if fields is None or len(fields) != 12 or not np.isfinite(fields[3]):
            raise InputError(f"line {number}, {quoted(line)}, is not a mission item of 12 numbers; save the file again")
        rows.append(_Row(int(fields[3]), fields[4:8], fields[8], fields[9]))
    drawing = fence_drawing(rows, f"a Mission Planner file of {len(rows)} items")
    places = [row for row in rows[1:] if row.command <= _LAST_NAVIGATION_COMMAND and _home(row.lat, row.lon)]
    drawing.routes.append(_lonlat((row.lat, row.lon) for row in places))
    if rows and rows[0].command <= _LAST_NAVIGATION_COMMAND:
        drawing.home = _home(rows[0].lat, rows[0].lon) or drawing.home
    return drawing


def is_corner_list(text: str) -> bool:
    """Whether lines of two numbers make up the text, but for a title."""
    counts = [len(_numbers(line) or ()) for _, line in _rows_of(text[:20_000])[:50]]
    return counts.count(2) > len(counts) / 2 and max(counts) == 2


def read_corner_list(text: str, suffix: str, projected: bool) -> Drawing:
    """`.poly` and `.fen`, or any list of corners. A `.fen` begins with a return point that is no corner."""
    points: list[list[float]] = []
    heading = ""
    for number, line in _rows_of(text):
        fields = _numbers(line)
        if fields is None and not points and not re.match(r"[-+]?\d+[.,]\d{3}", line):
            heading = line.lower()
        elif fields is None or len(fields) != 2:
            raise InputError(f"line {number}, {quoted(line)}, is not a corner; write it as latitude and longitude")
        else:
            points.append(fields)
    closed_from = [index for index in (0, 1) if len(points) > 3 and points[index] == points[-1]]
    if closed_from == [1] or (suffix == ".fen" and closed_from != [0] and points):
        return Drawing("a .fen fence, after its return point", fences=[[_lonlat(points[1:])]], home=_home(*points[0]))
    projected = projected and np.abs(points).max(initial=0) > 360
    east_first = re.match(r"\W*(lon|lng|x\b|east)", heading) or (projected and not re.match(r"\W*(y\b|north)", heading))
    ring = _lonlat(points)[:, ::-1] if east_first else _lonlat(points)
    order = "east before north" if east_first else "latitude before longitude"
    drawing = Drawing(f"a list of corners, {order}", polygons=[[ring]] if points else [])
    if suffix != ".poly":
        drawing.doubt = "it has two columns of numbers, and soundings need a third, the depth. Read as an area, "
    return drawing


def read_plan(plan: dict[str, Any]) -> Drawing:
    mission, fence = plan.get("mission") or {}, plan.get("geoFence") or {}
    if plan.get("fileType") == "GeoFence":
        fence = plan
    drawing = Drawing("a QGroundControl plan", home=_home(*(mission.get("plannedHomePosition") or (0, 0))[:2]))
    drawing.nested_are_islands = False  # a survey item inside another is a closer look
    if fence.get("polygon"):
        drawing.fences.append([_lonlat(fence["polygon"])])
    for shape in fence.get("polygons") or ():
        (drawing.fences if shape.get("inclusion", True) else drawing.exclusions).append([_lonlat(shape["polygon"])])
    for shape in fence.get("circles") or ():
        centre = drawing.home if shape.get("homeCentered") else shape["circle"]["center"]
        if centre is None:
            raise InputError("a fence circle is centred on home, and the plan has no home; set its launch position")
        drawing.add_circle(
            float(centre[0]), float(centre[1]), float(shape["circle"]["radius"]), shape.get("inclusion", True)
        )
    places = []
    for item in mission.get("items") or ():
        # A structure scan's polygon is the building, not the ground to cover.
        if item.get("polygon") and item.get("complexItemType") != "StructureScan":
            drawing.polygons.append([_lonlat(item["polygon"])])
        elif float(item.get("command", np.inf)) <= _LAST_NAVIGATION_COMMAND:
            places.append(_home(*(item.get("coordinate") or item["params"][4:])[:2]))
        places += item.get("polyline") or []
    drawing.routes.append(_lonlat(filter(None, places)))
    return drawing
