"""The water to survey: one polygon in metres, with its islands."""

import math
from functools import cached_property
from typing import Any

import numpy as np
import scipy  # its parts load on first use, which the daemon's own process never comes to
import shapely

from agent.arrays import Array, Mask
from agent.errors import InputError
from agent.geo.routes import Router


def pieces_of(geometry: Any) -> list[Any]:
    return [part for part in shapely.get_parts(geometry) if part.geom_type == "Polygon" and part.area > 0]


def inset(water: Any, margin_m: float, *, closely: bool = False) -> Any:
    """What lies at least a margin from every edge. Followed `closely`, a narrow place stays open."""
    if margin_m <= 0:
        return water
    # Smoothing spares the vehicle a waypoint for every wiggle of the shore; the buffer pays for it.
    slack, mitre = (margin_m / 10, 1.5) if closely else (margin_m / 5, 1.2)
    return water.buffer(-(margin_m + slack), join_style="mitre", mitre_limit=mitre).simplify(slack)


class Area:
    """Points on the edge count as inside.

    >>> lake = Area(shapely.box(0, 0, 100, 100).difference(shapely.box(40, 20, 60, 80)))
    >>> lake.area_m2, lake.contains(np.array([[10.0, 50], [50, 50]])).tolist()
    (8800.0, [True, False])
    """

    def __init__(self, polygon: Any) -> None:
        if polygon.geom_type != "Polygon" or polygon.is_empty:
            raise InputError("the area must be one polygon")
        if not polygon.is_valid:
            raise InputError(f"the area's outline is not valid ({shapely.is_valid_reason(polygon)}): redraw it there")
        self.polygon = shapely.orient_polygons(shapely.simplify(polygon, 0))
        self.area_m2 = float(polygon.area)
        self.side_m = math.sqrt(self.area_m2)
        self.bounds: tuple[float, float, float, float] = polygon.bounds

    @classmethod
    def piece_of(cls, geometry: Any, near: Array | None = None) -> "Area":
        """One connected piece of a geometry: the nearest to a point that is no mere sliver, or the largest."""
        if not (pieces := pieces_of(geometry)):
            raise InputError("no water is left: lower the margin, or shrink the keep-out zones")
        largest = max(pieces, key=lambda part: part.area)
        if near is None:
            return cls(largest)
        roomy = [part for part in pieces if part.area > 0.01 * largest.area]
        return cls(min(roomy, key=shapely.Point(near).distance))

    @cached_property
    def _padded(self) -> Any:
        # A hair wider than the water, so that rounding cannot put a point of the edge on land.
        padded = self.polygon.buffer(1e-6 * self.side_m, join_style="mitre")
        shapely.prepare(padded)
        return padded

    @cached_property
    def router(self) -> Router:
        return Router(self.polygon, self._padded)

    @cached_property
    def _shore(self) -> Any:
        return scipy.spatial.KDTree(
            shapely.get_coordinates(shapely.segmentize(self.polygon.boundary, self.side_m / 1000))
        )

    def contains(self, xy: Array) -> Mask:
        return np.asarray(shapely.contains_xy(self._padded, xy[..., 0], xy[..., 1]))

    def shore_distance(self, xy: Array, within_m: float = math.inf) -> Array:
        """Distance to the nearest edge, islands included, good to 1/2000 of the area's side.

        It is infinite beyond `within_m`, which is much quicker for points that are far from any edge.
        """
        return np.asarray(self._shore.query(xy, distance_upper_bound=within_m)[0], float)

    def nearest(self, xy: Array) -> Array:
        """The points themselves where they are inside, else the closest points of the edge."""
        points = np.array(xy, float, ndmin=2)
        ashore = ~self.contains(points)
        if ashore.any():
            lines = shapely.shortest_line(self.polygon, shapely.points(points[ashore]))
            points[ashore] = shapely.get_coordinates(lines)[::2]
        return points.reshape(np.shape(xy))

    def shrunk(self, margin_m: float, near: Array | None = None) -> "Area":
        """The water at least a margin from every edge; of several pieces, the one by `near`."""
        return self if margin_m <= 0 else Area.piece_of(inset(self.polygon, margin_m), near)

    def __reduce__(self) -> tuple[type["Area"], tuple[Any]]:
        return Area, (self.polygon,)
