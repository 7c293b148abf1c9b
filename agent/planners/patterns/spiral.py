"""The preplanned baseline that Yonan calls the zig-zag (section 3.8.1)."""

from typing import Any

import numpy as np
import shapely

from agent.arrays import Array
from agent.geo import cut, length
from agent.planners.base import Plan, Situation
from agent.planners.fixed import FixedPattern, Layout


class Spiral(FixedPattern):
    """Goes to the middle and winds outward at an even spacing. The turns follow the shore: in a square, a square."""

    def strokes(self, situation: Situation, spacing_m: float) -> list[Array]:
        water = situation.area.polygon
        turns = _turns(water, spacing_m) or _turns(water, situation.area.area_m2 / water.length)
        here = situation.position
        strokes: list[Array] = []
        while turns:
            ring = turns.pop(int(np.argmin(shapely.distance(turns, shapely.Point(here)))) if strokes else -1)
            begins_m = ring.project(shapely.Point(here))
            before, after = cut(shapely.get_coordinates(ring), begins_m)
            loop = np.vstack([after, before[1:]])
            # The step out to the next turn stands in for the end of this one.
            strokes.append(cut(loop, max(length(loop) - spacing_m, length(loop) / 2))[0])
            here = strokes[-1][-1]
        return strokes

    def lay_out(self, situation: Situation) -> Plan:
        if length(situation.track) > 0 or situation.vehicle.dwell_s > 0:
            return super().lay_out(situation)
        return _InOrder(situation).fitted(lambda spacing_m: self.strokes(situation, spacing_m))


class _InOrder(Layout):
    def _ordered(self, strokes: list[Array]) -> list[Array]:
        return strokes


def _turns(water: Any, spacing_m: float, depth: int = 0) -> list[Any]:
    """Rings half a spacing from the edge, then every spacing further in, outermost first, one basin after another."""
    inner = water.buffer(-spacing_m * (1 if depth else 0.5), quad_segs=3)
    rings = []
    for basin in shapely.get_parts(inner.simplify(spacing_m / 10)):
        if not basin.is_empty:
            rings += [basin.exterior, *basin.interiors, *_turns(basin, spacing_m, depth + 1)]
    return rings
