"""Looks ahead along the course: how fast the bottom allows the boat to go, and when it must stop."""

import math
from typing import NamedTuple

import numpy as np

from agent.arrays import Array
from agent.daemon.control.monitors.bottom import Bottom
from agent.daemon.control.monitors.drift import Drift
from agent.geo import along
from agent.route.shallows import DepthMap, Soundings
from agent.route.stopping import CREEP_MPS, STEEPEST_BANK, Stopping

_SPARE_M = 0.2  # above the least depth: the boat drifts as it turns
_DRIFT_ALLOWED_M, _ASIDE_SHARE = 0.25, 0.5
_SHALLOWER_M = 0.2  # than it has been in, before that counts
_LEAVING_M = 25.0  # of track, to get out of the shallows that it starts in
_OVERSHOOT_M = 1.0
_KNOWN_WITHIN_M = 3.5
_AT_HOME_M = 5.0
_LEAST_SLOPE = 0.01
_MAP_LOOKS_M, _SOUNDED_AHEAD_M = np.array([0.0, 5.0, 10.0]), np.array([5.0, 10.0])
_STILL = Drift()


class Outlook(NamedTuple):
    speed_mps: float
    """The most that is safe."""
    edge_m: float | None = None
    """If it must stop: how far ahead the least depth is."""


class ShoalMonitor:
    def __init__(self, min_depth_m: float, cruise_mps: float, unwarned: Stopping, soundings: Soundings) -> None:
        self._min_depth_m, self._cruise_mps = min_depth_m, cruise_mps
        self._unwarned, self._soundings = unwarned, soundings
        self._floor_m = self._lowest_m = -math.inf
        self._began_at: Array | None = None

    @property
    def least_m(self) -> float:
        """Water that it strays into as it stops is no licence to go there again, or each try would go farther."""
        return -math.inf if self._began_at is not None else self._min_depth_m + _SPARE_M

    def set_out(self, bottom: Bottom, position: Array) -> None:
        """The water that someone has put it in, however shallow, is water that it may leave."""
        self._lowest_m, self._began_at = -math.inf, position
        self.settle(bottom)

    def settle(self, bottom: Bottom) -> None:
        """While it is on a course that must not stop."""
        floor_m = max(bottom.clearance_m - _SHALLOWER_M / 2, self._lowest_m)
        self._floor_m = min(floor_m, self._min_depth_m + _SPARE_M)

    def speed_mps(self, bottom: Bottom, carried_m: complex = 0j) -> float:
        """For a bed that may begin to rise at any moment."""
        lost_m = STEEPEST_BANK * max((carried_m / bottom.heading).real, 0.0)
        return self._unwarned.speed_over(bottom.clearance_m - lost_m, self._min_depth_m)

    def look(
        self,
        now: float,
        bottom: Bottom,
        path: Array,
        depths: DepthMap | None,
        *,
        ends_at_home: bool,
        drift: Drift = _STILL,
    ) -> Outlook:
        """`path` is what is on board, from the vehicle on."""
        position, heading = path[0], np.array([bottom.heading.real, bottom.heading.imag])
        self._raise_floor(bottom, position)

        def advance_m(distance_m: float) -> float:
            """How far it gets on its present heading, in that much of a course that may turn."""
            ahead = along(path, np.linspace(0, distance_m, 6))
            return min(float(((ahead - position) @ heading).max()) + _OVERSHOOT_M, distance_m)

        stop_m = advance_m(Stopping().distance_m(bottom.speed_mps)) if bottom.slope > _LEAST_SLOPE else 0.0
        # In a pivot, another stop would only begin the drift anew.
        carried_m = drift.carried_m * drift.is_making_way
        set_m = carried_m / bottom.heading
        # A bank that is met at an angle rises to one side as well, and which side is not known.
        slope, drift_m = min(max(bottom.slope, 0.0), STEEPEST_BANK), set_m.real + _ASIDE_SHARE * abs(set_m.imag)
        drifted_m = max(slope * drift_m - _DRIFT_ALLOWED_M, 0.0)
        predicted_m = bottom.bed_m - slope * stop_m - drifted_m
        if bottom.clearance_m < bottom.bed_m:  # weed needs no spare, and would otherwise close far more than it fouls
            predicted_m = min(predicted_m, bottom.clearance_m + max(self._floor_m - self._min_depth_m, 0.0))
        is_docking = ends_at_home and math.dist(position, path[-1]) < _AT_HOME_M
        is_known_ahead = abs(drift.carried_m) > _OVERSHOOT_M and self._is_sounded_ahead(now, path)
        is_known = predicted_m < self._floor_m and self._has_been_over(now, bottom, position)
        # Beside its own track is no licence where it would be carried on into water that it has not sounded.
        if predicted_m < self._floor_m and not (is_docking or (is_known and (is_known_ahead or not drifted_m))):
            self._lowest_m, self._began_at = max(self._lowest_m, min(self._floor_m, self._min_depth_m) - _SPARE_M), None
            self.settle(bottom)
            return Outlook(0.0, self._edge_m(bottom))
        speed_mps, gently = self.speed_mps(bottom, 0j if is_known_ahead else carried_m), Stopping.gently()
        if bottom.slope > _LEAST_SLOPE:
            room_m = (bottom.bed_m - self._floor_m) / bottom.slope
            if room_m < (within_m := gently.distance_m(self._cruise_mps)) and room_m < advance_m(within_m):
                speed_mps = min(speed_mps, gently.speed_within(room_m))
        if depths is not None:
            speed_mps = min(speed_mps, gently.speed_within(self._room_by_map_m(bottom, path, depths)))
        return Outlook(max(speed_mps, CREEP_MPS))

    def _raise_floor(self, bottom: Bottom, position: Array) -> None:
        floor_m = max(self._floor_m, bottom.clearance_m - _SHALLOWER_M)
        if self._began_at is not None and math.dist(self._began_at, position) > _LEAVING_M:
            floor_m, self._began_at = max(floor_m, self._min_depth_m), None
        self._floor_m = min(floor_m, self._min_depth_m + _SPARE_M)

    def _has_been_over(self, now: float, bottom: Bottom, position: Array) -> bool:
        """On this outing, in no more water than now. Or it could not get back over a sill, or to its ramp."""
        least_m = self._soundings.least_before(position, _KNOWN_WITHIN_M, now)
        return least_m is not None and bottom.clearance_m > min(least_m - _SHALLOWER_M, self._floor_m)

    def _is_sounded_ahead(self, now: float, path: Array) -> bool:
        ahead = along(path, _SOUNDED_AHEAD_M)
        return all(self._soundings.least_before(each, _KNOWN_WITHIN_M, now) is not None for each in ahead)

    def _edge_m(self, bottom: Bottom) -> float:
        if bottom.clearance_m < bottom.bed_m:
            return 0.0
        return min(max((bottom.bed_m - self._min_depth_m) / max(bottom.slope, _LEAST_SLOPE), 0.0), 5.0)

    def _room_by_map_m(self, bottom: Bottom, path: Array, depths: DepthMap) -> float:
        """The map tells how the bed changes from here, and the sounder how deep it is."""
        slope = depths.steepest_rise(along(path, _MAP_LOOKS_M), _MAP_LOOKS_M)
        room_m = (bottom.bed_m - self._floor_m) / slope if slope > _LEAST_SLOPE else math.inf
        return room_m if room_m < _MAP_LOOKS_M[-1] else math.inf
