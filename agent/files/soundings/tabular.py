"""Formats that hold a table. Each is written out as text, so that its columns are found as a CSV's are."""

import csv
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from itertools import chain
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import shapely

from agent.errors import InputError, suggest
from agent.files import limits
from agent.files.areas.geopackage import Layer
from agent.files.areas.shapes import check_count
from agent.files.crs import WGS84
from agent.files.features import read_features
from agent.files.series import Series
from agent.files.soundings import names
from agent.files.soundings.delimited import read_delimited
from agent.files.soundings.gpx import gpx_rows
from agent.files.soundings.hints import Hints
from agent.files.soundings.table import Progress, Table
from agent.files.soundings.workbook import sheets_of
from agent.files.text import quoted, read_text

_SAMPLED_ROWS = 400
_POINT_TYPES = (shapely.GeometryType.POINT, shapely.GeometryType.MULTIPOINT)


@contextmanager
def _as_text(rows: Iterable[Sequence[Any]]) -> Iterator[Path]:
    with TemporaryDirectory() as folder:
        with (path := Path(folder, "table.csv")).open("w", encoding="utf-8-sig", errors="replace", newline="") as file:
            writer, written = csv.writer(file), 0
            for row in rows:
                written += writer.writerow(["" if cell is None else " ".join(str(cell)[:200].split()) for cell in row])
                check_count(written, 4 * limits.TEXT_BYTES, "characters")
        yield path


def _read(what: str, rows: Iterable[Sequence[Any]], hints: Hints, progress: Progress) -> Series:
    with _as_text(rows) as path:
        series = read_delimited(path, hints, progress)
    series.notes[0] = f"read as {what}"
    return series


def _only(found: Sequence[str], wanted: str | None, kind: str) -> str:
    if wanted is not None:
        if same := [name for name in found if name.casefold() == wanted.casefold()]:
            return same[0]
        raise InputError(f"it has no {kind} {quoted(wanted)}; {suggest(wanted, found)}")
    if len(found) > 1:
        listed = ", ".join(map(quoted, found[:12]))
        raise InputError(f"the readings could be in any {kind} of {listed}; choose with --layer NAME")
    return found[0]


def read_gpx_readings(path: Path, hints: Hints, progress: Progress) -> Series:
    what, rows = gpx_rows(read_text(path))
    return _read(what, rows, replace(hints, crs=None, local=False), progress)


def read_workbook(path: Path, hints: Hints, progress: Progress) -> Series:
    with sheets_of(path) as sheets:
        found = list(sheets)
        if hints.layer is None and len(found) > 1:
            likeness = {name: _likeness(rows(_SAMPLED_ROWS)) for name, rows in sheets.items()}
            found = [name for name in found if likeness[name] == max(likeness.values()) > 0] or found[:1]
        name = _only(found, hints.layer, "sheet")
        return _read(f"an Excel workbook, from its sheet {quoted(name)}", sheets[name](None), hints, progress)


def _likeness(rows: Iterable[Sequence[Any]]) -> int:
    """To a table of readings."""
    with _as_text(rows) as path:
        try:
            return 1 + names.has_position(Table(path).names)
        except InputError:
            return 0


def read_points(path: Path, hints: Hints, progress: Progress) -> Series:
    what, layers = read_features(path)
    points = {
        layer.name: layer._replace(features=features)
        for layer in layers
        if (features := [each for each in layer.features if shapely.get_type_id(each.shape) in _POINT_TYPES])
    }
    if not points:
        raise InputError(
            f"it is {what}, and holds no points; give an outline with --area, and contour lines with --prior"
        )
    layer = points[_only(list(points), hints.layer if len(layers) > 1 else None, "layer")]
    header, rows, in_degrees = _point_table(layer, what)
    crs = layer.crs or (WGS84 if in_degrees and not hints.local else hints.crs)
    hints = replace(hints, crs=crs, local=hints.local and crs is None)
    hints = replace(hints, lon_column=str(len(header) - 1), lat_column=str(len(header)))
    layer_name = f", from its layer {quoted(layer.name)}" * (len(layers) > 1)
    return _read(f"points in {what}{layer_name}", chain([header], rows), hints, progress)


def _point_table(layer: Layer, what: str) -> tuple[list[str], Iterator[list[Any]], bool]:
    """The attributes, then any heights, then the position; and whether that can be in degrees."""
    shapes = [each.shape for each in layer.features]
    xyz, owners = shapely.get_coordinates(shapes, include_z=True, return_index=True)
    check_count(len(xyz), limits.VERTICES, "points")
    keys = list(dict.fromkeys(key for each in layer.features for key, value in each.attributes.items() if value))
    check_count(len(keys), limits.COLUMNS - 3, "attributes")
    is_raised = bool(np.nan_to_num(xyz[:, 2]).any()) and not names.depth_columns(keys)
    has_heights = is_raised and not names.columns_named(keys, names.MAYBE_DEPTH | names.QUANTITIES["elevation"])
    if not has_heights and all(names.HOUSEKEEPING & set(names.words(key)) for key in keys):
        raise InputError(f"it is {what}, and its {len(xyz):,} points have no values; give each a number called depth")
    in_degrees = layer.crs.is_geographic if layer.crs else not (np.abs(xyz[:, :2]) > (360, 90)).any()
    header = [*keys, *["z"] * has_heights, *(("longitude", "latitude") if in_degrees else ("x", "y"))]
    rows = (
        [*map(layer.features[owner].attributes.get, keys), *[z] * has_heights, x, y]
        for (x, y, z), owner in zip(xyz.tolist(), owners.tolist(), strict=True)
    )
    return header, rows, in_degrees
