"""Watches for a vehicle that gets nowhere."""

import math

from agent.arrays import Array

_NEARER_M = 3.0


class ProgressMonitor:
    def __init__(self) -> None:
        self._best: tuple[float, Array, Array] | None = None

    def lose_sight(self) -> None:
        """Time out of touch is no evidence of being stuck."""
        self._best = None

    def stalled_s(self, now: float, position: Array, target: Array | None) -> float:
        """For how long it has come no nearer to its waypoint. `target` is None when it is not meant to move."""
        if target is None:
            self._best = None
            return 0.0
        # Measured from a place, not as a distance to go, since a replan may change the waypoint meanwhile.
        _, mark, aimed_at = self._best = self._best or (now, position, target)
        nearer = math.dist(position, target) < math.dist(mark, target) - _NEARER_M
        if nearer or (math.dist(aimed_at, target) > 1 and math.dist(mark, position) > _NEARER_M):
            self._best = now, position, target
        return now - self._best[0]
