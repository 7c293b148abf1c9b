"""Readings as CSV that a spreadsheet opens safely."""

import csv
from collections.abc import Iterable, Iterator, Sequence
from datetime import UTC, datetime
from functools import lru_cache
from pathlib import Path

import numpy as np

from agent.files.atomic import replacing
from agent.files.series import Series, reason, unit_of
from agent.files.text import printable
from agent.geo import Frame
from agent.results.units import METRIC, Units
from agent.survey import Store

_YEAR_3000_S = 3.25e10
_RAW_COLUMNS = (
    "id time_s utc vehicle sensor quantity unit latitude longitude value raw flags reasons confidence noise_sd "
    "antenna_lat antenna_lon antenna_alt_m roll_rad pitch_rad yaw_rad north_mps east_mps fix_type detail"
)


@lru_cache(maxsize=1024)
def inert(text: str) -> str:
    """Text that a spreadsheet will not run as a formula, even where it splits cells at semicolons.

    >>> inert("=1+1"), inert("ping"), inert("a;@b")
    ("'=1+1", 'ping', "a;'@b")
    """
    pieces = printable(text).split(";")
    return ";".join(f"'{piece}" if piece.lstrip(' "').startswith(tuple("=+-@")) else piece for piece in pieces)


def utc_text(seconds: float | None) -> str:
    if seconds is None or not 0 <= seconds < _YEAR_3000_S:
        return ""
    return datetime.fromtimestamp(round(seconds, 3), UTC).isoformat(timespec="milliseconds")[:-6] + "Z"


def _cell(number: float | None, form: str = ".7g") -> str:
    return "" if number is None or number != number else format(number, form)


def write_sheet(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    with replacing(path) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(map(inert, header))
        writer.writerows(rows)


def write_raw(path: Path, store: Store) -> None:
    """Every stored reading, as received and as corrected, with its flags."""
    unit, reasons = lru_cache(unit_of), lru_cache(reason)
    rows = (
        (
            key,
            _cell(row.time_s, ".3f"),
            utc_text(row.utc_s),
            *map(inert, (row.vehicle, row.sensor, row.quantity, unit(row.quantity))),
            *(_cell(degrees, ".8f") for degrees in (row.lat, row.lon)),
            *map(_cell, (row.value, row.raw)),
            row.flags,
            reasons(row.flags) if row.flags else "",
            *map(_cell, (row.confidence, row.noise_sd)),
            *(_cell(degrees, ".8f") for degrees in (row.antenna_lat, row.antenna_lon)),
            *map(_cell, (row.antenna_alt_m, row.roll_rad, row.pitch_rad, row.yaw_rad, row.north_mps, row.east_mps)),
            row.fix_type,
            inert(row.detail or ""),
        )
        for key, row in store.samples()
    )
    write_sheet(path, _RAW_COLUMNS.split(), rows)


def write_cleaned(path: Path, series: Series, frame: Frame | None, units: Units = METRIC) -> None:
    """The readings that the map rests on, with their place in degrees and in the map's own plane."""
    kept = np.flatnonzero(series.kept)
    xy = series.placed_in(frame)
    name = f"{series.quantity} ({units.name(series.unit)})" if series.unit else series.quantity
    header = [*(["latitude", "longitude"] if frame else []), "x", "y", name]
    forms = [*([".8f"] * 2 if frame else []), ".3f", ".3f", ".7g"]
    if series.time_s is not None:
        header, forms = [*header, "unix_time_s" if series.dated else "time_s"], [*forms, ".3f"]

    def rows() -> Iterator[list[str]]:
        for batch in np.array_split(kept, len(kept) // 10_000 + 1):
            columns = [frame.to_latlon(xy[batch]), frame.to_native(xy[batch])] if frame else [xy[batch]]
            columns.append(series.values[batch] / units.size(series.unit))
            columns += [] if series.time_s is None else [series.time_s[batch]]
            yield from (list(map(_cell, row, forms)) for row in np.column_stack(columns).tolist())

    write_sheet(path, header, rows())
