"""Soundings from an NMEA 0183 log, placed between the fixes before and after them."""

import re
from array import array
from collections import defaultdict
from math import nan
from pathlib import Path

import numpy as np

from agent.errors import InputError
from agent.files.series import Series, unit_of
from agent.files.soundings.fixes import positions_at
from agent.files.soundings.hints import Hints
from agent.files.soundings.table import Progress, check_rows, count_rows_first, lines_of
from hardware.sensors import Sentence, reading_of, split_sentence
from hardware.sensors.nmea import DEPTH_SENTENCES

# The places of the time, the latitude and the status among a sentence's fields.
_FIXES = {"GGA": (0, 1, 5), "RMC": (0, 2, 1), "GLL": (4, 0, 5), "GNS": (0, 1, 5)}
_WANTED = re.compile(rf"\$..(?:{'|'.join([*_FIXES, *DEPTH_SENTENCES, 'MTW'])}),")
_LONGEST_GAP_S = 15


def is_nmea(head: str) -> bool:
    return len(re.findall(r"[$!][A-Z][A-Z0-9]{4},", head)) > max(head.count("\n") / 5, 0)


def _fix(sentence: Sentence) -> tuple[float, float, float]:
    """Seconds of the day, longitude and latitude."""
    clock, place, status = _FIXES[sentence.kind]
    fields = sentence.fields + [""] * 6
    hhmmss, lat, lon = (nan if (n := sentence.number(index)) is None else n for index in (clock, place, place + 2))
    if fields[status] in ("V", "0") or set(fields[status]) == {"N"}:
        lat = lon = nan
    return (
        hhmmss // 10000 * 3600 + hhmmss // 100 % 100 * 60 + hhmmss % 100,
        (lon // 100 + lon % 100 / 60) * (-1 if fields[place + 3] == "W" else 1),
        (lat // 100 + lat % 100 / 60) * (-1 if fields[place + 1] == "S" else 1),
    )


def read_nmea(path: Path, hints: Hints, checksums: bool, progress: Progress) -> Series:
    rows: dict[str, array[float]] = defaultdict(lambda: array("d"))
    damaged = count = 0
    count_rows_first(path, lambda lines: len(_WANTED.findall("\n".join(lines))))
    for _, line in lines_of(path, progress):
        if not _WANTED.search(line):
            continue
        check_rows(count := count + 1)
        if (sentence := split_sentence(line[-1000:], require_checksum=checksums)) is None:
            damaged += 1
        elif sentence.kind in _FIXES:
            rows[f"{sentence.talker}{sentence.kind}"].extend((count, *_fix(sentence)))
        elif sentence.kind in (*DEPTH_SENTENCES, "MTW"):
            reading = reading_of(sentence)
            rows[sentence.kind].extend((count, reading.value, reading.detail.get("draft_m", 0), 0) if reading else ())
    tables = {kind: np.frombuffer(cells).reshape(-1, 4) for kind, cells in rows.items() if cells}
    quantity = hints.quantity or (
        "depth" if tables.keys() & set(DEPTH_SENTENCES) or "MTW" not in tables else "temperature"
    )
    kinds = [kind for kind in {"depth": DEPTH_SENTENCES, "temperature": ("MTW",)}.get(quantity, ()) if kind in tables]
    if not kinds:
        raise InputError(
            f"this NMEA log holds no {quantity}; have the sounder send DPT, DBT or DBS, and MTW for temperature"
        )
    # One kind only, or every ping would count twice.
    kind = next(kind for kind in kinds if 2 * len(tables[kind]) >= max(len(tables[other]) for other in kinds))
    order, values, draft_m, _ = tables[kind].T
    notes = [f"read as an NMEA log, with {quantity} from {kind}"]
    position, time_s = np.full((len(values), 2), nan), None
    if sources := [name for name in tables if name[2:] in _FIXES]:
        source = max(sources, key=lambda name: np.isfinite(tables[name][:, 2]).sum())
        fixes, notes[0] = tables[source], f"{notes[0]} and positions from {source}"
        position = positions_at(order, fixes[:, [0, 2, 3]])
        if np.isfinite(fixes[:, 1]).all():
            clock_s = np.unwrap(fixes[:, 1], period=86400)
            time_s = np.interp(order, fixes[:, 0], clock_s)
            steps_s = np.abs(np.diff(clock_s, prepend=clock_s[0], append=clock_s[-1]))
            position[steps_s[np.searchsorted(fixes[:, 0], order)] > max(_LONGEST_GAP_S, 5 * np.median(steps_s))] = nan
    if draft_m.any():
        notes.append(f"the map adds the draft of {np.median(draft_m):g} m that DPT states")
    if damaged:
        notes.append(f"sentences skipped for a bad checksum: {damaged:,}")
    written = {"readings": len(values), "min": float(values.min()), "max": float(values.max())}
    corrected = np.where(values > 0, values + draft_m, values)
    flags = np.zeros(len(values), int)
    return Series(
        quantity, unit_of(quantity), position, corrected, flags, time_s=time_s, notes=notes, as_written=written
    )
