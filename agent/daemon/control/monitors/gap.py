"""Watches for track that is driven with no readings."""

from agent.arrays import Array
from agent.geo import length
from agent.route.trail import Trail

_NOTICED_WITHIN_S = 5.0
_WORTH_REPEATING_M = 20.0
_FAILED_AFTER_S = 120.0


class GapMonitor:
    def __init__(self, trail: Trail) -> None:
        self._trail = trail
        self._blind_since_s: float | None = None
        self._blind_s = 0.0
        self._looked_s: float | None = None

    @property
    def has_failed(self) -> bool:
        """A stray echo now and then does not start the count afresh: it runs down only as fast as it ran up."""
        return self._blind_s > _FAILED_AFTER_S and self._blind_since_s is not None

    def update(self, now: float, position: Array, *, blind: bool) -> Array | None:
        """When the sensor recovers: the track that was driven blind, from its end back to its beginning."""
        seconds, self._looked_s = 0.0 if self._looked_s is None else min(now - self._looked_s, 2.0), now
        self._blind_s = min(max(self._blind_s + (seconds if blind else -seconds), 0.0), _FAILED_AFTER_S + 1)
        since_s = self._blind_since_s
        self._blind_since_s = (now if since_s is None else since_s) if blind else None
        if blind or since_s is None:
            return None
        gap = self._trail.way_back(position, since_s=since_s - _NOTICED_WITHIN_S)
        return gap if length(gap) > _WORTH_REPEATING_M else None

    def forget(self) -> None:
        self._blind_s, self._blind_since_s = 0.0, None
