"""How far a boat goes on before it has stopped, and so how fast it may go over a bed that can rise."""

import math
from typing import NamedTuple

STEEPEST_BANK = 0.25
"""The slope that it is sure to stop on."""
CREEP_MPS = 0.4
"""Any slower, and a boat loses its steering."""
FISH_S = 0.7
"""A fish is passed sooner, so it takes this long to tell a bank from one."""
_BRAKING_MPS2, _GENTLY_MPS2 = 0.5, 0.3
_ORDER_S = 1.0  # for the link, and for the thrusters to reverse
_NOTICED_AFTER_M = 0.5
_HULL_SHARE = 0.5  # of the least depth, which is taken to be twice the draft


class Stopping(NamedTuple):
    lag_s: float = _ORDER_S
    braking_mps2: float = _BRAKING_MPS2

    @classmethod
    def unwarned(cls, ping_s: float, latency_s: float) -> "Stopping":
        """From where a flat bed begins to rise, which must first be noticed."""
        return cls(_ORDER_S + latency_s + FISH_S + max(ping_s, FISH_S))

    @classmethod
    def gently(cls) -> "Stopping":
        return cls(2 * _ORDER_S, _GENTLY_MPS2)

    def distance_m(self, speed_mps: float) -> float:
        """
        >>> Stopping().distance_m(1.5)
        3.75
        """
        return speed_mps * self.lag_s + speed_mps**2 / (2 * self.braking_mps2)

    def speed_within(self, room_m: float) -> float:
        """
        >>> Stopping().speed_within(3.75)
        1.5
        """
        braking = self.braking_mps2
        return braking * (math.sqrt(self.lag_s**2 + 2 * max(room_m, 0.0) / braking) - self.lag_s)

    def speed_over(self, depth_m: float, min_depth_m: float) -> float:
        """At which it would stop short of the ground, were the steepest bank to begin here."""
        return self.speed_within((depth_m - _HULL_SHARE * min_depth_m) / STEEPEST_BANK - _NOTICED_AFTER_M)

    def depth_for(self, speed_mps: float, min_depth_m: float) -> float:
        """In less water than this, the speed is too high."""
        return _HULL_SHARE * min_depth_m + STEEPEST_BANK * (self.distance_m(speed_mps) + _NOTICED_AFTER_M)
