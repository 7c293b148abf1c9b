"""The time of each row, from however its dates and clocks are spelled."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import date
from functools import lru_cache
from math import nan

import numpy as np

from agent.arrays import Array
from agent.files.soundings import names
from agent.files.soundings.table import Parser, Table

_DAY_S, _EXCEL_1970 = 86400, 25569
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_CLOCK = re.compile(
    r"(?<![\d:])([01]?\d|2[0-3]):([0-5]\d)(?::([0-6]\d(?:[.,]\d+)?))?(?![\d:.,]) ?(?:([ap])\.?m\.?)? ?"
    r"(?:z|utc|gmt)? ?(?:([-+])(\d\d):?(\d\d)?)?",
    re.IGNORECASE,
)
_ISO = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d(?:\.\d{1,6})?Z?", re.ASCII)


@lru_cache(maxsize=4096)
def _days(text: str) -> tuple[float, float]:
    """Days since 1970, read day first and month first. The two agree where the spelling settles it.

    >>> _days("26 Aug 2021"), _days("08/26/21"), _days("1/2/1970")
    ((18865, 18865), (nan, 18865), (31, 1))
    """
    numbers = re.findall(r"\d+", text)
    month = [str(index) for index, name in enumerate(_MONTHS, 1) if name in text.lower()]
    if len(numbers) == 2 and month:
        day, year = reversed(numbers) if len(numbers[0]) == 4 else numbers
        orders = [(year, month[0], day)] * 2
    elif len(numbers) == 3 and len(numbers[0]) == 4:
        orders = [(numbers[0], numbers[1], numbers[2])] * 2
    elif len(numbers) == 3 and re.search(r"\d([-/.]) ?\d+\1 ?\d", text):
        first, second, year = numbers
        orders = [(year, second, first), (year, second, first) if "." in text else (year, first, second)]
    else:
        return nan, nan
    return _day(*orders[0]), _day(*orders[1])


def _day(year: str, month: str, day: str) -> float:
    try:
        return (date(int(year) + (2000 if len(year) <= 2 else 0), int(month), int(day)) - date(1970, 1, 1)).days
    except (ValueError, OverflowError):
        return nan


def _moment(cell: str) -> tuple[float, float, float]:
    if not (clock := _CLOCK.search(cell := cell[:60])):
        return *_days(cell), nan
    hours, minutes, seconds, half, sign, zone_hours, zone_minutes = clock.groups()
    hour = int(hours) if half is None else int(hours) % 12 + 12 * (half in "pP")
    zone_s = int(f"{sign}1") * (int(zone_hours) * 3600 + int(zone_minutes or 0) * 60) if sign else 0
    second = hour * 3600 + int(minutes) * 60 + float((seconds or "0").replace(",", ".")) - zone_s
    return *_days(f"{cell[: clock.start()]} {cell[clock.end() :]}"), second


def _moments(cells: Sequence[str]) -> Array:
    if all(map(_ISO.fullmatch, cells)):  # as most loggers write them, and ten times as quick
        with suppress(ValueError):
            ticks = np.array([cell.rstrip("Z") for cell in cells], "datetime64[us]").astype(np.int64)
            days, of_day = np.divmod(ticks, _DAY_S * 10**6)
            return np.column_stack([days, days, of_day / 1e6])
    return np.array([_moment(cell) for cell in cells], float).reshape(-1, 3)


def epoch_scale(values: Array) -> float | None:
    """Ticks a second, if these count up from 1970."""
    values = values[values > 0]
    for scale in (1, 1e3, 1e6, 1e9) if len(values) else ():
        steps = np.diff(values)
        # Degrees times 1e7 can be as large as seconds, but they wander both ways.
        steady = scale > 1 or max((steps >= 0).sum(), (steps <= 0).sum()) >= 0.98 * len(steps)
        if 6e8 < np.median(values) / scale < 4.2e9 and steady:
            return scale
    return None


class Clock:
    """Finds the columns that tell the time."""

    def __init__(self, table: Table, taken: Sequence[int] = ()) -> None:
        self.parsers: list[Parser] = []
        self._scale, self._offset_s, self._dated = 1.0, 0.0, False
        self._month_first: bool | None = None
        free = [column for column in range(table.width) if column not in taken]
        named = [
            column
            for column in free
            if column < len(table.names) and names.TIME & set(names.words(table.names[column]))
        ]
        numeric = {
            column: table.number_parser(column)[1](table.cells(column))
            for column in (named if table.names else free[:40])
            if table.is_numeric(column)
        }
        for column, values in numeric.items():
            if scale := epoch_scale(values):
                self.parsers, self._scale, self._dated = [table.number_parser(column)], scale, True
                return
        known = {
            column: np.isfinite(_moments(cells)).mean(axis=0)
            for column in free
            if not table.is_numeric(column) and (cells := table.cells(column)[::5])
        }
        clocks = sorted((column for column in known if known[column][2] > 0.8), key=lambda c: -known[c][:2].max())
        dates = [column for column in [*clocks, *known] if known[column][:2].max() > 0.8]
        self.parsers = [(column, _moments) for column in dict.fromkeys(clocks[:1] + dates[:1]) if clocks]
        heading = " ".join(table.names[column] for column in dates[:1] if column < len(table.names)).lower()
        if order := re.search(r"\b([dm])\1?[-/.]([dm])\2?[-/.]y", heading):
            self._month_first = order[1] == "m"
        for column in () if clocks else (column for column in named if column in numeric):
            own, middle = set(names.words(table.names[column])), np.nanmedian(numeric[column])
            if 30_000 < middle < 70_000 and 0 < np.nanmax(numeric[column]) - np.nanmin(numeric[column]) < 1:
                self._scale, self._offset_s, self._dated = 1 / _DAY_S, -_EXCEL_1970 * _DAY_S, True
            elif own & {"s", "sec", "seconds", "ms", "us"}:
                self._scale = 1e3 if "ms" in own else 1e6 if "us" in own else 1
            else:
                continue
            self.parsers = [table.number_parser(column)]
            break

    def seconds(self, columns: Sequence[Array], notes: list[str]) -> tuple[Array | None, bool]:
        """From what the parsers read: each row's time, and whether it counts from 1970."""
        if not columns:
            return None, False
        if columns[0].ndim == 1:
            return columns[0] / self._scale + self._offset_s, self._dated
        clock_s, (day_first, month_first) = columns[0][:, 2], columns[-1][:, :2].T
        known = [int(np.isfinite(days).sum()) for days in (day_first, month_first)]
        if not max(known):
            return clock_s + _DAY_S * np.r_[0, np.cumsum(np.diff(clock_s) < -_DAY_S / 2)], False
        if known[0] != known[1] or np.array_equal(day_first, month_first, equal_nan=True):
            return clock_s + _DAY_S * (day_first if known[0] > known[1] else month_first), True
        if self._month_first is not None:
            return clock_s + _DAY_S * (month_first if self._month_first else day_first), True
        notes.append("its dates could be day first or month first, so only their order is used; the map is the same")
        days = min(day_first, month_first, key=lambda days: np.nanmax(days) - np.nanmin(days))
        return clock_s + _DAY_S * (days - np.nanmin(days)), False
