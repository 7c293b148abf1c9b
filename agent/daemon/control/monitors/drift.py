"""How far the current and the wind carry a boat while it pivots, learnt from its heading and its way over the ground.

A boat makes no way sideways, so whatever it does make is drift. Two headings give all of it.
"""

import cmath
import math
from collections import deque
from typing import NamedTuple

import numpy as np

_EVERY_S = 0.5
_USUAL_MPS, _CHANGE_MPS2_A_SECOND = 0.4, 0.002
_NOISE_MPS, _COMPASS_RAD = 0.1, 0.25
_SLOWEST_PIVOT_S = 12.0  # for half a turn, at a BlueBoat's 15 degrees a second
_MEASURED_RAD = math.pi / 2
_MAKING_WAY_MPS = 0.3


class Drift(NamedTuple):
    velocity_mps: complex = 0j
    """East, and north times i."""
    pivot_s: float = _SLOWEST_PIVOT_S
    """For half a turn."""
    is_making_way: bool = True

    @property
    def carried_m(self) -> complex:
        """In half a turn."""
        return self.velocity_mps * self.pivot_s


class DriftMonitor:
    def __init__(self) -> None:
        self._pivot_s, self._is_making_way = _SLOWEST_PIVOT_S, True
        self._drift, self._covariance = np.zeros(2), _USUAL_MPS**2 * np.eye(2)
        self._headings: deque[tuple[float, float]] = deque(maxlen=round(_SLOWEST_PIVOT_S / _EVERY_S))
        """Times, and angles that do not wrap."""

    @property
    def drift(self) -> Drift:
        return Drift(complex(*self._drift), self._pivot_s, self._is_making_way)

    def update(self, now: float, heading: complex, velocity: complex) -> None:
        # Through the water too: one that creeps across a current points well upstream of its track.
        ways = velocity, velocity - complex(*self._drift)
        self._is_making_way = max((way / heading).real for way in ways) > _MAKING_WAY_MPS
        then_s, angle = self._headings[-1] if self._headings else (-math.inf, 0.0)
        if abs(now - then_s) < _EVERY_S:
            return
        aside = np.array([-heading.imag, heading.real])
        self._covariance += _CHANGE_MPS2_A_SECOND * _EVERY_S * np.eye(2)
        spread = self._covariance @ aside
        gain = spread / (aside @ spread + _NOISE_MPS**2 + (_COMPASS_RAD * abs(velocity)) ** 2)
        self._drift += gain * ((velocity / heading).imag - aside @ self._drift)
        self._covariance -= np.outer(gain, spread)
        self._time_the_turn(now, angle + math.remainder(cmath.phase(heading) - angle, math.tau))

    def _time_the_turn(self, now: float, angle: float) -> None:
        for then_s, before in reversed(self._headings):
            if abs(angle - before) >= _MEASURED_RAD:
                took_s = math.pi * abs(now - then_s) / abs(angle - before)
                self._pivot_s = (self._pivot_s + min(took_s, _SLOWEST_PIVOT_S)) / 2
                self._headings.clear()
                break
        self._headings.append((now, angle))
