"""What a planner is told, and what it answers."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from agent.arrays import Array, Mask
from agent.estimators import Estimator
from agent.geo import Area, along, length, stations
from agent.planners.cornering import Cornering


@dataclass(frozen=True)
class Vehicle:
    speed_mps: float = 2.0
    turn_radius_m: float = 0.0
    step_m: float = 1.0
    """Track between two readings."""
    dwell_s: float = 0.0
    """Above zero, the sensor reads only where the vehicle stops, and each stop takes this long."""
    noise_sd: float | None = None
    altitude_range_m: tuple[float, float] | None = None
    """Set for a survey of a volume."""
    cornering: Cornering | None = None
    """Set while time or energy limits the survey."""
    upload_s: float = 0.0
    """The time that a new plan costs: an autopilot may brake while it is written."""

    @property
    def stop_cost_m(self) -> float:
        """The track that could have been driven during one stop."""
        return self.dwell_s * self.speed_mps

    @property
    def priced_corners(self) -> Cornering | None:
        """None for a vehicle that stops, since the turn is in the price of a stop."""
        return None if self.dwell_s else self.cornering


@dataclass(frozen=True)
class Plan:
    path: Array
    """Corners, from the vehicle's position on. The guard routes them over water, fits them to the budget and
    adds the way home."""
    replan_after_m: float = math.inf
    """Ask again after this much track. If it reaches the end of the guarded path, the survey ends there."""
    stops: Mask | None = None
    """The corners to dwell at. For a dwelling sensor, None means every corner that the planner gave."""
    altitude_m: Array | None = None
    """One for each corner, in a survey of a volume."""
    expected_sd: float | None = None
    """Root mean square of the map's standard deviation once the whole plan is driven."""

    @property
    def corners(self) -> Array:
        """The path, with its altitudes if it has any."""
        return self.path if self.altitude_m is None else np.column_stack([self.path, self.altitude_m])

    def part(self, corners: slice) -> "Plan":
        stops = None if self.stops is None else self.stops[corners]
        altitude_m = None if self.altitude_m is None else self.altitude_m[corners]
        return replace(self, path=self.path[corners], stops=stops, altitude_m=altitude_m)

    def cost_m(self, vehicle: Vehicle) -> float:
        return length(self.corners) + (0 if self.stops is None else int(self.stops.sum())) * vehicle.stop_cost_m

    def cost_with_corners_m(self, vehicle: Vehicle) -> float:
        """More than `cost_m` while time or energy is the limit."""
        cornering = vehicle.priced_corners
        return self.cost_m(vehicle) + (cornering.surcharge_m(self.path) if cornering else 0.0)

    def after(self, distance_m: float) -> "Plan":
        """What is left once this much of it is driven. A stop at the cut counts as made."""
        reached = stations(self.path)
        ahead = reached > distance_m
        altitude = self.altitude_m
        if altitude is not None:
            altitude = np.r_[np.interp(distance_m, reached, altitude), altitude[ahead]]
        return replace(
            self,
            path=np.vstack([along(self.path, distance_m), self.path[ahead]]),
            replan_after_m=self.replan_after_m - distance_m,
            stops=None if self.stops is None else np.r_[False, self.stops[ahead]],
            altitude_m=altitude,
        )


@dataclass(frozen=True)
class Situation:
    area: Area
    """Where the vehicle may drive. The map covers `estimator.area`, which is wider by the margin."""
    estimator: Estimator
    position: Array
    home: Array
    budget_m: float
    """What is left, for the way home too. A stop takes `vehicle.stop_cost_m` of it."""
    vehicle: Vehicle = field(default_factory=Vehicle)
    track: Array = field(default_factory=lambda: np.zeros((0, 2)))
    """The way driven so far, up to `position`. Its last stretch may not be in the map yet."""
    remaining: Plan | None = None
    """The rest of the plan in force, from `position` on. It may no longer fit the area or the budget."""
    out_of_time: Callable[[], bool] = lambda: False
    """Once true, return the best plan so far."""
    target_sd: float | None = None
    """The survey ends once the map expects this error, so a planner may lay out less than the budget."""
    sounded: tuple[Array, ...] = ()
    """Lines in the area that other vehicles have driven. They may not be in the map."""
    spent_m: float | None = None
    """What the outing has taken of the budget up to `position`, with its climbs and stops. None is the track's."""

    @property
    def sounded_m(self) -> float:
        """Its own track, and the others'."""
        return sum(map(length, (self.track, *self.sounded)))


class Planner(ABC):
    """May be made anew in mid-survey, after a restart: it must carry on from the situation alone."""

    def __init__(self, *, seed: int = 0) -> None:
        self.seed = seed

    @abstractmethod
    def plan(self, situation: Situation) -> Plan:
        """The same seed and situations give the same plans."""

    def plan_on_target(self, situation: Situation) -> Plan:
        """What is still to be driven once the map is as good as `target_sd` asks."""
        return go_no_farther(situation)


def go_no_farther(situation: Situation) -> Plan:
    """The guard adds the way home."""
    return Plan(situation.position[None], stops=np.array([False]))
