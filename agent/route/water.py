"""Where the vehicle may go: the outline, less the keep-out zones, the shoals and the margin."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import shapely

from agent.arrays import Array
from agent.geo import Area, Frame, length
from agent.planners import Vehicle
from agent.route.guard import Guard

_SHOAL_SEGMENTS = 3
_LEAST_CLEARANCE = 0.35  # of the margin; a little less than `start_for` leaves


@dataclass(frozen=True)
class Site:
    """Shapes in (longitude, latitude), as the operator gave them and the store keeps them."""

    outline: Any
    keep_out: tuple[Any, ...] = ()
    shoals: tuple[Any, ...] = ()

    def frame(self) -> Frame:
        centre = self.outline.centroid
        return Frame.around(centre.y, centre.x)

    def meta(self) -> dict[str, Any]:
        mapping = shapely.geometry.mapping
        zones = {"keep_out": self.keep_out, "shoals": self.shoals}
        return {"area": mapping(self.outline)} | {key: [mapping(zone) for zone in each] for key, each in zones.items()}

    def with_shoal(self, frame: Frame, centre: Array, radius_m: float) -> "Site":
        disc = shapely.Point(centre).buffer(radius_m, quad_segs=_SHOAL_SEGMENTS)
        return replace(self, shoals=(*self.shoals, frame.unproject(disc)))


class NavigableWater:
    """Making one searches the whole shore for routes, which takes too long for the daemon's loop."""

    def __init__(self, site: Site, frame: Frame, home: Array, margin_m: float, vehicle: Vehicle) -> None:
        self.site, self.frame, self.home = site, frame, home
        self.area = Area(frame.project(site.outline))
        self.allowed = self._without(self.area, site.keep_out)
        self.safe = self._without(self.allowed, site.shoals)
        self.water = self.safe.shrunk(margin_m, home)
        self.guard = Guard(self.water, home, vehicle)
        self._margin_m, self._shore = margin_m, self.safe.polygon.boundary
        hull = shapely.get_coordinates(self.water.polygon.convex_hull)
        self.farthest_m = max(length(self.guard.way_home(corner)) for corner in hull[:: max(len(hull) // 12, 1)])

    def _without(self, area: Area, zones: tuple[Any, ...]) -> Area:
        if not zones:
            return area
        closed = shapely.union_all([shapely.make_valid(self.frame.project(zone)) for zone in zones])
        return Area.piece_of(area.polygon.difference(closed), self.home)

    def start_for(self, position: Array) -> Array:
        """Where a route begins. A vehicle a little into the margin needs no waypoint just to get out of it."""
        nearest = self.water.nearest(position)
        return nearest if np.linalg.norm(nearest - position) <= max(0.6 * self._margin_m, 1.0) else position

    def leg_is_safe(self, position: Array, target: Array) -> bool:
        """Whether a vehicle may steer straight for a waypoint. From outside, only the short way in will do."""
        if self.water.router.clear(position, target):
            return True
        gate, slack_m = self.guard.gate, max(2 * self._margin_m, 3.0)
        fairway = shapely.LineString([self.home, gate])
        if all(fairway.distance(shapely.Point(end)) <= slack_m for end in (position, target)):
            return True
        entry = self.water.nearest(position)
        to_entry_m = np.linalg.norm(entry - position)
        is_short = bool(np.linalg.norm(target - position) <= to_entry_m + slack_m)
        if not self.safe.contains(position):
            return is_short
        if self.safe.router.clear(position, target) and (is_short or self._keeps_off_the_shore(position, target)):
            return True
        return bool(to_entry_m <= 1 and self.water.router.clear(entry, target))

    def _keeps_off_the_shore(self, position: Array, target: Array) -> bool:
        """A leg may use part of the margin, but no vehicle holds its line well enough to graze the land."""
        shapes = [shapely.LineString([position, target]), shapely.Point(position), shapely.Point(target)]
        leg_m, *ends_m = shapely.distance(self._shore, shapes)
        return bool(leg_m >= min(_LEAST_CLEARANCE * self._margin_m, 0.8 * min(ends_m)))

    def is_outside(self, position: Array) -> bool:
        fairway = shapely.LineString([self.home, self.guard.gate])
        return not self.allowed.contains(position) and fairway.distance(shapely.Point(position)) > 10
