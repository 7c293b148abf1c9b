"""Soundings from a ground station's telemetry log, a .tlog."""

import mmap
import struct
from collections import defaultdict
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
from agent.files.soundings.table import Progress
from agent.files.text import open_bytes
from agent.flags import Flag
from hardware.mav import mav
from hardware.sensors.rangefinder import MESSAGE_IDS, RangefinderDecoder

_V1, _V2, _STAMP = 0xFE, 0xFD, 8
_WANTED = {
    mav.MAVLINK_MSG_ID_HEARTBEAT,
    mav.MAVLINK_MSG_ID_GPS_RAW_INT,
    mav.MAVLINK_MSG_ID_GLOBAL_POSITION_INT,
    mav.MAVLINK_MSG_ID_RANGEFINDER,
    *MESSAGE_IDS.values(),
}
_AFLOAT = {mav.MAV_TYPE_GROUND_ROVER, mav.MAV_TYPE_SURFACE_BOAT}


def is_tlog(head: bytes) -> bool:
    return len(head) > _STAMP and head[_STAMP] in (_V1, _V2) and head[0] == 0 and head[1] < 0x10


def _messages(data: Any, progress: Progress) -> Iterator[tuple[float, Any]]:
    """Each record is microseconds and one frame. Only the few kinds that matter are decoded."""
    link, at, size, told = mav.MAVLink(None), 0, len(data), 0
    while at + _STAMP + 8 <= size:
        head = data[at : at + _STAMP + 10]
        if not is_tlog(head):
            starts = [data.find(bytes([mark]), at + _STAMP + 1, at + 4096) for mark in (_V1, _V2)]
            at = min((start for start in starts if start > 0), default=at + 4096) - _STAMP
            continue
        newer = head[_STAMP] == _V2
        end = at + _STAMP + head[_STAMP + 1] + (12 + 13 * (head[_STAMP + 2] & 1) if newer else 8)
        if (int.from_bytes(head[_STAMP + 7 :], "little") if newer else head[_STAMP + 5]) in _WANTED:
            try:
                yield int.from_bytes(head[:_STAMP], "big") / 1e6, link.decode(bytearray(data[at + _STAMP : end]))
            except (mav.MAVError, struct.error):
                end = at + 1
        at = end
        if at > told + limits.MIB:
            progress((told := at) / size)


def read_tlog(path: Path, hints: Hints, progress: Progress) -> Series:
    records, flying, lost = Records(), set[int](), set[int]()
    decoders: dict[tuple[int, str], RangefinderDecoder] = defaultdict(RangefinderDecoder)
    with open_bytes(path, limits.SOUNDINGS_BYTES) as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        for time_s, message in _messages(data, progress):
            kind, system = message.get_type(), message.get_srcSystem()
            if kind == "HEARTBEAT" and message.autopilot != mav.MAV_AUTOPILOT_INVALID and message.type not in _AFLOAT:
                flying.add(system)
            elif kind == "GPS_RAW_INT":
                (lost.add if message.fix_type < mav.GPS_FIX_TYPE_2D_FIX else lost.discard)(system)
            elif kind == "GLOBAL_POSITION_INT":
                place = (nan, nan) if system in lost else (message.lon / 1e7, message.lat / 1e7)
                records.add(("fix", system), time_s, *place)
            elif kind == "RANGEFINDER":
                records.add(("plain depth", (system, "1")), time_s, message.distance)
            sounder = system, str(getattr(message, "id", 0) + 1)
            for reading in decoders[sounder].hear(message, time_s):
                flags = Flag.OUT_OF_RANGE * bool(reading.detail.get("out_of_range"))
                records.add((reading.quantity, sounder), time_s, reading.value, reading.confidence or nan, flags)
    quantity, fixes = hints.quantity or "depth", records.of("fix")
    if not (found := records.of(quantity) or records.of(f"plain {quantity}")):
        raise InputError(
            f"this telemetry log holds {sum(map(len, fixes.values())):,} positions and no {quantity}: there is no "
            f"DISTANCE_SENSOR, WATER_DEPTH or RANGEFINDER message with one; {NO_SOUNDER}"
        )
    readings, choices = {}, list[str]()
    afloat = [system for system, _ in found if system not in flying]  # a drone beside the boat measures its height
    for system in dict.fromkeys(afloat or [system for system, _ in found]):
        own = {number: rows for (sender, number), rows in sorted(found.items()) if sender == system}
        readings[system] = own[one_sounder(own, hints.sounder, "rangefinder", choices)]
    # A sounder on a companion computer may speak under a system number of its own.
    fullest = next(iter(fixes.values()), np.zeros((0, 4)))
    position = [positions_at(rows[:, 0], fixes.get(system, fullest)[:, :3]) for system, rows in readings.items()]
    notes = [f"read as a telemetry log, with {quantity} from system {', '.join(map(str, readings))}", *choices]
    if flying & readings.keys():
        notes.append("the vehicle is not a boat, so its rangefinder may give its height and not a depth")
    series = logged_series(quantity, np.vstack(list(readings.values())), np.vstack(position), hints, notes)
    series.source = np.repeat(np.arange(len(readings)), [len(rows) for rows in readings.values()])
    series.sources, series.dated = [f"system {system}" for system in readings], True
    return series
