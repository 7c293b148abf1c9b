"""Water level through time, from a gauge's or a tide table's file."""

import csv
import re
from bisect import bisect_left
from collections import Counter
from dataclasses import dataclass
from datetime import datetime
from math import isfinite
from typing import NamedTuple, Self

from agent.errors import InputError, suggest
from agent.files import limits
from agent.files.soundings import names
from agent.files.soundings.numbers import decimal_mark, is_number, split_number
from agent.files.text import quoted, read_text
from agent.profile.sensors import WaterLevelSettings
from agent.survey.ingest.stamps import STAMP, date_order, moment, zone_named, zone_stated

MAX_BYTES = 16 * limits.MIB
_MAX_LINE = 2000
_HELD_S = 600.0
"""How long the first and the last level still hold."""
_USGS_GAUGE_HEIGHT_FT = "00065"
_LEVEL = {
    "level",
    "stage",
    "height",
    "tide",
    "prediction",
    "elevation",
    "wl",
    "pegel",
    "wasserstand",
    "niveau",
    "nivel",
}
_NO_READING = {-999.0, -9999.0, -99999.0, -999999.0, -999.9, -999.99, -99.99, -99.999, 9999.0, 9999.99, 99999.0}


class _Row(NamedTuple):
    line: int
    stamp: re.Match[str]
    cells: list[str]
    """With the stamp's own left empty."""


class _Unclear(Exception):
    pass


@dataclass(frozen=True)
class Gauge:
    times_s: list[float]
    levels_m: list[float]
    max_gap_s: float

    @classmethod
    def read(cls, settings: WaterLevelSettings) -> Self:
        assert settings.file is not None
        lines = read_text(settings.file, MAX_BYTES).split("\n")
        try:
            rows, header, title = _table(lines)
            column = _level_column(rows, header, settings.column)
            levels = _levels_m(rows, column, header, title, settings)
            series = _series(rows, levels, settings.timezone or zone_stated(" ".join(header) or title, title), settings)
        except (_Unclear, csv.Error) as error:
            raise InputError(f"{settings.file}: {error}") from error
        return cls(sorted(series), [series[time_s] for time_s in sorted(series)], settings.max_gap_min * 60)

    def level_m(self, utc_s: float) -> float | None:
        times, levels = self.times_s, self.levels_m
        index = bisect_left(times, utc_s)
        if 0 < index < len(times) and (gap_s := times[index] - times[index - 1]) <= self.max_gap_s:
            return levels[index] - (levels[index] - levels[index - 1]) * (times[index] - utc_s) / gap_s
        nearest = min(max(index - 1, 0), min(index, len(times) - 1), key=lambda at: abs(times[at] - utc_s))
        return levels[nearest] if abs(times[nearest] - utc_s) <= _HELD_S else None


def _split(line: str, separator: str) -> list[str]:
    cells = line.split() if separator == " " else next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    return [cell.strip() for cell in cells]


def _separator(stamp: re.Match[str]) -> str:
    """Whatever stands next to the time, so that a decimal comma is not taken for one."""
    beside = stamp.string[stamp.end() :].lstrip('" ')[:1] or stamp.string[: stamp.start()].rstrip('" ')[-1:]
    return beside if beside in ("\t", ";", "|", ",") else " "


def _cells(stamp: re.Match[str], separator: str) -> list[str]:
    before, after = stamp.string[: stamp.start()], stamp.string[stamp.end() :]
    in_one_cell = before.count('"') % 2 and '"' not in stamp[0]
    spanned = 0 if in_one_cell else len(stamp[0].split()) - 1 if separator == " " else stamp[0].count(separator)
    blank = ('"' + separator + '"' if before.count('"') % 2 else separator).join("@" * (spanned + 1))
    return ["" if cell == "@" else cell for cell in _split(before + blank + after, separator)]


def _table(lines: list[str]) -> tuple[list[_Row], list[str], str]:
    """The rows, the columns' headings if there are any, and all the text above the rows."""
    found = ((number, STAMP.search(line[:_MAX_LINE])) for number, line in enumerate(lines, 1) if line[:1] != "#")
    stamps = [(number, stamp) for number, stamp in found if stamp]
    if not stamps:
        raise _Unclear("no row has a date and a time; write rows such as 2026-05-06 12:00,1.25")
    beside = Counter(_separator(stamp) for _, stamp in stamps[-200:])
    separator = max(beside, key=lambda each: beside[each] / (4 if each == " " else 1))  # a title has spaces too
    rows = [_Row(number, stamp, _cells(stamp, separator)) for number, stamp in stamps]
    width = Counter(len(row.cells) for row in rows[-200:]).most_common(1)[0][0]
    # A title or a footer may hold a date too, but after words.
    place = Counter(row.cells.index("") for row in rows[-200:] if "" in row.cells).most_common(1) or [(0, 0)]
    rows = [row for row in rows if row.cells[place[0][0] : place[0][0] + 1] == [""]] or rows
    if wide := next((row for row in rows if any(row.cells[width:])), None):
        raise _Unclear(
            f"line {wide.line} has more cells than the others; put a decimal comma in quotes, or use a point"
        )
    rows = [row._replace(cells=(row.cells + [""] * width)[:width]) for row in rows]

    above = [line[:_MAX_LINE] for line in lines[: rows[0].line - 1] if line.strip(' \t,;|"')]
    header = [""] * width
    for line in reversed(above[-2:]):  # a row of units may stand under the names
        if any(header) and not any(cell.strip("()[]").lower() in names.METRES_IN for cell in header):
            break
        cells = _split(line.lstrip("# "), separator)
        if len(cells) < width or any(cells[width:]):
            break
        if not all(re.fullmatch(r"\d+[sdn]", cell) for cell in cells):  # USGS's row of formats
            header = [f"{upper} {lower}".strip() for upper, lower in zip(cells, header, strict=False)]
    return rows, header if any(header) else [], " ".join(above[-60:])


