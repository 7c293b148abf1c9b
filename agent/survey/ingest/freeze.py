"""Tells a sensor that repeats itself from water that does not change."""

from collections import deque
from itertools import pairwise
from math import gcd, log

from hardware.sensors import Reading

_HISTORY, _MIN_HISTORY = 100, 10
_MIN_JITTER = 0.4
"""Share of steps that reverse the one before. Pure noise gives 2/3; a bed gives far less."""
_MIN_JITTER_ON_A_SLOPE = 0.5
_MIN_CHANGING = 0.6
_CHANCE = 1e-6
_MIN_STILL_S = 2.0


class FreezeWatch:
    """A freeze is a measurement counter that stands, or noise that vanishes while the vehicle moves.

    Over a flat bed a noisy sensor still jitters, and a quiet or coarse one never did, so neither looks frozen.
    """

    def __init__(self) -> None:
        self._steps: deque[float] = deque(maxlen=_HISTORY)
        self._last: Reading | None = None
        self._changed_s = self._counted_s = 0.0
        self._repeats, self._needed = 0, float("inf")
        self.frozen = False
        """Long enough for a warning."""

    def add(self, reading: Reading, now: float, moving: bool) -> bool:
        """Whether this reading is stale."""
        last, self._last = self._last, reading
        recounted = bool(reading.sequence) and reading == last
        if not recounted:
            self._counted_s = now
        if last is None or (reading.value, reading.confidence) != (last.value, last.confidence):
            if last is not None and not self.frozen:
                self._steps.extend([0.0] * min(self._repeats, _HISTORY) + [reading.value - last.value])
            self._repeats, self._changed_s = 0, now
        elif moving:
            if self._repeats == 0:
                self._needed = self._unlikely_run()
            self._repeats += 1
        stuck = self._repeats >= max(self._needed, 1) and now - self._changed_s >= _MIN_STILL_S
        self.frozen = stuck or now - self._counted_s >= _MIN_STILL_S
        return recounted or stuck

    def _unlikely_run(self) -> float:
        """How many repeats in a row this sensor's noise would hardly ever give."""
        steps = list(self._steps)
        if len(steps) < _MIN_HISTORY or not _jitters(steps[-2 * _MIN_HISTORY :]):
            return float("inf")
        return log(_CHANCE) / log((steps.count(0.0) + 0.5) / (len(steps) + 1))


def _reversals(steps: list[float]) -> float:
    return sum(a * b < 0 for a, b in pairwise(steps)) / (len(steps) - 1)


def _jitters(steps: list[float]) -> bool:
    changes = [step for step in steps if step]
    if len(changes) >= _MIN_CHANGING * len(steps) and _reversals(changes) >= _MIN_JITTER:
        return True
    # On a slope the steps all go one way, and the noise shows in their sizes. Rounding alone is not noise.
    resolution = gcd(*(round(step * 1e6) for step in steps)) / 1e6
    bends = [b - a if abs(b - a) > 1.5 * resolution else 0.0 for a, b in pairwise(steps)]
    return _reversals(bends) >= _MIN_JITTER_ON_A_SLOPE
