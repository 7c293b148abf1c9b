"""Soundings from the .sl2 and .sl3 sonar logs of Lowrance, Simrad and B&G plotters.

The maker publishes no description. This follows the one that the Open Sounder project keeps.
"""

import mmap
import struct
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from agent.arrays import Array
from agent.errors import InputError
from agent.files import limits
from agent.files.crs import WGS84
from agent.files.series import Series, unit_of
from agent.files.soundings.fixes import Records, positions_at
from agent.files.soundings.hints import Hints
from agent.files.soundings.table import Progress
from agent.files.text import open_bytes

_POLAR_RADIUS_M, _FOOT_M, _HEADER_BYTES = 6_356_752.3142, 0.3048, 8
_NEW_TEMPERATURE, _NEW_FIX = 0x04, 0x10  # set only in the frame that follows a new measurement
_FIX_EVERY_S = 0.5  # its positions are in whole metres, so more would add only steps
_CHANNELS = ("primary", "secondary", "downscan", "left sidescan", "right sidescan", "sidescan")
_FRAMES = {2: struct.Struct("<I24xH2xH26xIf36xfii16xH6xI"), 3: struct.Struct("<I4xH2xH26xI4xf36xfii16xH6xI")}


class _Frame(NamedTuple):
    offset: int
    size: int
    channel: int
    created_s: int
    depth_ft: float
    temperature_c: float
    x: int
    y: int
    flags: int
    time_ms: int


def is_lowrance(head: bytes) -> bool:
    """The first frame says where it is: just after the header."""
    return head[:2] in (b"\2\0", b"\3\0") and head[_HEADER_BYTES : _HEADER_BYTES + 4] == b"\x08\0\0\0"


def degrees_of(mercator: Array) -> Array:
    """Lowrance's positions are Mercator metres on a sphere of the Earth's polar radius."""
    x, y = (mercator / _POLAR_RADIUS_M).T
    return np.column_stack([np.degrees(x), np.degrees(np.arctan(np.sinh(y.clip(-20, 20))))])


def read_lowrance(path: Path, hints: Hints, progress: Progress) -> Series:
    with open_bytes(path, limits.SOUNDINGS_BYTES) as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        records, start_s, unread = _frames(data, progress)
        notes = [f"read as a Lowrance .sl{data[0]} log"]
    quantity = hints.quantity or "depth"
    if not (channels := records.of(quantity)):
        raise InputError(f"this Lowrance log holds no {quantity}; such a log has depth and temperature")
    # Every channel repeats the one depth that the plotter shows.
    time_s, values = channels[min(channels)][:, :2].T
    fixes = records.of("fix").get(0, np.zeros((0, 4)))[:, :3]
    fixes = fixes[np.unique(fixes[:, 0] // _FIX_EVERY_S, return_index=True)[1]]
    position = positions_at(time_s, np.column_stack([fixes[:, 0], degrees_of(fixes[:, 1:])]))
    if len(fixes) == 1:
        position[np.abs(time_s - fixes[0, 0]) < 1] = degrees_of(fixes[:, 1:])
    notes[0] += f", with {quantity} from its {_CHANNELS[min(channels)]} channel"
    if unread:
        notes.append(f"its last {unread:,} bytes are cut short or damaged, and are not read")
    flags, is_dated = np.zeros(len(values), int), start_s is not None
    return Series(
        quantity, unit_of(quantity), position, values, flags, WGS84, time_s + (start_s or 0), is_dated, notes=notes
    )


def _frames(data: Any, progress: Progress) -> tuple[Records, float | None, int]:
    """The readings and fixes; the time since 1970 at which its clock read zero; and the bytes left over."""
    layout, records, at, told, start_s = _FRAMES[data[0]], Records(), _HEADER_BYTES, 0, None
    while at + layout.size <= len(data):
        frame = _Frame(*layout.unpack_from(data, at))
        if frame.offset != at or frame.size < layout.size:
            # Each frame begins with its own place in the file, which finds the next whole one.
            words = np.ndarray(min(len(data) - at - 4, 1 << 17), "<u4", data[at + 1 : at + (1 << 17) + 4], strides=1)
            if not len(found := np.flatnonzero(words == at + 1 + np.arange(len(words)))):
                break
            at += 1 + int(found[0])
            continue
        time_s = frame.time_ms / 1000
        if at == _HEADER_BYTES and 1.1e9 < frame.created_s < 4e9:
            start_s = frame.created_s - time_s
        if frame.channel < len(_CHANNELS):
            records.add(("depth", frame.channel), time_s, round(frame.depth_ft * _FOOT_M, 4))
            if frame.flags & _NEW_TEMPERATURE:
                records.add(("temperature", frame.channel), time_s, round(frame.temperature_c, 3))
            if frame.flags & _NEW_FIX:
                records.add(("fix", 0), time_s, frame.x, frame.y)
        at += frame.size
        if at > told + limits.MIB:
            progress((told := at) / len(data))
    return records, start_s, max(len(data) - at, 0)
