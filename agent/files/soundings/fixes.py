"""What the readers of logs share: rows gathered by kind, and the vehicle's position at a reading's time."""

from array import array
from collections import defaultdict
from collections.abc import Mapping
from math import nan
from typing import Any

import numpy as np

from agent.arrays import Array
from agent.errors import InputError
from agent.files.series import Series, unit_of
from agent.files.soundings.hints import Hints
from agent.files.soundings.table import check_rows
from agent.files.text import quoted
from agent.flags import Flag

NO_SOUNDER = "check that a downward rangefinder was set up in the autopilot"


class Records:
    """Rows of four numbers, by kind. Readings are time, value, confidence and flags; fixes are time, east and north."""

    def __init__(self) -> None:
        self._rows: dict[Any, array[float]] = defaultdict(lambda: array("d"))

    def add(self, kind: Any, time_s: float, first: float, second: float = nan, flags: int = 0) -> None:
        self._rows[kind].extend((time_s, first, second, flags))
        check_rows(len(self._rows[kind]) // 4)

    def of(self, name: str) -> dict[Any, Array]:
        """By sender or instance, the fullest first."""
        found = {kind[1]: np.frombuffer(rows).reshape(-1, 4) for kind, rows in self._rows.items() if kind[0] == name}
        return dict(sorted(found.items(), key=lambda entry: -len(entry[1])))


def one_sounder(found: Mapping[str, Array], wanted: str | None, kind: str, notes: list[str]) -> str:
    """Two sounders have two drafts, so they are never pooled. Of those that mostly work, the first is taken."""
    good = {
        name: rows[(rows[:, 1] != 0) & np.isfinite(rows[:, 1]) & (rows[:, 3] == 0), 1] for name, rows in found.items()
    }
    if wanted is not None:
        if wanted.upper() not in found:
            raise InputError(f"it has no {kind} {quoted(wanted)}; give --sounder {' or '.join(found)}")
        return wanted.upper()
    # One that is stuck on a value is as dead as one that gives none.
    worth = {
        name: len(values) if len(values) and np.ptp(values) else len(values) / 100 for name, values in good.items()
    }
    chosen = next(name for name in found if 2 * worth[name] >= max(worth.values()))
    for name, values in good.items():
        if name != chosen:
            gives = (
                f"{len(values):,} readings of {values.min():g} to {values.max():g}" if len(values) else "no readings"
            )
            notes.append(
                f"{kind} {chosen} is used, and not a second {kind}, {name}, with {gives}; --sounder {name} takes that"
            )
    return chosen


def logged_series(quantity: str, readings: Array, position: Array, hints: Hints, notes: list[str]) -> Series:
    time_s, values, confidence, flags = readings.T
    series = Series(quantity, unit_of(quantity), position, values, flags.astype(int), time_s=time_s, notes=notes)
    series.flag(confidence < hints.min_confidence, Flag.LOW_CONFIDENCE)
    if np.isfinite(confidence).any():
        notes.append(f"a confidence below {hints.min_confidence:g} % is set aside; --min-confidence N changes that")
    return series


def positions_at(times: Array, fixes: Array) -> Array:
    """`fixes` are rows of time, longitude and latitude, with NaN where the fix was lost. Gaps are not bridged."""
    fixes = fixes[np.argsort(fixes[:, 0], kind="stable")]
    fixes[(fixes[:, 1] == 0) & (fixes[:, 2] == 0), 1:] = np.nan
    fixes[np.isfinite(fixes[:, 1]), 1] = np.unwrap(fixes[np.isfinite(fixes[:, 1]), 1], period=360)
    if len(fixes) < 2:
        return np.full((len(times), 2), np.nan)
    steps = np.diff(fixes[:, 0])
    usual = float(np.median(steps[steps > 0])) if steps.any() else 0.0
    after = np.searchsorted(fixes[:, 0], times).clip(1, len(fixes) - 1)
    placed = (steps[after - 1] <= 10 * usual) & (fixes[0, 0] - usual <= times) & (times <= fixes[-1, 0] + usual)
    position = np.column_stack([np.interp(times, fixes[:, 0], fixes[:, axis]) for axis in (1, 2)])
    return np.where(placed[:, None], position, np.nan)
