"""A map for CAD and GIS, in its own coordinate system: contours as DXF and shapefile, and points as XYZ."""

from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from agent.arrays import Array
from agent.files.atomic import replacing, write_text
from agent.files.crs import prj_text
from agent.files.text import printable
from agent.results.gridded_map import GriddedMap
from agent.results.native import native_grid, native_points

_DXF_UNITS = {"metre": 6, "foot": 2, "US survey foot": 21}
_DXF_COLOURS = {"CONTOURS": 5, "CONTOUR_LABELS": 5, "OUTLINE": 7, "NOT_SURVEYED": 8, "LEAST_DEPTHS": 1, "NOTES": 7}


def write_prj(path: Path, chart: GriddedMap) -> None:
    """Beside `path`."""
    if chart.frame is not None:
        write_text(path.with_suffix(".prj"), prj_text(chart.frame.crs))


def write_xyz(path: Path, chart: GriddedMap) -> None:
    """It has no column for the standard deviation, so it leaves out the cells that are guesses."""
    grid, [values] = native_grid(chart, [np.where(chart.cells_in(chart.guessed), np.nan, chart.mean)])
    points = np.column_stack([grid.centres(), values.ravel()]).reshape(*grid.shape, 3)[::-1]
    _write_points(path, points[np.isfinite(points[..., 2])])


def write_least_soundings(path: Path, chart: GriddedMap) -> None:
    """Each where it was taken."""
    least = chart.least_soundings
    _write_points(path, np.column_stack([native_points(chart, least[:, :2]), least[:, 2]]))


def _write_points(path: Path, points: Array) -> None:
    with replacing(path) as draft:
        np.savetxt(draft, points, ["%.4f", "%.4f", "%.7g"])


def write_shapefile(path: Path, chart: GriddedMap) -> None:
    import shapefile

    contours = chart.contours()
    with ExitStack() as stack:
        drafts = {part: stack.enter_context(replacing(path.with_suffix(f".{part}"))) for part in ("shp", "shx", "dbf")}
        files = {part: stack.enter_context(draft.open("w+b")) for part, draft in drafts.items()}
        writer = stack.enter_context(shapefile.Writer(shapeType=shapefile.POLYLINE, **files))
        words = {"quantity": chart.quantity, "unit": chart.unit, "datum": printable(chart.datum)}
        words = {name: text.encode()[:254].decode(errors="ignore") for name, text in words.items()}
        writer.field("level", "N", 20, 6)
        for name, text in words.items():
            writer.field(name, "C", max(len(text.encode()), 1))
        for level, lines in contours:
            for line in lines:
                writer.line([native_points(chart, line).tolist()])
                writer.record(level, *words.values())
    write_text(path.with_suffix(".cpg"), "UTF-8")
    write_prj(path, chart)


def write_dxf(path: Path, chart: GriddedMap) -> None:
    """Each contour lies at its own height, which for a depth is below zero."""
    import ezdxf.filemanagement

    unit = chart.frame.crs.axis_info[0].unit_name if chart.frame else "metre"
    drawing = ezdxf.filemanagement.new("R2013", units=_DXF_UNITS.get(unit, 0))
    for name, colour in _DXF_COLOURS.items():
        drawing.layers.add(name, color=colour)
    space, upward = drawing.modelspace(), -1 if chart.quantity == "depth" else 1
    letter_m = chart.area.side_m / 100

    def line(layer: str, xy: Array, height: float = 0) -> None:
        attributes = {"layer": layer, "elevation": height}
        space.add_lwpolyline(native_points(chart, xy).tolist(), "xy", dxfattribs=attributes)

    def text(layer: str, xy: Any, words: str) -> None:
        place, size = native_points(chart, np.asarray(xy)), letter_m / (chart.frame.unit_m if chart.frame else 1)
        # In CAD, %% and a backslash begin a code.
        plain = printable(words).replace("%%", "% %").replace("\\", "/")
        space.add_text(plain, height=size, dxfattribs={"layer": layer, "insert": place.tolist()})

    for level, lines in chart.contours():
        for xy in lines:
            line("CONTOURS", xy, upward * level)
            if np.ptp(xy, axis=0).max() > 8 * letter_m:
                text("CONTOUR_LABELS", xy[len(xy) // 2], f"{level:.8g}")
    for layer, water in (("OUTLINE", chart.area.polygon), ("NOT_SURVEYED", chart.guessed)):
        for ring in shapely.get_rings(shapely.get_parts(water)):
            line(layer, shapely.get_coordinates(ring))
    for spot in chart.least_soundings[chart.marked]:
        space.add_point([*native_points(chart, spot[:2]), upward * spot[2]], dxfattribs={"layer": "LEAST_DEPTHS"})
        text("LEAST_DEPTHS", spot[:2] + letter_m / 2, chart.spot_label(spot[2]))
    notes = [chart.title, chart.label, chart.frame.crs.name if chart.frame else "", *chart.captions()]
    for count, words in enumerate(filter(None, [*notes, "Not for navigation"]), 2):
        text("NOTES", np.array(chart.area.bounds[:2]) - (0, 2 * count * letter_m), words)
    with replacing(path) as draft:
        drawing.saveas(draft)
    write_prj(path, chart)
