"""Soundings and other point readings, from whatever logged them. The content decides the format, not the name."""

import re
from pathlib import Path

import numpy as np

from agent.arrays import is_placed
from agent.errors import InputError, suggest
from agent.files import limits
from agent.files.areas.archives import SHAPEFILE, SIDECARS, ZIP, is_workbook
from agent.files.areas.geopackage import SQLITE, is_geopackage
from agent.files.areas.gpx import is_gpx
from agent.files.formats import refuse_known
from agent.files.series import Series
from agent.files.soundings import tabular
from agent.files.soundings.delimited import read_delimited
from agent.files.soundings.hints import Hints
from agent.files.soundings.lowrance import is_lowrance, read_lowrance
from agent.files.soundings.nmea import is_nmea, read_nmea
from agent.files.soundings.table import READABLE, Progress
from agent.files.text import decode, encoding_of, naming, open_bytes, without_page_marks
from agent.flags import Flag

__all__ = ["Hints", "is_survey", "read_soundings"]

_DEEPEST_M = 11_000


def is_survey(path: Path) -> bool:
    return path.is_dir() or ((head := _head(path)).startswith(SQLITE) and not is_geopackage(head))


def read_soundings(path: Path, hints: Hints | None = None, progress: Progress = lambda share: None) -> Series:
    """One quantity, by default the depth in metres, positive down. Rows that are of no use are flagged."""
    with naming(path):
        if is_survey(path):
            return _from_survey(path, hints or Hints())
        series = _read(path, hints or Hints(), progress)
    position = series.position
    nowhere = ~is_placed(position)
    # In a plane of one's own the origin may be a true sample; many rows there are a receiver with no fix.
    at_zero = (position[:, 0] == 0) & (position[:, 1] == 0)
    if series.crs is not None or at_zero.sum() > 1 or np.median(np.abs(position[~nowhere])) > 1e5:
        nowhere |= at_zero
    if series.crs is not None and series.crs.is_geographic:
        nowhere |= ~(np.abs(position) <= (360, 90)).all(axis=1)
    series.flag(nowhere, Flag.NO_FIX)
    if series.quantity == "depth":
        series.flag(series.values == 0, Flag.ZERO)
        series.flag((series.values < 0) | (series.values > _DEEPEST_M), Flag.OUT_OF_RANGE)
    return series


def _head(path: Path) -> bytes:
    with open_bytes(path, limits.SOUNDINGS_BYTES) as file:
        return file.read(1 << 16)


def _read(path: Path, hints: Hints, progress: Progress) -> Series:
    head = _head(path)
    if not head.strip():
        raise InputError("this file is empty; check that the logger was recording")
    is_text = encoding_of(head, whole=False) is not None
    if is_lowrance(head):
        return read_lowrance(path, hints, progress)
    refuse_known(path, head, is_text=is_text)
    if is_workbook(path):
        return tabular.read_workbook(path, hints, progress)
    if head.startswith((ZIP, SHAPEFILE, SQLITE)) or path.suffix.lower() in SIDECARS:
        return tabular.read_points(path, hints, progress)
    # The MAVLink dialect is large, so it loads only for files that need it.
    if head.startswith(b"\xa3\x95\x80") or re.match(rb"FMT, ?128,", head):
        from agent.files.soundings.dataflash import read_dataflash

        return read_dataflash(path, hints, progress)
    text = decode(head, path) if is_text else head.decode("latin-1")
    if not is_text:
        from agent.files.soundings.telemetry import is_tlog, read_tlog

        if is_tlog(head) or path.suffix.lower() == ".tlog":
            return read_tlog(path, hints, progress)
    if is_text and text.lstrip().startswith("<") and is_gpx(text):
        return tabular.read_gpx_readings(path, hints, progress)
    if is_text and re.match(r'\s*(<[?!]|<(\w+:)?kml|(\[\s*)?\{\s*")', without_page_marks(text)) and not is_nmea(text):
        return tabular.read_points(path, hints, progress)
    if is_nmea(text):
        return read_nmea(path, hints, re.search(r"\*[0-9A-F]{2}\s", text) is not None, progress)
    if re.match(r"\s*ncols\s+\d", text, re.IGNORECASE):
        raise InputError("this is a finished grid, with no soundings in it; give the readings that it was made from")
    if is_text:
        return read_delimited(path, hints, progress)
    raise InputError(f"this is not a format that Leadline knows; give {READABLE}")


def _from_survey(path: Path, hints: Hints) -> Series:
    from agent.results.stored import stored_series  # a survey is read like any file, though its store lies above
    from agent.survey import Store

    with Store(path) as store:
        found, main = stored_series(store), store.meta("quantity", "depth")
    if not found:
        raise InputError("this survey holds no readings yet")
    quantity = hints.quantity or hints.column or (main if main in found else next(iter(found)))
    if quantity not in found:
        raise InputError(f"this survey holds no {quantity}: {suggest(quantity, found)}")
    others = ", ".join(sorted(found.keys() - {quantity}))
    found[quantity].notes.append("read as a Leadline survey" + (f"; --quantity gives its {others}" if others else ""))
    return found[quantity]
