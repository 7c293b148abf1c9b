"""A vehicle with inertia and a battery, and the controller that steers it along a leg.

Points are complex numbers: east + north × i, in metres from home. The figures follow ArduPilot SITL's motorboat and
quadcopter; the twin-thruster boat is of a BlueBoat's size.
"""

import cmath
import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

_BRAKING_S = 0.55
_BRAKING_DECAY_S = 0.45
_IDLE_W = 2.0
_CELL_VOLTS = 3.3, 3.5, 3.61, 3.68, 3.74, 3.8, 3.87, 3.94, 4.02, 4.1, 4.2  # lithium at rest, at each tenth of charge


class Leg(NamedTuple):
    start: complex
    end: complex
    height_m: float = 0.0
    onward: complex | None = None
    """The waypoint after, if the vehicle is not to stop at this one."""
    short_m: float = 0.0
    """It stalls this far from the end."""


def _limited(value: complex, most: float) -> complex:
    return value if abs(value) <= most else value * most / abs(value)


class Body(ABC):
    flies: bool
    default_speed_mps: float
    leeway: float
    """The share of the wind's speed at which it drifts."""
    _acceleration: float
    _sag_a_watt: float

    def __init__(self, battery_wh: float) -> None:
        self.position = self.velocity = self.current = self.wind = 0j
        self.heading = 1j
        self.height_m = self.climb_mps = self.power_w = self.used_wh = 0.0
        self.battery_wh = battery_wh
        self.drain = 1.0
        """Times the usual consumption."""
        self.stuck = self.aground = False
        self.floats: Callable[[complex], bool] = lambda position: True
        self.held: complex | None = None
        """The velocity of whoever has it in hand."""
        self.cells = 3
        self._braking_s = 0.0

    @staticmethod
    @abstractmethod
    def cruise_w(speed_mps: float) -> float: ...

    @property
    def percent(self) -> float:
        return max(100 * (1 - self.used_wh / self.battery_wh), 0.0)

    @property
    def volts(self) -> float:
        tenth = min(int(self.percent / 10), 9)
        low, high = _CELL_VOLTS[tenth : tenth + 2]
        return self.cells * (low + (high - low) * (self.percent / 10 - tenth)) * (1 - self._sag_a_watt * self.power_w)

    @property
    def drift(self) -> complex:
        return self.current + self.leeway * self.wind

    def restart_leg(self) -> None:
        """ArduPilot plans a restarted leg from rest, so the vehicle brakes first."""
        self._braking_s = _BRAKING_S

    def step(self, dt: float, leg: Leg | None, speed_mps: float) -> None:
        """With no leg the motors are off."""
        leg = leg if self.percent > 0 else None
        wanted = self._wanted_velocity(leg, speed_mps) if leg else 0j
        self._move(dt, wanted, leg)
        self._braking_s = max(self._braking_s - dt, 0.0)
        self.velocity *= not self.stuck
        self.power_w = self.drain * self.cruise_w(abs(self.velocity - self.drift)) if leg else _IDLE_W
        self.aground = self.held is None and not self.floats(self.position + self.velocity * dt)
        self.velocity = self.velocity * (not self.aground) if self.held is None else self.held
        self.position += self.velocity * dt
        self.used_wh += self.power_w * dt / 3600

    def has_reached(self, leg: Leg) -> bool:
        along = leg.end - leg.start
        passed = abs(along) > 0.1 and ((self.position - leg.end) / along).real >= 0
        off_m = abs(self.position - leg.end)
        return abs(self.height_m - leg.height_m) < 0.2 and (off_m < 1.0 or (passed and off_m < 3.0))

    def _wanted_velocity(self, leg: Leg, speed_mps: float) -> complex:
        to_end, along = leg.end - self.position, leg.end - leg.start
        aim, corner_mps = to_end, 0.0
        if abs(along) > 0.1:
            direction = along / abs(along)
            ahead_m = ((self.position - leg.start) / direction).real + max(2.5, 1.2 * speed_mps)
            aim = leg.start + direction * min(max(ahead_m, 0.0), abs(along)) - self.position
            if leg.onward is not None and leg.onward != leg.end:
                turn = abs(cmath.phase((leg.onward - leg.end) / direction))
                corner_mps = speed_mps * self._corner_share(turn)
        left_m = max(abs(to_end) - leg.short_m, 0.0)
        limit_mps = min(math.sqrt(corner_mps**2 + self._acceleration * left_m), corner_mps + 0.8 * left_m)
        return aim / abs(aim) * min(speed_mps, limit_mps) if abs(aim) > 1e-6 else 0j

    def _corner_share(self, turn: float) -> float:
        return max(math.cos(turn / 2) ** (2 if self.flies else 1), 0.1)

    @abstractmethod
    def _move(self, dt: float, wanted: complex, leg: Leg | None) -> None:
        """Changes the velocity toward that wanted over the ground."""


