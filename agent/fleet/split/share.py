"""One vehicle's part of the water, and how to plan in it: the same at the base and on a vehicle that has lost it."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from agent.arrays import Array
from agent.geo import Area, length
from agent.planners import Plan
from agent.survey import Guard, Survey

LANE_M = 1.0
"""Half the width of a way that only leads from one part of a share to another."""
_PACE = 0.95  # of the survey speed, for turns
_WORTH_JOINING = 0.1  # of the largest piece's area


def allowance_m(speed_mps: float, left_s: float | None) -> float:
    """The track that fits into the time that the fleet has left."""
    return math.inf if left_s is None else _PACE * speed_mps * max(left_s, 0.0)


def polygons_of(geometry: Any) -> list[Any]:
    return [part for part in shapely.get_parts(geometry) if part.geom_type == "Polygon" and part.area > 0]


def lane_along(path: Array) -> Any:
    return shapely.LineString(np.vstack([path, path[-1]])).buffer(LANE_M, quad_segs=1)


def fairway(share: Any, water: Area, places: Sequence[Array]) -> Area:
    """The share as one piece of this water, with the shortest lanes that join its parts and the places to it."""
    pieces = sorted(polygons_of(share.intersection(water.polygon)), key=lambda piece: -piece.area)
    spots = [shapely.Point(water.nearest(place)) for place in places]
    main = pieces[0] if pieces else lane_along(water.nearest(np.array(places[:1]))).intersection(water.polygon)
    for stray in [*(piece for piece in pieces[1:] if piece.area > _WORTH_JOINING * main.area), *spots]:
        if not main.intersects(stray):
            ends = water.nearest(shapely.get_coordinates(shapely.shortest_line(main, stray)))
            lane = lane_along(water.router.route(*ends)).intersection(water.polygon)
            main = Area.piece_of(shapely.union_all([main, lane, *pieces])).polygon
    return Area.piece_of(main)


@dataclass(frozen=True)
class Share:
    polygon: Any
    sounded: tuple[Array, ...] = ()
    """The lines in it that other vehicles had driven when it was given."""
    allowance_m: float = math.inf
    """The most track to plan, where the fleet's time runs out before the vehicle's budget."""

    @classmethod
    def after(cls, polygon: Any, tracks: Sequence[Array]) -> "Share":
        """With what it holds of the other vehicles' tracks."""
        slack_m = math.sqrt(polygon.area) / 200
        shapely.prepare(polygon)
        lines = [shapely.LineString(track) for track in tracks if len(track) > 1]
        inside = [line.simplify(slack_m).intersection(polygon) for line in lines if polygon.intersects(line)]
        parts = shapely.get_parts(np.array(inside, object))
        return cls(polygon, tuple(shapely.get_coordinates(part) for part in parts if part.length > slack_m))

    def replan(
        self,
        survey: Survey,
        position: Array,
        budget_m: float,
        track: Array,
        remaining: Plan | None,
        out_of_time: Callable[[], bool],
    ) -> Plan:
        """As `Survey.replan`, but kept to the share unless the budget would not reach home through it."""
        whole = survey.guard
        guard = Guard(fairway(self.polygon, whole.water, [whole.home, position]), whole.home, whole.vehicle)
        home_m = length(guard.way_home(position))
        if home_m > budget_m:
            return whole.admit(Plan(position[None], stops=np.array([False])), position, budget_m)
        survey.guard, survey.sounded = guard, self.sounded
        try:
            plan = survey.replan(position, min(budget_m, max(self.allowance_m, home_m)), track, remaining, out_of_time)
        finally:
            survey.guard, survey.sounded = whole, ()
        return plan
