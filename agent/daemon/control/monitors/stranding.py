"""Watches for a boat that has stopped steering beside a waypoint which it has not reached.

ArduRover does that when a leg ends with the boat off to one side, after a pivot in a current or a jump of its position.
It then keeps its heading, makes no way ahead, and slides with the water.
"""

import cmath
import math

_STILL_MPS, _STEADY_RAD, _FOR_S = 0.25, math.radians(12), 3.0
_ABEAM = math.cos(math.radians(55))
_BESIDE_M = 0.8


class StrandingMonitor:
    def __init__(self) -> None:
        self.is_stranded = False
        self._since: tuple[float, complex] | None = None
        """A time, and the heading then."""

    def forget(self) -> None:
        self.is_stranded, self._since = False, None

    def update(self, now: float, heading: complex, velocity: complex, to_waypoint: complex) -> None:
        is_abeam = abs(to_waypoint) > _BESIDE_M and abs((to_waypoint / heading).real) < _ABEAM * abs(to_waypoint)
        if not is_abeam or abs((velocity / heading).real) > _STILL_MPS:
            self.forget()
            return
        if self._since is None or abs(cmath.phase(heading / self._since[1])) > _STEADY_RAD:
            self._since = now, heading
        self.is_stranded = now - self._since[0] >= _FOR_S
