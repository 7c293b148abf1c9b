"""Tells columns that have no names apart by how their numbers behave. Where that settles nothing, it asks."""

from functools import cached_property

import numpy as np
import pyproj

from agent.arrays import Array
from agent.errors import InputError
from agent.files.crs import WGS84
from agent.files.soundings import names
from agent.files.soundings.hints import Hints
from agent.files.soundings.table import Table
from agent.files.soundings.times import Clock, epoch_scale

_ROWS, _COLUMNS = 60_000, 30
_SURVEYED_LATITUDES = (-60, 72)


def _present(values: Array) -> Array:
    return np.asarray(values[np.isfinite(values) & (values != 0)])


def _spread(values: Array) -> float:
    return float(np.ptp(np.quantile(_present(values), [0.05, 0.95])))


def _has_decimals(values: Array, places: int) -> bool:
    scaled = _present(values) * 10 ** (places - 1)
    return bool((np.abs(scaled - np.round(scaled)) > 1e-6).mean() > 0.3)


def _is_smooth(values: Array) -> bool:
    """As a position along a track is, and noise is not."""
    return bool(np.abs(np.diff(_present(values))).mean() < 0.22 * _spread(values)) if _spread(values) else False


def _is_date(values: Array) -> bool:
    """As 260528, 280526 or 20260528."""
    days = np.unique(_present(values))
    is_whole, month = (days == days.round()).all(), days // 100 % 100
    return bool(is_whole and len(days) <= 5 and days.min() > 1e4 and ((month >= 1) & (month <= 12)).all())


