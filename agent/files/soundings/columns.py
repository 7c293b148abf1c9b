"""Which column is which: by the user's word, by the header, or else by what the numbers do."""

import re
from dataclasses import dataclass, field
from difflib import get_close_matches

from agent.errors import InputError
from agent.files.soundings import names
from agent.files.soundings.depths import living, sounders_column
from agent.files.soundings.evidence import Evidence
from agent.files.soundings.hints import Hints
from agent.files.soundings.table import Table
from agent.files.text import quoted

_MOST_LISTED = 12


@dataclass
class Columns:
    east: int
    north: int
    value: int
    confidence: int | None = None
    notes: list[str] = field(default_factory=list)


def find_columns(table: Table, hints: Hints) -> Columns:
    notes: list[str] = []
    evidence = Evidence(table, hints, notes)
    value = _column(table, hints.column, "--column") if hints.column else None
    east, north = _named_position(table, hints) or evidence.position(value)
    if value is None:
        free = [column for column in range(table.width) if column not in (east, north)]
        value = _named_value(table, hints, free, notes) if table.names else evidence.value(east, north)
    if len({east, north, value}) < 3:
        raise InputError("the value, the latitude and the longitude must be three different columns; check the flags")
    confidence = [column for column in names.columns_named(table.names, names.CONFIDENCE) if column != value]
    return Columns(east, north, value, next(iter(confidence), None), notes)


def _listed(table: Table, columns: list[int]) -> str:
    more = f" and {len(columns) - _MOST_LISTED} more" if len(columns) > _MOST_LISTED else ""
    return ", ".join(table.called(column) for column in columns[:_MOST_LISTED]) + more


def _column(table: Table, given: str, flag: str) -> int:
    if re.fullmatch(r"[0-9]{1,4}", given) and 1 <= int(given) <= table.width:
        return int(given) - 1
    wanted = names.words(given)
    found = [index for index, name in enumerate(table.names) if name == given.strip()]
    found = found or [index for index, name in enumerate(table.names) if names.words(name) == wanted]
    found = found or [
        index for index, name in enumerate(table.names) if wanted and set(wanted) <= set(names.words(name))
    ]
    if len(found) == 1:
        return found[0]
    if found:
        raise InputError(f"{flag} {quoted(given)} could be {_listed(table, found)}; give the whole name or the number")
    near = get_close_matches(given, table.names, n=1)
    mend = (
        f"did you mean {quoted(near[0])}?"
        if near
        else f"give a name from its header, or a number from 1 to {table.width}"
    )
    raise InputError(f"{flag} {quoted(given)} names none of its columns; {mend}")


def _named_position(table: Table, hints: Hints) -> tuple[int, int] | None:
    if hints.lat_column and hints.lon_column:
        return _column(table, hints.lon_column, "--lon-column"), _column(table, hints.lat_column, "--lat-column")
    if hints.lat_column or hints.lon_column:
        raise InputError("give --lat-column and --lon-column together")
    pairs = [(names.LONGITUDE, names.LATITUDE), (names.EAST, names.NORTH)]
    for pair in reversed(pairs) if hints.local else pairs:
        east, north = (names.plainest(table.names, meanings) for meanings in pair)
        if len(east) == len(north) == 1 and east != north:
            return east[0], north[0]
        if east and north and east != north:
            raise InputError(
                f"the position could be in {_listed(table, sorted(east + north))}; "
                "choose with --lat-column NAME --lon-column NAME"
            )
    lon, lat = (names.plainest(table.names, meanings) for meanings in pairs[0])
    if bool(lon) != bool(lat):
        raise InputError(
            f"its header has {_listed(table, lon + lat)} and no {'latitude' if lon else 'longitude'}; "
            "add that column, or name both with --lat-column NAME --lon-column NAME"
        )
    return None


def _named_value(table: Table, hints: Hints, free: list[int], notes: list[str]) -> int:
    header = table.names + [""] * (table.width - len(table.names))
    if {"quantity", "value"} <= set(lowered := [name.lower() for name in header]):
        return lowered.index("value")
    # A column that is empty at the top may fill later; one of words never holds readings.
    worded = [column for column in free if table.cells(column) and not table.is_numeric(column)]
    free = [column for column in free if column not in worded]
    if (depths := set(names.depth_columns(header))) and depths <= set(worded) and not hints.quantity:
        first = min(depths)
        raise InputError(
            f"{table.called(first)} holds {quoted(table.cells(first)[0])} and no number; "
            "correct it, or choose another with --column NAME"
        )
    others = [column for column in free if header[column] and not names.HOUSEKEEPING & set(names.words(header[column]))]
    choices = [names.depth_columns(header), names.columns_named(header, names.MAYBE_DEPTH), others]
    if len(others) > 1 and names.columns_named(header, frozenset({"dist"})):
        choices[1] = names.columns_named(header, names.MAYBE_DEPTH - {"dist"})  # as often a distance from something
    if hints.quantity and hints.quantity != "depth":
        # One that is plainly of another quantity is never taken for it.
        if hints.quantity in names.QUANTITIES.keys() - {"elevation"}:
            others = [c for c in others if names.quantity_of(header[c])[0] not in (*names.QUANTITIES, "depth")]
        choices = [[column for column in free if names.quantity_of(header[column])[0] == hints.quantity], others]
    elif names.is_lowrances(header):
        choices[0] = names.plainest(header, names.DEPTH)
    for choice in choices:
        found = [column for column in choice if column in free]
        if len(found) > 1 and choice is not others:
            found = living(table, found, notes)
        if len(found) == 1 or (found and _one_depth_in_several_units(table, found)):
            best = min(found, key=lambda column: names.METRES_IN.get(names.length_unit(header[column]) or "") != 1)
            rivals = [c for c in names.columns_named(header, names.MAYBE_DEPTH) if c in free and c not in choice]
            is_depth = best in names.depth_columns(header)
            return sounders_column(table, best, rivals, notes) if is_depth and rivals else best
        if found:
            what = hints.quantity or ("value to map" if choice is others else "depth")
            raise InputError(
                f"the {what} could be {_listed(table, found)}; choose it, or any other, with --column NAME"
            )
    raise InputError(
        f"no column beside the position holds {hints.quantity or 'readings'}: it has "
        f"{_listed(table, list(range(table.width)))}; name one with --column NAME"
    )


def _one_depth_in_several_units(table: Table, columns: list[int]) -> bool:
    stems = {tuple(word for word in names.words(table.names[c]) if word not in names.METRES_IN) for c in columns}
    units = {names.METRES_IN.get(names.length_unit(table.names[column]) or "") for column in columns}
    return len(stems) == 1 and len(units - {None}) == len(columns)
