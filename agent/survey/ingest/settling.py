"""When a dipped probe has caught up with the water."""

from collections import deque

_MIN_READINGS = 3


class Settling:
    """Settled once the readings of a whole `window_s` lie within `tolerance` of each other."""

    def __init__(self, tolerance: float, window_s: float) -> None:
        self.tolerance, self.window_s = tolerance, window_s
        self._recent: deque[tuple[float, float]] = deque()

    def reset(self) -> None:
        self._recent.clear()

    def add(self, time_s: float, value: float) -> bool:
        recent = self._recent
        recent.append((time_s, value))
        while len(recent) > _MIN_READINGS and time_s - recent[1][0] >= self.window_s:
            recent.popleft()
        if len(recent) < _MIN_READINGS or time_s - recent[0][0] < self.window_s:
            return False
        values = [each for _, each in recent]
        return max(values) - min(values) <= self.tolerance
