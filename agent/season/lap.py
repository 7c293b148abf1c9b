"""Records the lap that the pilot drives round the water. It is kept aboard, so the phone may sleep or lose the link."""

import math
from collections.abc import Callable
from typing import Any

from agent.errors import InputError
from agent.files.areas.shapes import GEOD
from agent.runtime.recorder import Recorder
from hardware.history import Fix

_KEY = "lap"
_STEP_M = 2.0
_MOST_POINTS = 20_000
_KEEP_EVERY_S = 5.0


class LapRecorder:
    def __init__(self, recorder: Recorder, kept: Callable[..., Any]) -> None:
        self.points: list[list[float]] | None = kept(_KEY)
        """Latitude and longitude. None while no lap is being driven."""
        lats, lons = ([point[axis] for point in self.points or ()] for axis in (0, 1))
        self.length_m = float(GEOD.line_length(lons, lats)) if self.points else 0.0
        self._recorder, self._kept_s = recorder, -math.inf

    def begin(self, fix: Fix | None) -> None:
        if fix is None:
            raise InputError("a lap needs the boat's position: wait for a GPS fix")
        self.points, self.length_m = [[round(fix.lat, 7), round(fix.lon, 7)]], 0.0
        self.keep()

    def end(self) -> None:
        if self.points is not None:
            self.points, self.length_m = None, 0.0
            self.keep()

    def follow(self, fix: Fix | None, now: float) -> None:
        if not self.points or fix is None or len(self.points) >= _MOST_POINTS:
            return
        lat, lon = self.points[-1]
        if (step_m := GEOD.inv(lon, lat, fix.lon, fix.lat)[2]) >= _STEP_M:
            self.points.append([round(fix.lat, 7), round(fix.lon, 7)])
            self.length_m += step_m
            if abs(now - self._kept_s) >= _KEEP_EVERY_S:
                self._kept_s = now
                self.keep()

    def keep(self) -> None:
        self._recorder.note(**{_KEY: self.points and list(self.points)})