def _level_column(rows: list[_Row], header: list[str], wanted: str | None) -> int:
    sample, width = rows[:: len(rows) // 200 + 1], len(rows[0].cells)
    if wanted is not None:
        if wanted.isdecimal() and 0 < int(wanted) <= width:
            return int(wanted) - 1
        if wanted.casefold() in (folded := [name.casefold() for name in header]):
            return folded.index(wanted.casefold())
        hint = suggest(wanted, header) if header else f"it has no headings, so give a number from 1 to {width}"
        raise _Unclear(f"it has no column {quoted(wanted)}; {hint}")
    numeric = [column for column in range(width) if any(is_number(row.cells[column]) for row in sample)]
    named = [c for c in numeric if header and {*_LEVEL, _USGS_GAUGE_HEIGHT_FT} & set(names.words(header[c]))]
    if len(choices := named or numeric) == 1:
        return choices[0]
    if not choices:
        raise _Unclear(
            f"line {rows[0].line} and those below it have no level; write rows such as 2026-05-06 12:00,1.25"
        )
    listed = " or ".join(quoted(header[column]) if header else f"column {column + 1}" for column in choices[:8])
    raise _Unclear(f"the level could be {listed}; set water_level.column")


def _levels_m(
    rows: list[_Row], column: int, header: list[str], title: str, settings: WaterLevelSettings
) -> list[float]:
    """NaN where the gauge gave none."""
    cells, heading = [row.cells[column] for row in rows], header[column] if header else ""
    sample = [cell for cell in cells if cell][:200]
    # Beside a header, not the unit of some figure in the title, such as the gauge's height.
    words = re.findall(r"[a-z]+", re.sub(r"\d ?[a-z]+", "", title.lower()) if header else title.lower())
    words = [word for word in words if word not in names.words(" ".join(header))]
    in_title = {names.METRES_IN[word]: word for word in words if word in names.METRES_IN}
    said = re.search(r"\b(?:units?|einheit|(?:heights?|levels?) (?:are )?in)\W{1,4}([a-z]+)", title.lower())
    unit = (
        settings.unit
        or names.length_unit(heading)
        or names.length_unit(" ".join(sample[:5]))
        or ("ft" if _USGS_GAUGE_HEIGHT_FT in names.words(heading) else None)
        or (names.length_unit(said[1]) if said else None)
        or (next(iter(in_title.values())) if len(in_title) == 1 else None)
    )
    if unit is None:
        raise _Unclear('it does not say the unit of its levels; set water_level.unit to "m", "cm", "mm" or "ft"')
    metres = names.METRES_IN[unit]
    mark = decimal_mark(sample) or ("," if metres > 0.1 and any("," in cell for cell in sample) else ".")
    numbers = [split_number(cell, mark)[0] for cell in cells]
    for row, cell, number in zip(rows, cells, numbers, strict=True):
        # A word such as "Ice", or a spreadsheet's error, is a gap. A mistyped number is not.
        if not isfinite(number) and re.match(r"[^#]*\d", cell):
            raise _Unclear(f"line {row.line}: {quoted(cell)} is not a plain number; correct it, or leave it empty")
    return [float("nan") if number in _NO_READING else number * metres for number in numbers]


def _series(
    rows: list[_Row], levels: list[float], name: str | None, settings: WaterLevelSettings
) -> dict[float, float]:
    """`name` is the time zone's."""
    order = settings.date_order or date_order([row.stamp for row in rows])
    if order is None:
        raise _Unclear(
            f"line {rows[0].line}: {quoted(rows[0].stamp['date'])} could be day first or month first; "
            'set water_level.date_order to "dmy" or "mdy"'
        )
    moments: list[tuple[datetime, float, int]] = []
    for row, level_m in zip(rows, levels, strict=True):
        try:
            when = moment(row.stamp, order, zone_named(name) if name else None)
        except (ValueError, OverflowError) as error:
            raise _Unclear(
                f"line {row.line}: {quoted(row.stamp[0])} is not a date and time; correct that row"
            ) from error
        if when.tzinfo is None:
            raise _Unclear(
                f'line {row.line}: its time has no time zone; set water_level.timezone, as "UTC" or "+02:00"'
            )
        moments.append((when, level_m, row.line))
    if moments[0][0] > moments[-1][0]:
        moments.reverse()
    series: dict[float, float] = {}
    for when, level_m, line in moments:
        # When the clocks go back, an hour comes twice.
        time_s = when.replace(fold=int(when.timestamp() in series)).timestamp()
        if isfinite(level_m) and isfinite(series.get(time_s, level_m)) and series.get(time_s, level_m) != level_m:
            raise _Unclear(f"line {line} gives a second level for its time; keep the rows of one gauge only")
        if isfinite(level_m) or time_s not in series:
            series[time_s] = level_m
    if not any(map(isfinite, series.values())):
        raise _Unclear("its level column holds no number; set water_level.column")
    return {time_s: level_m for time_s, level_m in series.items() if isfinite(level_m)}
