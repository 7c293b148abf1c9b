"""Soundings from delimited text."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyproj

from agent.arrays import Array, is_placed
from agent.errors import InputError
from agent.files.crs import WGS84, crs_named
from agent.files.series import Series, unit_of
from agent.files.soundings import names
from agent.files.soundings.columns import Columns, find_columns
from agent.files.soundings.depths import doubts
from agent.files.soundings.hints import Hints
from agent.files.soundings.lowrance import degrees_of
from agent.files.soundings.table import Parser, Progress, Table
from agent.files.soundings.times import Clock
from agent.files.soundings.validity import Validity
from agent.files.text import quoted
from agent.flags import Flag

_NO_READING = (
    -99999,
    -32768,
    -9999.99,
    -9999.9,
    -9999,
    -999.99,
    -999.9,
    -999,
    999.9,
    999.99,
    9999,
    9999.9,
    9999.99,
    65535,
    99999,
)
_UNITS = "m, ft, cm, mm or fathoms"


def read_delimited(path: Path, hints: Hints, progress: Progress) -> Series:
    table = Table(path)
    titled = None if hints.crs or hints.local else _crs_in(" ".join([table.title, *table.names]))
    columns = find_columns(table, hints)
    hints = replace(hints, crs=titled) if titled else hints
    main = [columns.east, columns.north, columns.value]
    clock = Clock(table, main)
    extras = _extra_parsers(table, columns, hints)
    validity = Validity(table, columns.value)
    east, north, values, *rest = table.read(
        [*map(table.number_parser, main), *extras.values(), *clock.parsers, *validity.parsers], None, progress
    )
    marks = [rest.pop() for _ in validity.parsers][::-1]
    extra = dict(zip(extras, rest, strict=False))
    notes = [f"read as {table.layout}", *columns.notes]
    position, crs = _position(table, columns, east * extra.get("west", 1), north * extra.get("south", 1), hints, notes)
    name = table.names[columns.value] if columns.value < len(table.names) else "depth"
    quantity, unit = names.quantity_of(name)
    if "wanted" in extra:
        quantity, unit = _listed_quantity(table, hints), unit_of(_listed_quantity(table, hints))
    time_s, dated = clock.seconds(rest[len(extras) :], notes)
    rows = extra["wanted"] == 1 if "wanted" in extra else slice(None)
    flags = np.nan_to_num(extra["flags"]).clip(0, 2**30).astype(int) if "flags" in extra else np.zeros(len(values), int)
    series = Series(
        hints.quantity or quantity,
        hints.unit or unit or table.unit_in_cells(columns.value),
        position[rows],
        _without_markers(values[rows], notes),
        flags[rows],
        crs,
        None if time_s is None else time_s[rows],
        dated,
        notes=notes,
    )
    notes.append(f"{series.quantity} is {table.called(columns.value)}")
    if np.isfinite(series.values).any():
        series.as_written = {"min": float(np.nanmin(series.values)), "max": float(np.nanmax(series.values))}
    if series.quantity == "depth":
        series.values, series.unit = (
            series.values * (1 if "wanted" in extra else _metres(table, columns.value, series, hints)),
            "m",
        )
        series.values *= (sign := _downward(series, hints))
        if not (hints.quantity or hints.positive):
            series.doubts += doubts(table, columns.value, series, was_negative=sign < 0)
    if "flags" not in extra:
        validity.apply([marked[rows] for marked in marks], series)
    if "confidence" in extra:
        confidence = extra["confidence"][rows]
        percent = confidence * (100 if np.nan_to_num(confidence).max(initial=0) <= 1 else 1)
        series.flag(percent < hints.min_confidence, Flag.LOW_CONFIDENCE)
        notes.append(f"a confidence below {hints.min_confidence:g} % is set aside; --min-confidence N changes that")
    for column in sorted(table.unreadable.keys() & set(main)):
        line, cell = table.unreadable[column]
        notes.append(f"{table.called(column)} has cells that cannot be read, the first on line {line}: {quoted(cell)}")
    if table.ragged_lines:
        notes.append(
            f"rows with the wrong number of cells: {len(table.ragged_lines)}, the first on line {table.ragged_lines[0]}"
        )
    return series


def _crs_in(text: str) -> pyproj.CRS | None:
    """A projection that a title or a header names. Old datums and feet are left for --crs."""
    codes = set(re.findall(r"EPSG\W{0,2}(\d{4,5})", text, re.IGNORECASE))
    zones = set(re.findall(r"UTM[\W_]*(?:ZONE[\W_]*)?(\d\d?) ?(N|S)(?:ORTH|OUTH)?(?![A-Z])", text.upper()))
    if (
        not codes
        and len(zones) == 1
        and not re.search(r"NAD ?27|ED ?50|AGD|SAD ?69|ftUS|survey f", text, re.IGNORECASE)
    ):
        zone, side = zones.pop()
        is_sure = side == "N" or re.search(r"south|WGS", text, re.IGNORECASE)  # band S lies north of the equator
        codes = {str((32600 if side == "N" else 32700) + int(zone))} if is_sure and 1 <= int(zone) <= 60 else set()
    with suppress(InputError):
        if len(codes) == 1 and (crs := crs_named(f"EPSG:{codes.pop()}")).is_projected:
            return crs
    return None


def _listed_quantity(table: Table, hints: Hints) -> str:
    listed = table.cells([name.lower() for name in table.names].index("quantity"))
    return hints.quantity or ("depth" if "depth" in listed or not listed else listed[0])


def _extra_parsers(table: Table, columns: Columns, hints: Hints) -> dict[str, Parser]:
    parsers: dict[str, Parser] = {}
    header = [name.lower() for name in table.names]
    if "quantity" in header and header[columns.value] == "value":
        # One reading a row, of several quantities, as in our own samples.csv. Its flags have judged the confidence.
        wanted = _listed_quantity(table, hints)
        parsers["wanted"] = (
            header.index("quantity"),
            lambda cells: np.array([c.strip() == wanted for c in cells], float),
        )
        if "flags" in header:
            return parsers | {"flags": table.number_parser(header.index("flags"))}
    if columns.confidence is not None:
        parsers["confidence"] = table.number_parser(columns.confidence)
    for role, column, letters in (("west", columns.east + 1, "EW"), ("south", columns.north + 1, "NS")):
        if column < table.width and table.cells(column) and set(table.cells(column)) <= set(letters):
            parsers[role] = column, _hemisphere
    return parsers


def _hemisphere(cells: Sequence[str]) -> Array:
    return np.array([-1.0 if cell.strip() in ("S", "W") else 1.0 for cell in cells])


def _position(
    table: Table, columns: Columns, east: Array, north: Array, hints: Hints, notes: list[str]
) -> tuple[Array, pyproj.CRS | None]:
    position = np.column_stack([east, north])
    east_name, north_name = table.called(columns.east), table.called(columns.north)
    placed = position[is_placed(position) & ((east != 0) | (north != 0))]
    placed = placed[:: len(placed) // 50_000 + 1]
    if not len(placed):
        mend = "check that the GPS had a fix"
        for column in table.unreadable.keys() & {columns.east, columns.north}:
            line, cell = table.unreadable[column]
            mend = f"line {line} has {quoted(cell)}: write positions as decimal degrees"
        raise InputError(f"no row has a position in {north_name} and {east_name}; {mend}")
    size, spread = np.median(np.abs(placed), axis=0), np.ptp(np.quantile(placed, [0.05, 0.95], axis=0), axis=0).max()
    called_degrees = columns.north in names.columns_named(table.names, names.LATITUDE)
    projected = hints.local or bool(hints.crs and hints.crs.is_projected)
    if names.is_lowrances(table.names) and size.max() > 360:
        form, position, projected = "Lowrance's Mercator metres", degrees_of(position), True
    elif size.max() <= 360 and (called_degrees or (spread < 2 and not hints.local) or (hints.crs and not projected)):
        form = "degrees"
    elif size.max() > 2e7 and (called_degrees or not projected):
        power = 6 if "e 6" in " ".join(names.words(north_name)) else 7
        form, position = f"degrees times 1e{power}", position / 10**power
    elif called_degrees and not projected and (size <= (18000, 9000)).all() and (np.abs(placed) % 100 < 60).all():
        form, position = "NMEA's degrees and minutes", np.trunc(position / 100) + np.fmod(position, 100) / 60
    else:
        plane = f"in {hints.crs.name}" if hints.crs and projected else "in no stated coordinate system"
        notes.append(f"x is {east_name} and y is {north_name}, {plane}")
        return position, hints.crs if projected else None
    if np.median(np.abs(position[np.isfinite(north) & (north != 0), 1]).tolist() or [0]) > 90:
        raise InputError(
            f"{north_name} is beyond 90 degrees, so it is not a latitude; if the two are swapped, give "
            f"--lat-column {columns.east + 1} --lon-column {columns.north + 1}"
        )
    notes.append(f"latitude is {north_name} and longitude is {east_name}, in {form}")
    return position, hints.crs if hints.crs and not projected else WGS84


def _without_markers(values: Array, notes: list[str]) -> Array:
    """Loggers write 9999 and the like for no reading. Among values of that size, it is one."""
    marked = np.isin(values, _NO_READING)
    others = np.abs(values[~marked & np.isfinite(values)])
    marked &= np.abs(values) > 2 * (np.quantile(others, 0.99) if len(others) else 0)
    if marked.any():
        notes.append(f"{values[marked][0]:g} is taken to mean no reading")
    return np.where(marked, np.nan, values)


def _metres(table: Table, column: int, series: Series, hints: Hints) -> float:
    """Metres in one of the file's units."""
    name = table.names[column] if column < len(table.names) else ""
    if hints.unit and hints.unit.lower() not in names.METRES_IN:
        raise InputError(f"--unit {quoted(hints.unit)} is not a unit of depth: give {_UNITS}")
    if (in_cells := table.unit_in_cells(column)) and not names.length_unit(in_cells) and not hints.unit:
        raise InputError(f"the depths are in {quoted(in_cells)}, which is not known; give --unit {_UNITS}")
    beside = [
        table.cells(index)[0]
        for index, title in enumerate(table.names)
        if names.words(title)[-1:] in (("unit",), ("units",)) and len(set(table.cells(index))) == 1
    ]
    title = table.title.lower()
    statements = {
        "--unit": hints.unit,
        "the header": name,
        "its cells": in_cells,
        "its column of units": " ".join(beside),
        "the title": next((title[title.find(word) :][:30] for word in ("depth", "unit") if word in title), ""),
    }
    for source, statement in statements.items():
        if unit := names.length_unit(statement or ""):
            series.notes.append(f"depths are in {unit}, by {source}")
            return names.METRES_IN[unit]
    known = np.abs(series.values[np.isfinite(series.values) & (series.values != 0)])
    if len(known) and np.median(known) > 100 and (known == known.round()).all():
        raise InputError(
            f"the depths are whole numbers around {np.median(known):.0f}, in no stated unit; give --unit {_UNITS}"
        )
    series.notes.append(
        "no unit is stated, so depths are taken as metres; if they are not, give --unit ft, cm or fathoms"
    )
    return 1.0


def _downward(series: Series, hints: Hints) -> int:
    below, above = int((series.values < 0).sum()), int((series.values > 0).sum())
    if hints.positive is None and min(below, above) > (below + above) / 4:
        raise InputError(
            f"{below:,} depths are negative and {above:,} positive; say which way they count with --positive down "
            "or --positive up, or map them as they are with --quantity elevation"
        )
    if hints.positive == "up" or (hints.positive is None and below > above):
        series.notes.append(
            "depths are written negative, and were turned to positive down; --positive down keeps their sign"
        )
        return -1
    return 1
