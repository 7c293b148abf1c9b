"""What Leadline makes of a file, in figures."""

from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from agent.errors import InputError
from agent.files.areas import Outline, is_area_file, read_area
from agent.files.areas.outline import OnlyPoints
from agent.files.crs import CRS_MEND
from agent.files.series import Series
from agent.files.soundings import Hints, is_survey, read_soundings
from agent.files.soundings.gpx import has_gpx_readings
from agent.files.soundings.table import Progress
from agent.flags import Flag
from agent.results.sheets import utc_text
from hardware.sensors import UNITS, read_log

_LARGEST_SERIAL_LOG_BYTES = 16 * 2**20


def inspect_file(
    path: Path, hints: Hints, part: int | None = None, progress: Progress = lambda share: None
) -> dict[str, Any]:
    if not is_survey(path) and is_area_file(path) and not (hints.layer or has_gpx_readings(path)):
        with suppress(OnlyPoints):
            return _of_area(read_area(path, hints.crs, part=part))
    try:
        series = read_soundings(path, hints, progress)
    except InputError:
        if figures := _serial_log(path, hints):
            return figures
        raise
    figures = describe(series)
    if short := np.count_nonzero(series.flags & Flag.VEGETATION):
        figures["warnings"].append(f"{short:,} pings came back short, from weed; leadline map shows where.")
    if series.crs is None and not hints.local:
        figures["notes"].append(f"the positions are projected and not degrees; to map them, {CRS_MEND}")
    if "readings" in series.as_written:  # a serial log, whose range is given as the sensor sent it
        return figures | {"kind": "serial log"} | dict(figures.pop("as_written"))
    return figures


def _of_area(outline: Outline) -> dict[str, Any]:
    west, south, east, north = outline.polygon.bounds
    return {
        "kind": "area",
        "area_m2": round(outline.area_m2, 1),
        "holes": outline.holes,
        "vertices": len(outline.polygon.exterior.coords) - 1,
        "latitude": _span(np.array([south, north])),
        "longitude": _span(np.array([west, east])),
        "home": outline.home and [round(degrees, 7) for degrees in outline.home],
        "notes": outline.notes,
        "warnings": [],
    }


def describe(series: Series) -> dict[str, Any]:
    valid, kept = series.valid, series.kept
    low, high = _span(series.values[valid]) or (None, None)
    figures = {
        "kind": "samples",
        "quantity": series.quantity,
        "unit": series.unit,
        "rows": len(series.values),
        "valid": int(valid.sum()),
        "min": low,
        "max": high,
        "mean": round(float(series.values[valid].mean()), 7) if valid.any() else None,
        "kept": int(kept.sum()),
        "kept_range": _span(series.values[kept]),
        "set_aside": series.set_aside(),
        "as_written": series.as_written,
    }
    placed = series.position[valid]
    names = ("longitude", "latitude") if series.crs and series.crs.is_geographic else ("x", "y")
    figures |= {names[1]: _span(placed[:, 1]), names[0]: _span(placed[:, 0])}
    if series.dated and series.time_s is not None:
        figures["times"] = [
            utc_text(seconds)[:19] for seconds in _span(series.time_s[np.isfinite(series.time_s)]) or ()
        ]
    return figures | {"notes": [*series.notes], "warnings": [*series.doubts, *series.warnings]}


def _span(values: Any) -> list[float] | None:
    return [float(f"{end:.12g}") for end in (values.min(), values.max())] if len(values) else None


def _serial_log(path: Path, hints: Hints) -> dict[str, Any] | None:
    """A capture of a sensor's own port, which has readings and no positions."""
    readings = read_log(path) if path.is_file() and path.stat().st_size <= _LARGEST_SERIAL_LOG_BYTES else []
    quantity = hints.quantity or (readings[0].quantity if readings else "")
    values = np.array([reading.value for reading in readings if reading.quantity == quantity])
    if not (span := _span(values)):
        return None
    figures = {
        "quantity": quantity,
        "unit": UNITS.get(quantity, ""),
        "readings": len(values),
        "min": span[0],
        "max": span[1],
    }
    return {"kind": "serial log", **figures, "notes": ["it holds no positions, so it cannot be mapped"], "warnings": []}
