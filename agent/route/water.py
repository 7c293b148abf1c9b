"""Where the vehicle may go: the survey water, which keeps the margin, and the transit water round it."""

import copy
import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import shapely

from agent.arrays import Array
from agent.errors import InputError
from agent.geo import Area, Frame, length
from agent.planners import Vehicle
from agent.route.approaches import TransitApproaches
from agent.route.guard import Guard
from agent.route.launch import check_budget, check_reach
from agent.route.trail import Trail
from agent.route.transit import TransitWater, nearest_in

_SLIVER = 0.01  # of the largest piece of water
_MOST_PIECES = 12
_CORRIDOR_M = 0.05
_BESIDE_HOME_LANE_M = 10.0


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

    def transit_water(self, frame: Frame, margin_m: float, vehicle: Vehicle, reach_m: float) -> TransitWater:
        closed = frame.project_union(self.keep_out + self.shoals)
        return TransitWater(frame.project(self.outline), closed, margin_m, vehicle.turn_radius_m, reach_m)


def survey_water(transit: TransitWater, basin: Any) -> Area | None:
    """All of a basin that keeps the margin. Its pieces are joined by the ways through the narrows between them."""
    pieces = [piece for piece in transit.roomy if piece.intersects(basin)]
    if not pieces:
        return None
    water, *others = sorted(pieces, key=lambda piece: -piece.area)[:_MOST_PIECES]
    others = [piece for piece in others if piece.area > _SLIVER * water.area]
    while others:
        piece = others.pop(int(shapely.distance(water, others).argmin()))
        way = transit.way_to(shapely.get_coordinates(shapely.shortest_line(piece, water))[0], water)
        # That ends beside the narrows, wherever it began; so the way back from there is the short one.
        way = None if way is None else transit.way_to(way[-1], piece)
        if way is not None and len(way) > 1:
            corridor = shapely.LineString(way).buffer(_CORRIDOR_M, cap_style="square", join_style="bevel")
            water = Area.piece_of(shapely.union_all([water, corridor, piece])).polygon
    return Area(water)


class NavigableWater:
    """Making one searches the whole shore for routes, which takes too long for the daemon's loop."""

    def __init__(
        self,
        site: Site,
        frame: Frame,
        home: Array,
        margin_m: float,
        vehicle: Vehicle,
        reach_m: float = 30.0,
        trail: Trail | None = None,
        driven: Array | None = None,
    ) -> None:
        """`driven` is the track so far, in case it is the only way between home and the water."""
        self.site, self.frame = site, frame
        self.area = Area(frame.project(site.outline))
        self.transit = site.transit_water(frame, margin_m, vehicle, reach_m)
        self._vehicle, self.trail = vehicle, trail or Trail()
        self._waters: dict[int, Area | None] = {}
        self._settle(home, driven)

    def with_home(self, home: Array, driven: Array | None = None) -> "NavigableWater":
        """Quick, if it `knows_basin_of` the place."""
        moved = copy.copy(self)
        moved._settle(home, driven)
        return moved

    def knows_basin_of(self, point: Array) -> bool:
        return (basin := self.transit.basin_of(point)) is None or id(basin) in self._waters

    def check_launch(self, budget_m: float) -> None:
        """Refuses a survey that cannot begin from this home."""
        if self.can_survey:
            check_budget(budget_m, length(self.approaches.from_home), self.water.side_m)
            return
        check_reach(self.transit.outside_m(self.home), self.transit.reach_m)
        if not self.transit.roomy:
            raise InputError("no water is left: lower the margin, or shrink the keep-out zones")
        raise InputError(
            f"there is no way {2 * self.transit.least_m:.1f} m wide from home to the water to survey: "
            "launch elsewhere, or lower the margin"
        )

    @cached_property
    def allowed(self) -> Area:
        """The outline less the zones."""
        return Area.piece_of(self.area.polygon.difference(self.frame.project_union(self.site.keep_out)), self.home)

    @cached_property
    def safe(self) -> Area:
        """The outline less the zones and the shoals."""
        return Area.piece_of(self.transit.open, self.home)

    def start_for(self, position: Array) -> Array:
        """Where a route begins. A vehicle a little into the margin needs no waypoint just to get out of it."""
        nearest = self.water.nearest(position)
        is_near = math.dist(nearest, position) <= max(0.6 * self.transit.margin_m, 1.0)
        return nearest if is_near and self.approaches.short_way_home(position) is None else position

    def leg_is_safe(self, position: Array, target: Array) -> bool:
        """Whether a vehicle may steer straight for a waypoint."""
        return bool(self.guard.clear_legs(np.array([position, target])).all())

    def is_outside(self, position: Array) -> bool:
        if self.transit.is_open(position) or (self.can_survey and self.allowed.contains(position)):
            return False
        return bool(
            shapely.LineString(self.approaches.from_home).distance(shapely.Point(position)) > _BESIDE_HOME_LANE_M
        )

    def _settle(self, home: Array, driven: Array | None) -> None:
        self.home = home
        for name in ("allowed", "safe"):
            vars(self).pop(name, None)
        basin = self.transit.basin_of(home)
        water = self._water_of(basin)
        if water is None and driven is not None and len(driven) and not self._is_closed(driven):
            water, driven = self._water_of(self.transit.basin_of(driven[-1])), np.vstack([home, driven])
        else:
            driven = None
        self.can_survey = water is not None
        """If not, `water` is a mere spot by home, so that a vehicle that is out can still be brought back."""
        if water is None:
            spot = home if basin is None else nearest_in(basin, home)
            water, driven = Area(shapely.box(*(spot - _CORRIDOR_M), *(spot + _CORRIDOR_M))), None
        self.water = water
        self.approaches = TransitApproaches(water, home, self.transit, self.trail, driven)
        self.guard = Guard(water, home, self._vehicle, self.approaches)
        hull = shapely.get_coordinates(water.polygon.convex_hull)
        self.farthest_m = max(length(self.guard.way_home(corner)) for corner in hull[:: max(len(hull) // 12, 1)])

    def _is_closed(self, driven: Array) -> bool:
        return bool(shapely.intersects_xy(self.transit.closed, *driven.T).any())

    def _water_of(self, basin: Any | None) -> Area | None:
        if basin is not None and id(basin) not in self._waters:
            self._waters[id(basin)] = survey_water(self.transit, basin)
        return self._waters.get(id(basin))
