"""A route being shaped: corners joined by legs that stay on the water."""

from dataclasses import dataclass

import numpy as np

from agent.arrays import Array, Mask
from agent.geo import Area, along, length, stations
from agent.planners.fixed import stops_at


@dataclass(frozen=True)
class Route:
    corners: Array
    stops: Mask | None = None
    """None for a sensor that reads all the way."""

    def then(self, area: Area, places: Array) -> "Route":
        """Continued over water, with a stop at every place but the last if the sensor needs stops."""
        onward = area.router.through(np.vstack([self.corners[-1], places]))[1:]
        stops = None if self.stops is None else np.r_[self.stops, stops_at(onward, places[:-1])]
        return Route(np.vstack([self.corners, onward]), stops)

    def cost_m(self, stop_cost_m: float) -> float:
        return length(self.corners) + (0 if self.stops is None else int(self.stops.sum()) * stop_cost_m)

    def readings(self, pitch_m: float) -> tuple[Array, Array]:
        """Where the sensor reads, and each place as a corner's index plus a share of the leg after it."""
        if self.stops is not None:
            index = np.flatnonzero(self.stops) if self.stops.any() else np.array([0])
            return self.corners[index], index.astype(float)
        reached = stations(self.corners)
        distances = np.linspace(0, reached[-1], int(reached[-1] / pitch_m) + 2)
        return along(self.corners, distances), np.interp(distances, reached, np.arange(len(reached)))

    def split(self, longest_m: float, pinned: int) -> "Route":
        """With corners added along long legs, so that they can bend. The first `pinned` are left as they are."""
        if self.stops is not None:
            return self
        reached = stations(self.corners)
        counts = np.ceil(np.diff(reached) / longest_m + 1e-9)
        counts[: pinned - 1] = 1
        pieces = np.r_[0, counts.cumsum()]
        return Route(along(self.corners, np.interp(np.arange(pieces[-1] + 1), pieces, reached)))

    def simplified(self, area: Area, slack_m: float, shortest_m: float, pinned: int) -> "Route":
        """Without the corners that hardly bend it, or that crowd another."""
        corners, stops = self.corners, self.stops
        while len(corners) > 2:
            before, after = corners[1:-1] - corners[:-2], corners[2:] - corners[1:-1]
            chord = before + after
            share = np.clip((before * chord).sum(axis=1) / ((chord**2).sum(axis=1) + 1e-18), 0, 1)
            bulge = np.linalg.norm(before - share[:, None] * chord, axis=1) / slack_m
            crowd = np.minimum(np.linalg.norm(before, axis=1), np.linalg.norm(after, axis=1)) / shortest_m
            need = np.minimum(bulge, crowd + 1e-3 * bulge)
            need[: pinned - 1] = np.inf
            if stops is not None:
                need[stops[1:-1]] = np.inf
            idle = np.flatnonzero(need < 1)
            need[idle[~area.router.clear(corners[idle], corners[idle + 2])]] = np.inf
            need = np.maximum(need, 1e-3) + 1e-6 * (np.arange(len(need)) % 2)
            padded = np.r_[np.inf, need, np.inf]
            keep = np.r_[True, (need >= 1) | (need > padded[:-2]) | (need >= padded[2:]), True]
            if keep.all():
                break
            corners, stops = corners[keep], None if stops is None else stops[keep]
        return Route(corners, stops)

    def within(self, area: Area, budget_m: float, stop_cost_m: float, pinned: int) -> "Route":
        """No longer than the budget, by cutting off its deepest excursions."""
        route = self
        while (excess_m := route.cost_m(stop_cost_m) - budget_m) > 0:
            corners, stops = route.corners, route.stops
            legs = np.diff(stations(corners))
            detour_m = legs[:-1] + legs[1:] - np.linalg.norm(corners[2:] - corners[:-2], axis=1)
            saved_m = detour_m + (0 if stops is None else stop_cost_m * stops[1:-1])
            free = area.router.clear(corners[:-2], corners[2:]) & (np.arange(len(saved_m)) >= pinned - 1)
            if not free.any():
                return route._turned_back(area, budget_m, stop_cost_m, pinned)
            index = int(np.argmax(np.where(free, saved_m, -1))) + 1
            if detour_m[index - 1] > excess_m:
                # A detour is convex in the corner's place, so this share of the way in saves at least the excess.
                nearer = corners.copy()
                middle = (corners[index - 1] + corners[index + 1]) / 2
                nearer[index] += min(1.001 * excess_m / detour_m[index - 1], 1) * (middle - corners[index])
                if (
                    area.router.clear(nearer[index], nearer[[index - 1, index + 1]]).all()
                    and length(nearer) <= length(corners) - excess_m
                ):
                    return Route(nearer, stops)
            route = Route(np.delete(corners, index, axis=0), None if stops is None else np.delete(stops, index))
        return route

    def _turned_back(self, area: Area, budget_m: float, stop_cost_m: float, pinned: int) -> "Route":
        """Home from the furthest point that allows it: for a loop round an island that is too long to shrink."""
        reached = stations(self.corners)

        def from_point(distance_m: float) -> Route:
            kept = reached <= distance_m
            stops = None if self.stops is None else np.r_[self.stops[kept], False]
            return Route(np.vstack([self.corners[kept], along(self.corners, distance_m)]), stops).then(
                area, self.corners[-1:]
            )

        low, high = reached[pinned - 1], reached[-1]
        for _ in range(12):
            middle = (low + high) / 2
            low, high = (middle, high) if from_point(middle).cost_m(stop_cost_m) <= budget_m else (low, middle)
        return from_point(low)
