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

    @classmethod
    def through(cls, area: Area, points: Array, dwells: bool) -> "Route":
        """Over water, with a stop at every point but the first and last if the sensor needs stops."""
        points = area.nearest(points)
        corners = area.router.through(points)
        return cls(corners, stops_at(corners, points[1:-1]) if dwells else None)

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

    def split(self, longest_m: float) -> "Route":
        """With corners added along long legs, so that they can bend."""
        if self.stops is not None:
            return self
        reached = stations(self.corners)
        pieces = np.r_[0, np.ceil(np.diff(reached) / longest_m + 1e-9).cumsum()]
        return Route(along(self.corners, np.interp(np.arange(pieces[-1] + 1), pieces, reached)))

    def simplified(self, area: Area, slack_m: float, shortest_m: float) -> "Route":
        """Without the corners that hardly bend it, or that crowd another."""
        corners, stops = self.corners, self.stops
        while len(corners) > 2:
            before, after = corners[1:-1] - corners[:-2], corners[2:] - corners[1:-1]
            chord = before + after
            share = np.clip((before * chord).sum(axis=1) / ((chord**2).sum(axis=1) + 1e-18), 0, 1)
            bulge = np.linalg.norm(before - share[:, None] * chord, axis=1) / slack_m
            crowd = np.minimum(np.linalg.norm(before, axis=1), np.linalg.norm(after, axis=1)) / shortest_m
            need = np.minimum(bulge, crowd + 1e-3 * bulge)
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
