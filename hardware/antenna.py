"""Where the GPS antenna is, against the position that the autopilot reports."""

import math
from collections import deque

from hardware.mav import Message

OFFSET_NAMES = {
    "ArduPilot": ("GPS_POS1_", "GPS1_POS_"),  # up to 4.5, and from 4.6
    "PX4": ("EKF2_GPS_POS_", "SENS_GPS0_OFF"),
}
_AXES = "XYZ"
_LARGEST_M = 20.0
_AVERAGED_S, _STALE_S = 3.0, 8.0


class Antenna:
    def __init__(self) -> None:
        self._offsets_m: dict[str, float] = {}
        self._rises: deque[tuple[float, float]] = deque(maxlen=50)

    @property
    def offset_m(self) -> tuple[float, float, float]:
        """Forward, right and down from the autopilot's origin."""
        x, y, z = (self._offsets_m.get(axis, 0.0) for axis in _AXES)
        return x, y, z

    def unanswered(self, firmware: str) -> list[str]:
        """Parameters to ask for."""
        return [stem + axis for stem in OFFSET_NAMES[firmware] for axis in _AXES if axis not in self._offsets_m]

    def hear_parameter(self, message: Message) -> None:
        stem, axis = str(message.param_id)[:-1], str(message.param_id)[-1:]
        if any(stem in stems for stems in OFFSET_NAMES.values()) and abs(message.param_value) < _LARGEST_M:
            self._offsets_m[axis] = round(message.param_value, 4)

    def hear_rtk_height(self, time_s: float, above_reported_m: float) -> None:
        if math.isfinite(above_reported_m):
            self._rises.append((time_s, above_reported_m))

    def rtk_rise_m(self, time_s: float) -> float | None:
        """Of the receiver's own height over the reported one. That keeps the heave, and this takes out its drift."""
        if not self._rises or abs(time_s - self._rises[-1][0]) > _STALE_S:
            return None
        recent = [rise_m for when_s, rise_m in self._rises if 0 <= self._rises[-1][0] - when_s <= _AVERAGED_S]
        return sum(recent) / len(recent)
