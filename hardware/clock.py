"""Survey time: the autopilot's clock, carried across its reboots. The computer's date is never read."""

import math
import statistics
from collections import deque

_REBOOT_S = 3.0  # a step back that no late packet explains
_JITTER_S = 0.05
STALL_S = 0.5
"""A longer time between two steps of the loop is a stall."""
_CAUGHT_UP_S = 0.25


class Clock:
    """`wall_s` is any steady clock; it only fills in between the autopilot's messages."""

    def __init__(self, wall_s: float, time_s: float = 0.0, boot_s: float | None = None) -> None:
        """To carry on an earlier survey, give the last survey time and the autopilot's uptime at that moment."""
        self.boot_s = boot_s
        self.reboots = 0
        self.round_trip_s = 0.0
        self._offset_s = time_s - (boot_s or 0.0)
        self._anchor = time_s, wall_s
        self._utc_offset_s: float | None = None
        self._round_trips: deque[float] = deque(maxlen=7)
        self._ticked_s: float | None = None
        self._earlier_anchor = self._anchor
        self._ticked_boot_s = boot_s
        self._behind_until_s = -math.inf

    @property
    def is_catching_up(self) -> bool:
        """After a stall, while the messages that come are old ones."""
        return self._ticked_s is not None and self._ticked_s < self._behind_until_s

    @property
    def heard_s(self) -> float:
        """The time of the newest message."""
        return self.survey_time(self.boot_s or 0.0)

    def tick(self, wall_s: float) -> bool:
        """Call it before each reading of the link. Says whether the computer has stalled since the last."""
        has_stalled = self._ticked_s is not None and wall_s - self._ticked_s > STALL_S
        if has_stalled:
            # If it stalled between taking the time and reading the link, the last anchor holds the stall already.
            time_s, at_wall_s = self._earlier_anchor
            self._anchor = max(time_s + wall_s - at_wall_s, self._anchor[0]), wall_s
        is_draining = self.is_catching_up and (self.boot_s or 0.0) - (self._ticked_boot_s or 0.0) > STALL_S
        if has_stalled or is_draining:
            # Not for longer, since a simulation may have stood still as well.
            self._behind_until_s = wall_s + STALL_S
        self._ticked_s, self._ticked_boot_s, self._earlier_anchor = wall_s, self.boot_s, self._anchor
        return has_stalled

    def now(self, wall_s: float) -> float:
        time_s, at_wall_s = self._anchor
        return time_s + wall_s - at_wall_s + self.round_trip_s / 2

    def hear(self, boot_s: float, wall_s: float) -> float:
        """Takes a message's time since boot, and returns its survey time."""
        expected_s = self.now(wall_s) - self.round_trip_s / 2
        if self.boot_s is None or boot_s < self.boot_s - _REBOOT_S:
            self.reboots += self.boot_s is not None
            self._offset_s, self._utc_offset_s, self.boot_s = expected_s - boot_s, None, boot_s
        time_s = boot_s + self._offset_s
        if boot_s >= self.boot_s:
            self.boot_s = boot_s
            # A message that was held up in a queue does not set the clock back.
            if wall_s < self._behind_until_s:
                if expected_s - time_s > _CAUGHT_UP_S:
                    return time_s
                self._behind_until_s = -math.inf
            self._anchor = (expected_s - _JITTER_S / 10 if 0 < expected_s - time_s < _JITTER_S else time_s), wall_s
        return time_s

    def survey_time(self, boot_s: float) -> float:
        return boot_s + self._offset_s

    def time_of(self, stamp_s: float, since_s: float, until_s: float) -> float | None:
        """The survey time of a stamp that counts from the boot or from 1970, if either puts it in this span."""
        for offset_s in self._offset_s, -(self._utc_offset_s or math.inf):
            if since_s <= stamp_s + offset_s <= until_s:
                return stamp_s + offset_s
        return None

    def hear_utc(self, utc_s: float, boot_s: float) -> None:
        self._utc_offset_s = utc_s - self.survey_time(boot_s)

    def hear_round_trip(self, seconds: float) -> None:
        self._round_trips.append(seconds)
        self.round_trip_s = statistics.median_low(self._round_trips)

    def utc(self, time_s: float) -> float | None:
        return None if self._utc_offset_s is None else time_s + self._utc_offset_s