def _is_clock(values: Array) -> bool:
    """As 202640. It steps from 59 seconds to the next minute, which no coordinate does."""
    hhmmss = _present(values)
    fits = 0 < hhmmss.min() <= hhmmss.max() < 240000 and (hhmmss % 100 < 60).all() and (hhmmss % 10000 < 6000).all()
    return bool(fits and np.ptp(hhmmss // 100) > 0 and (np.diff(hhmmss) >= 0).mean() > 0.98 and np.median(hhmmss) > 400)


class Evidence:
    def __init__(self, table: Table, hints: Hints, notes: list[str]) -> None:
        self._table, self._hints, self._notes = table, hints, notes
        self._has_gps_clock = False

    @cached_property
    def _everything(self) -> tuple[dict[int, Array], Array | None]:
        table, clock = self._table, Clock(self._table)
        wanted = [c for c in range(min(table.width, _COLUMNS)) if table.is_numeric(c) or not table.cells(c)]
        read = table.read([*map(table.number_parser, wanted), *clock.parsers], _ROWS)
        columns = {column: values for column, values in zip(wanted, read, strict=False) if len(_present(values))}
        if len(columns) > 3:
            stamps = [column for column, values in columns.items() if _is_date(values) or _is_clock(values)]
            self._has_gps_clock = any(_is_clock(columns[column]) for column in stamps)
            columns = {c: values for c, values in columns.items() if c not in stamps and not self._counts(values)}
        return columns, clock.seconds(read[len(wanted) :], [])[0]

    @staticmethod
    def _counts(values: Array) -> bool:
        """Whether it is a clock, a date or a row number."""
        steps = np.diff(values[np.isfinite(values)])
        if epoch_scale(values) and (np.nanmedian(values) > 1.8e9 or np.median(np.abs(steps)) <= 60):
            return True
        rises = len(steps) > 10 and (steps >= 0).all() and (steps > 0).mean() > 0.9
        return bool(rises and np.nanmin(values) < np.nanmax(values) / 2)

    def _described(self, columns: list[int]) -> str:
        ranges = {column: _present(self._everything[0][column]) for column in columns}
        return ", ".join(f"{self._table.called(c)} ({v.min():.9g} to {v.max():.9g})" for c, v in ranges.items())

    def position(self, value: int | None) -> tuple[int, int]:
        columns = {column: values for column, values in self._everything[0].items() if column != value}
        header = self._table.names
        columns = {
            c: values for c, values in columns.items() if c >= len(header) or not names.is_of_readings(header[c])
        }
        size = {column: float(np.median(np.abs(_present(values)))) for column, values in columns.items()}
        spread = {column: _spread(values) for column, values in columns.items()}
        in_metres = self._hints.local or bool(self._hints.crs and self._hints.crs.is_projected)
        places = 5 if header else 3  # under names that do not say so, it takes more to be believed
        degrees = [c for c in columns if size[c] <= 360 and spread[c] < 2 and _has_decimals(columns[c], places)]
        degrees.sort(key=lambda column: spread[column])
        placed = [column for column in (0, 1) if column in degrees and _has_decimals(columns[column], 4)]
        if len(placed) == 2 and not in_metres and self._is_deeper() and size[0] <= 90:
            return self._ordered_degrees(0, 1, 1.0)
        if len(degrees) > 2 and len(smooth := [column for column in degrees if _is_smooth(columns[column])]) >= 2:
            degrees = smooth
        large = [column for column in columns if 1e4 < size[column] <= 1.8e9 and spread[column] < size[column]]
        if len(large) > 2:
            large = [column for column in large if (np.diff(_present(columns[column])) < 0).any()]
        if (
            len(degrees) >= 2
            and not self._hints.local
            and all(spread[c] > 10 * spread[degrees[1]] for c in degrees[2:])
        ):
            return self._ordered_degrees(min(degrees[:2]), max(degrees[:2]), 1.0)
        if len(large) == 2 and not in_metres and max(size[column] for column in large) > 2e7:
            return self._ordered_degrees(large[0], large[1], 1e-7)
        if len(large) == 2:
            return self._ordered_metres(large[0], large[1])
        if in_metres and len(columns) + (value is not None) == 3:
            return self._ordered_metres(*list(columns)[:2])
        if header:
            raise InputError(
                "it has no latitude or longitude column in its header; export it again with the GPS's positions, "
                "or name their columns with --lat-column NAME --lon-column NAME"
            )
        raise InputError(
            f"nothing says which columns hold the position, of {self._described(list(columns)) or 'its columns'}; "
            "name them with --lat-column N --lon-column N"
        )

    def _middles(self, *columns: int) -> list[float]:
        return [float(np.median(_present(self._everything[0][column]))) for column in columns]

    def _ordered_metres(self, first: int, second: int) -> tuple[int, int]:
        (a, b), crs = self._middles(first, second), self._hints.crs
        swapped = crs is None and not self._hints.local and 1e5 < b < 9e5 and a > 2e6
        if crs is not None and crs.area_of_use is not None:
            west, south, east, north = crs.area_of_use.bounds
            lon, lat = pyproj.Transformer.from_crs(crs, WGS84, always_xy=True).transform([a, b], [b, a])
            fits = [west - 3 < x < east + 3 and south - 3 < y < north + 3 for x, y in zip(lon, lat, strict=True)]
            swapped = fits == [False, True]
        east_column, north_column = (second, first) if swapped else (first, second)
        self._notes.append(
            f"no header names x and y; if they are the other way round, give "
            f"--lat-column {east_column + 1} --lon-column {north_column + 1}"
        )
        return east_column, north_column

    def _ordered_degrees(self, first: int, second: int, scale: float) -> tuple[int, int]:
        middle = dict(zip((first, second), np.array(self._middles(first, second)) * scale, strict=True))
        orders = [(second, first), (first, second)]  # as longitude, latitude
        if len(possible := [order for order in orders if abs(middle[order[1]]) <= 90]) < 2:
            return (possible or orders)[0]
        verdicts = []
        if near := self._hints.near:
            close = [(x, y) for x, y in orders if np.hypot(middle[y] - near[0], middle[x] - near[1]) < 1]
            verdicts.append((close, "that puts the data near the area"))
        misfit = {order: min(self._speed_misfits(*order).values(), default=np.inf) for order in orders}
        best = min(misfit.values())
        verdicts += [
            (orders[:1] * ((first, second) == (0, 1) and self._is_deeper()), "a Deeper sonar writes it that way"),
            ([order for order in orders if best < 0.3 and misfit[order] < 1.15 * best], "its speed column agrees"),
            (
                [order for order in orders if _SURVEYED_LATITUDES[0] < middle[order[1]] < _SURVEYED_LATITUDES[1]],
                "the other way round it would lie near a pole",
            ),
            (orders[:1] * (self._has_gps_clock and second == first + 1), "a logger with a GPS's clock writes it first"),
        ]
        for left, why in verdicts:
            if len(left) == 1:
                east, north = left[0]
                self._notes.append(
                    f"column {north + 1} is taken as the latitude, since {why}; "
                    f"if it is not, give --lat-column {east + 1} --lon-column {north + 1}"
                )
                return east, north
        raise InputError(
            f"nothing says whether latitude or longitude comes first in {middle[first]:.5f}, {middle[second]:.5f}; "
            f"give --lat-column {first + 1} --lon-column {second + 1} if it is latitude, "
            f"or else --lat-column {second + 1} --lon-column {first + 1}"
        )

    def _is_deeper(self) -> bool:
        """Latitude, longitude, depth, perhaps temperature, and milliseconds since 1970."""
        last = self._table.width - 1
        if self._table.names or last not in (3, 4):
            return False
        return epoch_scale(self._table.number_parser(last)[1](self._table.cells(last))) == 1e3

    def _speed_misfits(self, east: int, north: int) -> dict[int, float]:
        """For each other column, how far it is from being the speed that the positions show, in any unit."""
        columns, time_s = self._everything
        lon, lat = columns[east], columns[north]
        rows = np.flatnonzero(np.isfinite(lon * lat) & (lon * lat != 0))
        if len(rows) < 100:
            return {}
        middle_lat = self._middles(north)[0]
        shrink = np.cos(np.radians(middle_lat if abs(middle_lat) <= 90 else middle_lat / 1e7))
        before, at, after = rows[:-4], rows[2:-2], rows[4:]
        moved = np.hypot((lon[after] - lon[before]) * shrink, lat[after] - lat[before])
        speed = moved / np.maximum(after - before if time_s is None else time_s[after] - time_s[before], 1e-3)
        misfits = {}
        for column in columns.keys() - {east, north}:
            told = columns[column][at]
            both = (told > 0) & (speed > 0)
            if (
                both.sum() > 50
                and np.ptp(told[both])
                and np.corrcoef(told[both].argsort().argsort(), speed[both].argsort().argsort())[0, 1] > 0.7
            ):
                ratios = np.log(told[both] / speed[both])
                misfits[column] = float(np.median(np.abs(ratios - np.median(ratios))))
        return misfits

    def value(self, east: int, north: int) -> int:
        columns = {column: values for column, values in self._everything[0].items() if column not in (east, north)}
        if len(columns) == 1:
            return next(iter(columns))
        speeds = self._speed_misfits(east, north)
        if (east, north) == (1, 0) and 2 in columns and self._is_deeper() and speeds.get(2, 1.0) >= 0.3:
            self._notes.append("column 3 is taken as the depth, as a Deeper sonar writes it; --column N takes another")
            return 2
        looks = {column: self._looks(values, speeds.get(column, 1.0)) for column, values in columns.items()}
        left = [column for column in columns if not looks[column]]
        if len(left) != 1:
            choices = self._described(left or list(columns)) or "no column"
            raise InputError(f"it has no header, and the depth could be {choices}; choose with --column N")
        others = ", ".join(f"column {column + 1} {look}" for column, look in looks.items() if look)
        self._notes.append(f"column {left[0] + 1} is taken as the depth, since {others}; --column N takes another")
        return left[0]

    @staticmethod
    def _looks(values: Array, speed_misfit: float) -> str:
        """What shows that a column is no depth, if anything does."""
        middle = float(np.median(_present(values)))
        if speed_misfit < 0.3:
            return "follows the speed"
        if not np.ptp(_present(values)):
            return "never changes"
        if not _has_decimals(values, 1) and 0 < np.nanmax(values) <= 100:
            return "holds only small whole numbers"
        if 0 < middle < 40 and _spread(values) < 0.05 * middle and not _has_decimals(values, 2):
            return "is as steady as a temperature"
        return ""