class Boat(Body):
    flies = False
    default_speed_mps = 5.0
    leeway = 0.05
    _acceleration = 1.0
    _sag_a_watt = 2e-4
    _TURN_RADIUS_M = 0.9
    _FASTEST_MPS = 5.5
    _through_mps = 0.0

    @staticmethod
    def cruise_w(speed_mps: float) -> float:
        return 10 + 5.75 * speed_mps**2

    def _move(self, dt: float, wanted: complex, leg: Leg | None) -> None:
        wanted = _limited(wanted - self.drift, self._FASTEST_MPS) if leg else 0j
        error = cmath.phase(wanted / self.heading) if abs(wanted) > 0.05 else 0.0
        most_turn = min(self._through_mps / self._TURN_RADIUS_M, 2.0) * dt
        self.heading *= cmath.rect(1, max(-most_turn, min(most_turn, 3 * error * dt)))
        # It has a rudder, so it must keep some way on to turn.
        target_mps = max(abs(wanted) * max(math.cos(error / 2), 0.0), min(abs(wanted), 0.7))
        if self._braking_s > 0:
            self._through_mps *= math.exp(-dt / _BRAKING_DECAY_S)
        else:
            change = self._acceleration * dt * (1 if leg else 0.3)
            self._through_mps += max(-change, min(change, target_mps - self._through_mps))
        self.velocity = self.heading * self._through_mps + self.drift


class TwinBoat(Boat):
    """Steered by two thrusters. It stops at a corner of more than 45 degrees, and pivots while the water carries it."""

    default_speed_mps = 1.0
    pivot_rate = math.radians(30)
    _acceleration = 0.7
    _FASTEST_MPS = 3.0
    _PIVOT, _ALIGNED, _TURN_RATE = math.radians(45), math.radians(5), math.radians(60)
    _ON_STATION_M = 1.5
    _pivoting = False

    @staticmethod
    def cruise_w(speed_mps: float) -> float:
        return 5 + 14 * math.pow(speed_mps, 2.7)

    def _corner_share(self, turn: float) -> float:
        return 0.0 if turn > self._PIVOT else math.cos(turn)

    def _move(self, dt: float, wanted: complex, leg: Leg | None) -> None:
        wanted = _limited(wanted - self.drift, self._FASTEST_MPS) if leg else 0j
        on_station = leg is None or abs(leg.end - self.position) < self._ON_STATION_M + leg.short_m
        # It holds a place by going astern as readily as ahead.
        way = -1 if on_station and (wanted / self.heading).real < 0 else 1
        error = cmath.phase(way * wanted / self.heading) if abs(wanted) > 0.02 else 0.0
        self._pivoting = not on_station and abs(error) > (self._ALIGNED if self._pivoting else self._PIVOT)
        most_turn = dt * (self.pivot_rate if self._pivoting else self._TURN_RATE)
        self.heading *= cmath.rect(1, max(-most_turn, min(most_turn, error)))
        target_mps = 0.0 if self._pivoting or self._braking_s > 0 else (wanted / self.heading).real
        change = dt * (0.3 if leg is None else 1.0 if abs(target_mps) < abs(self._through_mps) else self._acceleration)
        self._through_mps += max(-change, min(change, target_mps - self._through_mps))
        self.velocity = self.heading * self._through_mps + self.drift


class Copter(Body):
    flies = True
    default_speed_mps = 10.0
    leeway = 1.0
    _acceleration = 2.5
    _sag_a_watt = 1e-4

    @staticmethod
    def cruise_w(speed_mps: float) -> float:
        return 330 + 0.8 * speed_mps**2

    def _move(self, dt: float, wanted: complex, leg: Leg | None) -> None:
        rise_m, run_m = (leg.height_m - self.height_m, abs(leg.end - self.position)) if leg else (0.0, 0.0)
        self.climb_mps = max(-1.5, min(2.0, 1.5 * rise_m)) if leg else -5.0
        if abs(rise_m) > 0.3 and run_m > 1 and self.height_m > 1:
            # A sloping leg is flown as one straight line, no faster than the climb allows.
            wanted = _limited(wanted, (2.0 if rise_m > 0 else 1.5) * run_m / abs(rise_m))
            self.climb_mps = max(-1.5, min(2.0, max(abs(self.velocity), 0.1) * rise_m / run_m))
        self.height_m = max(self.height_m + self.climb_mps * dt, 0.0)
        if self.height_m == 0:
            self.velocity, self.climb_mps = 0j, 0.0
        elif self._braking_s > 0:
            self.velocity *= math.exp(-dt / (1.2 * _BRAKING_DECAY_S))
        else:
            # It holds its track in any wind up to its own top speed.
            blown = self.drift - _limited(self.drift, self.default_speed_mps)
            self.velocity += _limited((blown or wanted) - self.velocity, self._acceleration * dt)
        if abs(self.velocity) > 0.5:
            self.heading = self.velocity / abs(self.velocity)
