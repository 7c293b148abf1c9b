"""Soundings from ArduPilot's own log, a .bin."""

import io
import os
from contextlib import closing, redirect_stderr, redirect_stdout
from math import nan
from pathlib import Path
from typing import Any

import numpy as np
from pymavlink import DFReader

from agent.errors import InputError
from agent.files.series import Series
from agent.files.soundings.fixes import NO_SOUNDER, Records, logged_series, positions_at
from agent.files.soundings.hints import Hints
from agent.files.soundings.table import Progress
from agent.survey import Flag

_DOWNWARD, _GOOD, _FIX_2D = 25, 4, 2


def read_dataflash(path: Path, hints: Hints, progress: Progress) -> Series:
    records = Records()
    try:
        _gather(path, records, progress)
    except InputError:
        raise
    except Exception as error:  # the library raises whatever a damaged format record leads it to
        raise InputError("this ArduPilot log is damaged; download it from the autopilot again") from error
    quantity = hints.quantity or "depth"
    # A boat logs each depth with its position in DPTH. Other vehicles, and older ones, have only RFND.
    own, ranged = records.of(f"DPTH {quantity}"), records.of(f"RFND {quantity}")
    if not own and not ranged:
        raise InputError(f"this ArduPilot log holds no {quantity}: no DPTH or RFND message has one; {NO_SOUNDER}")
    instance, readings = next(iter((own or ranged).items()))
    fixes = next(iter((records.of("POS") or records.of("GPS")).values()), np.zeros((0, 4)))
    position = (
        records.of(f"place of {quantity}")[instance][:, 1:3] if own else positions_at(readings[:, 0], fixes[:, :3])
    )
    if own and instance in ranged:
        judged = ranged[instance]
        readings[:, 2] = judged[(np.searchsorted(judged[:, 0], readings[:, 0], "right") - 1).clip(0), 2]
    which = f" of rangefinder {instance + 1}, which has the most" if len(own or ranged) > 1 else ""
    notes = [f"read as an ArduPilot log, with {quantity} from {'DPTH' if own else 'RFND'}{which}"]
    return logged_series(quantity, readings, position, hints, notes)


def _gather(path: Path, records: Records, progress: Progress) -> None:
    with path.open("rb") as file:
        reader = DFReader.DFReader_text if file.read(3) == b"FMT" else DFReader.DFReader_binary
    # The library prints what it finds wrong, and its compiled indexer ends the process there.
    os.environ["PYMAVLINK_FAST_INDEX"] = "0"
    chatter = io.StringIO()
    with redirect_stdout(chatter), redirect_stderr(chatter), closing(reader(str(path), zero_time_base=True)) as log:
        while (message := log.recv_match(type=["DPTH", "RFND", "POS", "GPS"])) is not None:
            _note(records, message.get_type(), message.to_dict())
            progress(log.percent / 100)


def _note(records: Records, kind: str, fields: dict[str, Any]) -> None:
    time_s = fields.get("TimeUS", 0) / 1e6
    instance = fields.get("Inst", fields.get("Instance", fields.get("I", 0)))
    if kind == "DPTH":
        for quantity, value in (("depth", fields["Depth"]), ("temperature", fields.get("Temp") or None)):
            if value is not None:
                records.add((f"DPTH {quantity}", instance), time_s, value)
                records.add((f"place of {quantity}", instance), time_s, fields["Lng"], fields["Lat"])
    elif kind == "RFND" and fields.get("Orient", fields.get("Orient1", _DOWNWARD)) == _DOWNWARD:
        quality, flags = fields.get("Quality", -1), Flag.OUT_OF_RANGE * (fields.get("Stat", _GOOD) != _GOOD)
        distance_m = fields.get("Dist", fields.get("Dist1", nan))
        records.add(("RFND depth", instance), time_s, distance_m, quality if quality >= 0 else nan, flags)
    elif kind in ("POS", "GPS"):
        place = (fields["Lng"], fields["Lat"]) if fields.get("Status", _FIX_2D) >= _FIX_2D else (nan, nan)
        records.add((kind, instance), time_s, *place)
