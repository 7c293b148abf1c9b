"""Rows of the store as columns of small whole numbers, which compress to about a tenth of their size."""

import math
from collections.abc import Sequence
from decimal import Decimal
from itertools import accumulate
from statistics import median
from typing import Any, get_args, get_type_hints

from agent.survey.record.store import Event, Sample, TrackPoint

KINDS: dict[str, Any] = {"readings": Sample, "track": TrackPoint, "events": Event}
MOST_ROWS = 500
MOST_CHARACTERS = 2000

_DECIMALS = {
    **dict.fromkeys(("lat", "lon", "antenna_lat", "antenna_lon"), 7),
    **dict.fromkeys(("time_s", "utc_s", "roll_rad", "pitch_rad", "yaw_rad", "antenna_alt_m"), 3),
    **dict.fromkeys(("north_mps", "east_mps"), 2),
}
_VALUE_DIGITS = 5
_MOST_DECIMALS = 12
_NOT_SENT = ("vehicle", "origin_id")
_TYPES = {
    table: {"id": (int,)}
    | {name: get_args(hint) or (hint,) for name, hint in get_type_hints(kind).items() if name not in _NOT_SENT}
    for table, kind in KINDS.items()
}


def pack_rows(table: str, rows: Sequence[tuple[int, Any]]) -> dict[str, Any]:
    """A column is left out if empty, one cell if constant, and else a list, or steps in its last decimal place.

    `raw` stays exact. Places keep a centimetre, times a millisecond, and `value` five significant digits.
    """
    columns = {}
    for name, types in _TYPES[table].items():
        cells: list[Any] = [key if name == "id" else getattr(row, name) for key, row in rows]
        if str in types:
            cells = [cell and cell[:MOST_CHARACTERS] for cell in cells]
        else:
            cells = [cell if cell is not None and math.isfinite(cell) else None for cell in cells]
        if name != "id" and len(set(cells)) == 1:
            columns[name] = cells[0]
        elif str in types or (decimals := _decimals(name, [cell for cell in cells if cell is not None])) is None:
            columns[name] = cells
        else:
            columns[name] = {"decimals": decimals, "steps": _steps(cells, decimals)}
    return {name: column for name, column in columns.items() if column is not None}


def unpack_rows(table: str, columns: dict[str, Any]) -> list[tuple[int, Any]]:
    """Raises ValueError unless every cell is of its column's type and range."""
    types = _TYPES[table]
    if columns.keys() - types.keys():
        raise ValueError("an unknown column")
    try:
        ids = _cells(columns["id"], 0)
        cells = {name: _cells(columns.get(name), len(ids)) for name in types}
        if not 0 < len(ids) <= MOST_ROWS or any(len(column) != len(ids) for column in cells.values()):
            raise ValueError("columns of the wrong length")
        for name, column in cells.items():
            if not all(_fits(name, cell, types[name]) for cell in column):
                raise ValueError(f"a bad {name}")
    except (KeyError, TypeError, OverflowError) as error:
        raise ValueError("a column that cannot be read") from error
    if not all(before < key < 2**32 for before, key in zip([0, *ids], ids, strict=False)):
        raise ValueError("ids out of order")
    del cells["id"]
    return [(key, KINDS[table](**{name: column[at] for name, column in cells.items()})) for at, key in enumerate(ids)]


def _decimals(name: str, numbers: list[float]) -> int | None:
    """None for numbers that must stay exact and have no short form."""
    if name in _DECIMALS:
        return _DECIMALS[name]
    most = _MOST_DECIMALS
    if name == "value":
        smallest = min((abs(number) for number in numbers if number), default=1.0)
        typical = min(median(map(abs, numbers)) or smallest, 10 * smallest)
        most = max(_VALUE_DIGITS - 1 - math.floor(math.log10(typical)), 0)
    for decimals in range(min(most, _MOST_DECIMALS) + 1):
        if all(round(number, decimals) == number and abs(number) < 1e15 for number in numbers):
            return decimals
    return most if name == "value" and most <= _MOST_DECIMALS else None


def _steps(cells: list[float | None], decimals: int) -> list[int | None]:
    steps: list[int | None] = []
    last = 0
    for cell in cells:
        whole = last if cell is None else round(Decimal(cell).scaleb(decimals))
        steps.append(None if cell is None else whole - last)
        last = whole
    return steps


def _cells(column: Any, count: int) -> list[Any]:
    if not isinstance(column, dict):
        return column if isinstance(column, list) else [column] * count
    decimals, steps = column["decimals"], column["steps"]
    if type(decimals) is not int or not 0 <= decimals <= _MOST_DECIMALS or not isinstance(steps, list):
        raise ValueError("bad steps")
    sums = zip(steps, accumulate(0 if step is None else step + 0 for step in steps), strict=True)
    return [None if step is None else total / 10**decimals if decimals else total for step, total in sums]


def _fits(name: str, cell: Any, types: tuple[type, ...]) -> bool:
    if type(cell) is int:
        fits = (int in types or float in types) and abs(cell) < 2**62
    else:
        fits = type(cell) in types and (type(cell) is not float or math.isfinite(cell))
    if fits and cell is not None and name.endswith(("lat", "lon")):
        return bool(abs(cell) <= 360)
    return fits and (type(cell) is not str or len(cell) <= MOST_CHARACTERS)
