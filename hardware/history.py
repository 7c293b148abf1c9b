"""Where the vehicle was at any moment of the last minute and a half."""

import math
from bisect import bisect_left
from collections import deque
from typing import NamedTuple, TypeVar

_KEPT = 900
_LONGEST_GAP_S = 3.0
_LONGEST_RECKONING_S = 1.5
METRES_A_DEGREE = 111_320.0


class Fix(NamedTuple):
    time_s: float
    lat: float
    lon: float
    alt_m: float
    """Above sea level."""
    height_m: float
    """Above home."""
    north_mps: float
    east_mps: float
    fix_type: int
    in_doubt: bool = False
    """The position that was reported has jumped."""
    steps: int = 0
    """How many jumps have been accepted so far. Between fixes that differ in this, the distance was not driven."""

    @property
    def speed_mps(self) -> float:
        return math.hypot(self.north_mps, self.east_mps)


class Attitude(NamedTuple):
    time_s: float
    roll_rad: float
    pitch_rad: float
    yaw_rad: float


Timed = TypeVar("Timed", Fix, Attitude)


def _around(series: deque[Timed], time_s: float) -> tuple[Timed, Timed, float] | None:
    """The entries either side of a time, and how far it lies from the first to the second."""
    if not series or time_s < series[0].time_s:
        return None
    if time_s >= series[-1].time_s:
        return (series[-1], series[-1], 0.0) if time_s - series[-1].time_s <= _LONGEST_RECKONING_S else None
    index = len(series) - 1
    if series[-2].time_s > time_s:
        index = max(bisect_left(series, time_s, key=lambda entry: entry.time_s), 1)
    before, after = series[index - 1], series[index]
    gap_s = after.time_s - before.time_s
    return (before, after, (time_s - before.time_s) / gap_s) if gap_s <= _LONGEST_GAP_S else None


def _turn(start: float, end: float, share: float, circle: float) -> float:
    return math.remainder(start + share * math.remainder(end - start, circle), circle)


class History:
    """Holds 3D fixes only, as they were reported, so a time in a gap has no position."""

    def __init__(self) -> None:
        self.fixes: deque[Fix] = deque(maxlen=_KEPT)
        self.attitudes: deque[Attitude] = deque(maxlen=_KEPT)

    def add_fix(self, fix: Fix) -> None:
        if not self.fixes or fix.time_s > self.fixes[-1].time_s:
            self.fixes.append(fix)

    def add_attitude(self, attitude: Attitude) -> None:
        if not self.attitudes or attitude.time_s > self.attitudes[-1].time_s:
            self.attitudes.append(attitude)

    def fix_at(self, time_s: float) -> Fix | None:
        """Interpolated; just after the last fix, reckoned from its velocity."""
        if (found := _around(self.fixes, time_s)) is None:
            return None
        before, after, share = found
        if before is after:
            degrees = (time_s - before.time_s) / METRES_A_DEGREE
            lon = before.lon + degrees * before.east_mps / math.cos(math.radians(before.lat))
            return before._replace(time_s=time_s, lat=before.lat + degrees * before.north_mps, lon=lon)
        lat, _, alt, height, north, east = (a + share * (b - a) for a, b in zip(before[1:7], after[1:7], strict=True))
        lon = _turn(before.lon, after.lon, share, 360)
        in_doubt = before.in_doubt or after.in_doubt or before.steps != after.steps
        fix_type = min(before.fix_type, after.fix_type)
        return Fix(time_s, lat, lon, alt, height, north, east, fix_type, in_doubt, after.steps)

    def attitude_at(self, time_s: float) -> Attitude | None:
        if (found := _around(self.attitudes, time_s)) is None:
            return None
        before, after, share = found
        return Attitude(time_s, *(_turn(a, b, share, math.tau) for a, b in zip(before[1:], after[1:], strict=True)))
