"""Soundings from an NMEA 0183 log, placed between the fixes before and after them."""

import re
from array import array
from collections import defaultdict
from math import nan
from pathlib import Path

import numpy as np

from agent.arrays import Array
from agent.errors import InputError
from agent.files.series import Series, unit_of
from agent.files.soundings.fixes import one_sounder, positions_at
from agent.files.soundings.hints import Hints
from agent.files.soundings.table import Progress, check_rows, count_rows_first, lines_of
from hardware.sensors import Sentence, split_sentence
from hardware.sensors.nmea import DEPTH_SENTENCES, readings_of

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


def _best_sentences(tables: dict[str, Array], quantity: str) -> dict[str, str]:
    """One kind for each talker, or every ping would count twice. The best comes first: SD is a sounder itself."""
    ranked = DEPTH_SENTENCES if quantity == "depth" else ("MTW", "XDR")
    counts = {(name[:2], name[2:5]): len(rows) for name, rows in tables.items() if name[6:] == quantity}
    kinds: dict[str, str] = {}
    for talker, kind in sorted(counts, key=lambda each: (ranked.index(each[1]), each[0] != "SD", each[0])):
        if 2 * counts[talker, kind] >= max(count for (own, _), count in counts.items() if own == talker):
            kinds.setdefault(talker, kind)
    return kinds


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
            for reading in readings_of(sentence):
                row = count, reading.value, reading.detail.get("draft_m", 0), 0
                rows[f"{sentence.talker}{sentence.kind} {reading.quantity}"].extend(row)
    tables = {kind: np.frombuffer(cells).reshape(-1, 4) for kind, cells in rows.items() if cells}
    measured = {name[6:] for name in tables}
    quantity = hints.quantity or ("temperature" if measured - {""} == {"temperature"} else "depth")
    if quantity not in measured:
        raise InputError(
            f"this NMEA log holds no {quantity}; have the sounder send DPT, DBT, DBS or DBK, and MTW for temperature"
        )
    kinds, notes = _best_sentences(tables, quantity), list[str]()
    by_talker = {talker: tables[f"{talker}{kind} {quantity}"] for talker, kind in kinds.items()}
    talker = one_sounder(by_talker, hints.sounder, "talker", notes)
    order, values, draft_m, _ = by_talker[talker].T
    notes.insert(0, f"read as an NMEA log, with {quantity} from {kinds[talker]}")
    if kinds[talker] == "DBK":
        notes.append("DBK counts from the keel, so the water is deeper by the boat's draft")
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
