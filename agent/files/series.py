"""One quantity's readings as arrays, whichever file they came from."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyproj

from agent.arrays import Array, Indices, Mask, is_placed
from agent.files.crs import WGS84
from agent.flags import Flag
from agent.geo import Frame
from hardware.sensors import UNITS


@dataclass
class Series:
    """Every row is here, in the order measured. One that is set aside has a flag, or NaN for its value."""

    quantity: str
    unit: str
    position: Array
    """Rows of (longitude, latitude) or (x, y), in `crs`."""
    values: Array
    flags: Indices
    crs: pyproj.CRS | None = WGS84
    time_s: Array | None = None
    dated: bool = False
    """Whether `time_s` counts from 1970."""
    noise_sd: Array | None = None
    source: Indices | None = None
    """For each row, an index into `sources`: which sensor on which vehicle."""
    sources: list[str] = field(default_factory=lambda: [""])
    notes: list[str] = field(default_factory=list)
    as_written: dict[str, Any] = field(default_factory=dict)
    """The column's name and range before any change of unit or sign."""
    from_trace: Mask | None = None
    """Depths that the echo trace showed beyond the reading in the next row."""
    warnings: list[str] = field(default_factory=list)
    """Sentences for whoever relies on its map."""
    utc_s: Array | None = None
    """Beside a survey's own `time_s`, the GPS's time of each row."""
    fix_type: int | None = None
    """MAVLink's number for the kind of GPS fix that 95 % of the readings had, or bettered."""
    doubts: list[str] = field(default_factory=list)
    """Warnings that the file may have been misunderstood."""

    @property
    def valid(self) -> Mask:
        """Rows with a position and a value. A depth that is flagged for being zero or less is none."""
        present = (self.values > 0) | self.kept if self.quantity == "depth" else np.isfinite(self.values)
        return np.asarray(present & is_placed(self.position) & (self.flags & Flag.NO_FIX == 0))

    @property
    def kept(self) -> Mask:
        return self.kept_but_for(0)

    def kept_but_for(self, flags: int) -> Mask:
        usable = np.isfinite(self.values) & is_placed(self.position)
        return np.asarray((self.flags & ~flags == 0) & usable)

    def moments_s(self) -> tuple[Array | None, bool]:
        """Each row's time by the best clock that there is, and whether that counts from 1970."""
        if self.utc_s is not None and len(self.utc_s) and np.isfinite(self.utc_s).mean() > 0.9:
            return self.utc_s, True
        return self.time_s, self.dated

    def flag(self, rows: Mask | np.bool_, flag: Flag) -> None:
        self.flags[rows] |= int(flag)

    def set_aside(self) -> dict[str, int]:
        """Counts by reason. A row with several reasons counts under its first."""
        flags = self.flags[~self.kept]
        # A short ping may have passed for a spike before the weed around it was known.
        flags = np.where(flags & Flag.VEGETATION, flags & ~Flag.SPIKE, flags)
        firsts, counts = np.unique(flags & -flags, return_counts=True)
        return {reason(int(first)): int(count) for first, count in zip(firsts, counts, strict=True)}

    def by_source(self, rows: Mask) -> list[tuple[str, Indices]]:
        source = np.zeros(len(rows), int) if self.source is None else self.source
        groups = [(name, np.flatnonzero(rows & (source == index))) for index, name in enumerate(self.sources)]
        return [(name, members) for name, members in groups if len(members)]

    def placed_in(self, frame: Frame | None) -> Array:
        if frame is None or self.crs is None:
            return self.position
        if self.crs == frame.crs:
            return frame.from_native(self.position)
        transformer = pyproj.Transformer.from_crs(self.crs, frame.crs, always_xy=True)
        return frame.from_native(np.column_stack(transformer.transform(*self.position.T)))


def reason(flags: int) -> str:
    """Why a row that is not kept was set aside."""
    return ", ".join(Flag(flags).reasons()).replace("no fix", "no position") or "no value"


def unit_of(quantity: str) -> str:
    return UNITS.get(quantity, "")
