"""The one check between any planner and the vehicle."""

from dataclasses import replace

import numpy as np

from agent.arrays import Array, Mask
from agent.geo import Area, along, length, stations
from agent.planners import Plan, Vehicle
from agent.route.approaches import Approaches, StraightApproaches
from agent.route.climbs import sloping, without_upright_legs
from agent.route.errors import UnsafePlan

_STOP = 3  # corners are worked on as rows of x, y, altitude and stop


class Guard:
    """Makes a plan whole: on the water, within the budget, and ending at home.

    The vehicle and its home may lie outside the water: in the margin, up a creek or at a dock. The `approaches` join
    them to it. Without any, that is by the shortest straight leg. In a volume, a plan keeps between the floor and the
    ceiling, pays for its climbs, and comes home on the floor.
    """

    def __init__(self, water: Area, home: Array, vehicle: Vehicle, approaches: Approaches | None = None) -> None:
        self.water = water
        self.home = home
        self.vehicle = vehicle
        self._approaches = approaches or StraightApproaches(water, home)
        self.gate: Array = self._approaches.from_home[-1]
        self._same_m = 1e-7 * water.side_m

    def way_home(self, position: Array) -> Array:
        """Raises NoRoute."""
        way = self._approaches.short_way_home(position)
        if way is None:
            way_in = self._approaches.way_in(position)
            for index in range(1, len(way_in) - 1):
                if (way := self._approaches.short_way_home(way_in[index])) is not None:
                    return self._distinct(np.vstack([way_in[:index], way]))
            route = self.water.router.route(way_in[-1], self.gate)
            way = np.vstack([way_in, route, self._approaches.from_home[::-1]])
        return self._distinct(way)

    def admit(self, plan: Plan, position: Array, budget_m: float, altitude_m: float | None = None) -> Plan:
        """The plan, mended where need be. If not even the way home fits, that is what is returned.

        `altitude_m` is the vehicle's in a volume, if the plan does not begin with it.
        """
        if altitude_m is not None:
            level = plan.altitude_m if plan.altitude_m is not None else np.full(len(plan.path), self._held(altitude_m))
            plan = replace(plan, altitude_m=level)
        corners = self._corners(plan, position)
        if altitude_m is None:
            altitude_m = 0.0 if plan.altitude_m is None or not len(plan.path) else float(plan.altitude_m[0])
        corners = self._routed(corners, position, 0.0 if plan.altitude_m is None else float(self._held(altitude_m)))
        whole = self._whole(plan, corners)
        if whole.cost_m(self.vehicle) > budget_m:
            whole = self._fitted(plan, corners, budget_m)
        self.check(whole, position, max(budget_m, length(self._homeward(plan, corners[:1])[:, :3])))
        return whole

    def check(self, plan: Plan, position: Array, budget_m: float) -> None:
        """Raises UnsafePlan unless the plan is whole as it stands."""
        path = plan.path
        if not np.isfinite(path).all() or np.linalg.norm(path[0] - position) > self._same_m:
            raise UnsafePlan("it does not start at the vehicle")
        if np.linalg.norm(path[-1] - self.home) > self._same_m:
            raise UnsafePlan("it does not end at home")
        if plan.cost_m(self.vehicle) > budget_m * (1 + 1e-9) + self._same_m:
            raise UnsafePlan(f"it needs {plan.cost_m(self.vehicle):.0f} m and {budget_m:.0f} m are left")
        if not self.clear_legs(path).all():
            raise UnsafePlan("a leg leaves the area")
        if plan.altitude_m is not None and not np.allclose(plan.altitude_m, self._held(plan.altitude_m)):
            raise UnsafePlan("it leaves the range of heights")

    def clear_legs(self, path: Array) -> Mask:
        """Whether each leg may be driven. The first and the last are no exception."""
        clear = self.water.router.clear(path[:-1], path[1:])
        for leg in np.flatnonzero(~clear):
            clear[leg] = self._approaches.is_clear(path[leg], path[leg + 1])
        return clear

    def _corners(self, plan: Plan, position: Array) -> Array:
        path = np.asarray(plan.path, float)
        if path.ndim != 2 or path.shape[1] != 2 or not np.isfinite(path).all():
            raise UnsafePlan("its corners are not finite points")
        stops = np.zeros(len(path), bool)
        if self.vehicle.dwell_s > 0:
            ends = np.linalg.norm(path[:, None] - np.array([self.water.nearest(position), self.gate]), axis=2)
            stops = ends.min(axis=1) > self._same_m if plan.stops is None else plan.stops
        altitude = np.zeros(len(path))
        if plan.altitude_m is not None:
            if np.shape(plan.altitude_m) != altitude.shape or not np.isfinite(plan.altitude_m).all():
                raise UnsafePlan("it has not one finite altitude for each corner")
            altitude = self._held(plan.altitude_m)
        return np.column_stack([self.water.nearest(path), altitude, stops])[self._approaches.to_survey(path)]

    def _held(self, altitude_m: Array | float) -> Array:
        return np.asarray(np.clip(altitude_m, *(self.vehicle.altitude_range_m or (-np.inf, np.inf))))

    def _routed(self, corners: Array, position: Array, altitude_m: float) -> Array:
        if not len(corners):
            return np.array([[*position, altitude_m, 0]])
        way_in = self._approaches.way_in(position)
        rows = [np.column_stack([way_in, np.full(len(way_in), altitude_m), np.zeros(len(way_in))])]
        corners = np.vstack([rows[0][-1], corners])
        for index, clear in enumerate(self.water.router.clear(corners[:-1, :2], corners[1:, :2])):
            here, there = corners[index : index + 2]
            if not clear:
                detour = self.water.router.route(here[:2], there[:2])
                climb = sloping(detour, here[2], there[2])
                rows.append(np.column_stack([detour, climb, np.zeros(len(detour))])[1:-1])
            rows.append(there[None])
        return self._distinct(np.vstack(rows))

    def _homeward(self, plan: Plan, corners: Array) -> Array:
        way, last_m, volume = self.way_home(corners[-1, :2]), corners[-1, 2], self.vehicle.altitude_range_m
        floor_m = last_m if plan.altitude_m is None or volume is None else volume[0]
        if len(way) == 1 and abs(last_m - floor_m) > self._same_m:
            way = way[[0, 0]]
        return np.vstack([corners, np.column_stack([way, sloping(way, last_m, floor_m), np.zeros(len(way))])[1:]])

    def _whole(self, plan: Plan, corners: Array) -> Plan:
        return without_upright_legs(self._plan(plan, self._homeward(plan, corners)), self.water)

    def _fitted(self, plan: Plan, corners: Array, budget_m: float) -> Plan:
        """The longest beginning from which home is still in reach. That cost only grows along a path."""
        reached = stations(corners[:, :3])

        def ending_at(distance_m: float) -> Plan:
            kept = np.vstack([corners[reached <= distance_m], [*along(corners[:, :3], distance_m), 0]])
            return self._whole(plan, self._distinct(kept))

        low, high = float(reached[self.water.contains(corners[:, :2]).argmax()]), float(reached[-1])
        for _ in range(16):
            middle = (low + high) / 2
            low, high = (middle, high) if ending_at(middle).cost_m(self.vehicle) <= budget_m else (low, middle)
        fitted = ending_at(low)
        if length(fitted.corners) > budget_m:
            fitted = self._whole(plan, corners[:1])
        if fitted.stops is not None and fitted.cost_m(self.vehicle) > budget_m:
            fitted = replace(fitted, stops=np.zeros(len(fitted.path), bool))  # not even one where it stands
        # Once the turn for home is made there is nothing left to decide.
        turn_m = low if plan.altitude_m is None else np.interp(low, reached, stations(corners[:, :2]))
        return fitted if plan.replan_after_m < turn_m else replace(fitted, replan_after_m=np.inf)

    def _distinct(self, corners: Array) -> Array:
        """Without repeated corners; a stop at a repeat moves to the corner that stays."""
        moved = np.r_[True, np.linalg.norm(np.diff(corners[:, :3], axis=0), axis=1) > self._same_m / 4]
        kept = corners[moved]
        if corners.shape[1] > _STOP:
            kept[:, _STOP] = np.maximum.reduceat(corners[:, _STOP], np.flatnonzero(moved))
        return np.asarray(kept)

    def _plan(self, plan: Plan, corners: Array) -> Plan:
        return replace(
            plan,
            path=corners[:, :2],
            stops=corners[:, _STOP] > 0 if self.vehicle.dwell_s > 0 else None,
            altitude_m=None if plan.altitude_m is None else corners[:, 2],
        )
