"""A differential-thrust boat that homes on waypoints (Brancato and Wolek, section III-A)."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from agent.arrays import Array


class State(NamedTuple):
    x: float
    y: float
    heading: float
    """Radians, anticlockwise from east."""
    east_mps: float = 0.0
    north_mps: float = 0.0
    turn_rate: float = 0.0


class Voyage(NamedTuple):
    track: Array
    """Rows of time, x, y."""
    end: State

    @property
    def time_s(self) -> float:
        return float(self.track[-1, 0])

    def at(self, times_s: Array) -> Array:
        return np.column_stack([np.interp(times_s, self.track[:, 0], axis) for axis in self.track[:, 1:].T])


@dataclass(frozen=True)
class Boat:
    speed_mps: float
    capture_m: float
    mass_kg: float
    inertia_kg_m2: float
    beam_m: float
    """Between the two thrusters."""
    drag_kg_s: float
    most_thrust_n: float

    @classmethod
    def like(cls, speed_mps: float, turn_radius_m: float) -> "Boat":
        """A boat that cruises at half throttle, and needs about this radius to turn at speed."""
        mass_kg, turn_s = 15.0, turn_radius_m / speed_mps
        drag = 2 * mass_kg / turn_s
        beam_m, thrust_n = turn_radius_m / 2, drag * speed_mps
        return cls(speed_mps, turn_radius_m, mass_kg, beam_m * thrust_n * turn_s**2 / 4, beam_m, drag, thrust_n)

    def follow(self, state: State, waypoints: Array) -> Voyage:
        """Integrates equations 19 and 20 until the last waypoint is captured.

        The speed loop is PI with the cruising thrust fed forward, and the heading loop is PD, critically damped.
        """
        x, y, heading, east, north, rate = state
        cruise, most, mass, drag = self.speed_mps, self.most_thrust_n, self.mass_kg, self.drag_kg_s
        spin = self.beam_m / (2 * self.inertia_kg_m2)
        frequency = math.sqrt(spin * most)
        dt = 0.3 / max(frequency, drag / mass)
        time_s, speed_integral, track = 0.0, 0.0, [(0.0, x, y)]
        for goal_x, goal_y in waypoints.tolist():
            # A boat that circles a waypoint which it cannot turn into gives it up.
            give_up_s = time_s + 3 * math.hypot(goal_x - x, goal_y - y) / cruise + 200 * dt
            while (ahead_m := math.hypot(goal_x - x, goal_y - y)) > self.capture_m and time_s < give_up_s:
                bearing, slow = math.atan2(goal_y - y, goal_x - x), cruise - math.hypot(east, north)
                error = math.remainder(bearing - heading, math.tau)
                adrift = math.hypot(east - cruise * math.cos(bearing), north - cruise * math.sin(bearing)) / cruise
                if max(abs(error), abs(rate) / frequency, adrift) < 0.02:
                    # Settled: the rest of the leg is a straight run, however long.
                    run_m = ahead_m - 0.999 * self.capture_m
                    x, y, time_s = x + run_m * math.cos(bearing), y + run_m * math.sin(bearing), time_s + run_m / cruise
                else:
                    speed_integral += slow * dt if abs(slow) < 0.1 * cruise else 0.0
                    common = drag * (cruise + slow + 0.2 * speed_integral * drag / mass) / 2
                    differential = (frequency**2 * error - 2 * frequency * rate) / (2 * spin)
                    left = min(max(common - differential, 0.0), most)
                    right = min(max(common + differential, 0.0), most)
                    east += dt * ((left + right) * math.cos(heading) - drag * east) / mass
                    north += dt * ((left + right) * math.sin(heading) - drag * north) / mass
                    rate += dt * spin * (right - left)
                    x, y, heading, time_s = x + dt * east, y + dt * north, heading + dt * rate, time_s + dt
                track.append((time_s, x, y))
        return Voyage(np.array(track), State(x, y, heading, east, north, rate))
