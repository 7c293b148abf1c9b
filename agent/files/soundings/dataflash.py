"""Soundings from ArduPilot's own log, a .bin."""

import mmap
import struct
from collections.abc import Iterator
from math import nan
from pathlib import Path
from typing import Any

import numpy as np

from agent.errors import InputError
from agent.files import limits
from agent.files.series import Series
from agent.files.soundings.fixes import NO_SOUNDER, Records, logged_series, one_sounder, positions_at
from agent.files.soundings.hints import Hints
from agent.files.soundings.numbers import numbers_in
from agent.files.soundings.table import Progress, lines_of
from agent.files.text import open_bytes
from agent.flags import Flag

_DOWNWARD, _GOOD, _FIX_2D = 25, 4, 2
_KINDS = ("DPTH", "RFND", "POS", "GPS")
_MARK, _FMT, _FMT_LAYOUT = b"\xa3\x95", 128, struct.Struct("<BB4s16s64s")
# ArduPilot's letter for a field: its spelling for `struct`, and its divisor, which is 0 for text.
_FIELDS = {letter: (letter, 1.0) for letter in "bBhHiIqQfd"} | {
    **{"c": ("h", 100.0), "C": ("H", 100.0), "e": ("i", 100.0), "E": ("I", 100.0), "L": ("i", 1e7)},
    **{"M": ("B", 1.0), "g": ("e", 1.0), "n": ("4s", 0.0), "N": ("16s", 0.0), "Z": ("64s", 0.0), "a": ("64s", 0.0)},
}


def read_dataflash(path: Path, hints: Hints, progress: Progress) -> Series:
    records = Records()
    with open_bytes(path, limits.SOUNDINGS_BYTES) as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        for kind, fields in _binary_messages(data, progress) if data[:2] == _MARK else _text_messages(path, progress):
            _note(records, kind, fields)
    quantity = hints.quantity or "depth"
    # A boat logs each depth with its position in DPTH. Other vehicles, and older ones, have only RFND.
    own, ranged = records.of(f"DPTH {quantity}"), records.of(f"RFND {quantity}")
    if not own and not ranged:
        raise InputError(f"this ArduPilot log holds no {quantity}: no DPTH or RFND message has one; {NO_SOUNDER}")
    for instance in own.keys() & ranged.keys():
        judged = ranged[instance]
        own[instance][:, 2] = judged[(np.searchsorted(judged[:, 0], own[instance][:, 0], "right") - 1).clip(0), 2]
    found, notes = dict(sorted((ranged | own).items())), list[str]()
    instance = one_sounder(found, hints.sounder, "rangefinder", notes)
    readings = found[instance]
    if instance in own:
        position = records.of(f"place of {quantity}")[instance][:, 1:3]
    else:
        fixes = next(iter((records.of("POS") or records.of("GPS")).values()), np.zeros((0, 4)))
        position = positions_at(readings[:, 0], fixes[:, :3])
    notes.insert(0, f"read as an ArduPilot log, with {quantity} from {'DPTH' if instance in own else 'RFND'}")
    return logged_series(quantity, readings, position, hints, notes)


def _binary_messages(data: Any, progress: Progress) -> Iterator[tuple[str, dict[str, float]]]:
    """Not by pymavlink's reader: that indexes every record in memory, and never ends on a record of length zero."""
    lengths, at, told = {_FMT: 3 + _FMT_LAYOUT.size}, 0, 0
    wanted: dict[int, tuple[str, struct.Struct, list[str], list[float]] | None] = {}
    while 0 <= (at := data.find(_MARK, at)) < len(data) - 2:
        length = lengths.get(number := data[at + 2], 0)
        # A record counts only if the next begins where it ends: a log's last is often cut short.
        if (
            not length
            or at + length > len(data)
            or data[at + length : at + length + 1] not in (_MARK[:1], b"", b"\0", b"\xff")
        ):
            at += 1
            continue
        if number == _FMT:
            defined, size, *texts = _FMT_LAYOUT.unpack_from(data, at + 3)
            name, letters, columns = (text.partition(b"\0")[0].decode("latin-1") for text in texts)
            if set(letters) <= _FIELDS.keys() and defined != _FMT:
                layout = struct.Struct("<" + "".join(_FIELDS[letter][0] for letter in letters))
                if size == 3 + layout.size:
                    lengths[defined], wanted[defined] = size, None
                    if name in _KINDS:
                        wanted[defined] = name, layout, columns.split(","), [_FIELDS[letter][1] for letter in letters]
        elif form := wanted[number]:
            name, layout, names, scales = form
            cells = zip(names, layout.unpack_from(data, at + 3), scales, strict=False)
            yield name, {column: cell / scale for column, cell, scale in cells if scale}
        at += length
        if at > told + limits.MIB:
            progress((told := at) / len(data))


def _text_messages(path: Path, progress: Progress) -> Iterator[tuple[str, dict[str, float]]]:
    """The same log as Mission Planner converts it, with its numbers scaled already."""
    columns = {}
    for _, line in lines_of(path, progress):
        name, *cells = line.replace(" ", "").split(",")
        if name == "FMT" and len(cells) > 4 and cells[2] in _KINDS:
            columns[cells[2]] = cells[4:]
        elif len(columns.get(name, ())) == len(cells) > 0:
            yield name, dict(zip(columns[name], numbers_in(cells, ".").tolist(), strict=True))


def _note(records: Records, kind: str, fields: dict[str, float]) -> None:
    time_s = fields.get("TimeUS", 0) / 1e6
    instance = f"{fields.get('Inst', fields.get('Instance', fields.get('I', 0))) + 1:g}"
    if kind == "DPTH":
        for quantity, value in (("depth", fields.get("Depth")), ("temperature", fields.get("Temp") or None)):
            if value is not None:
                records.add((f"DPTH {quantity}", instance), time_s, value)
                records.add((f"place of {quantity}", instance), time_s, fields.get("Lng", nan), fields.get("Lat", nan))
    elif kind == "RFND" and fields.get("Orient", fields.get("Orient1", _DOWNWARD)) == _DOWNWARD:
        quality, flags = fields.get("Quality", -1), Flag.OUT_OF_RANGE * (fields.get("Stat", _GOOD) != _GOOD)
        distance_m = fields.get("Dist", fields.get("Dist1", nan))
        records.add(("RFND depth", instance), time_s, distance_m, quality if quality >= 0 else nan, flags)
    elif kind in ("POS", "GPS"):
        place = (
            (fields.get("Lng", nan), fields.get("Lat", nan)) if fields.get("Status", _FIX_2D) >= _FIX_2D else (nan, nan)
        )
        records.add((kind, instance), time_s, *place)
