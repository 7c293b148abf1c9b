"""The water that is so far from every reading that its map is a guess."""

from typing import Any

import numpy as np
import shapely

from agent.arrays import Array
from agent.geo import Area
from agent.geo.area import pieces_of

VISITED_WITHIN = 0.15  # in sides: no check of the map on its own readings spans a wider gap
_SPECK = 0.005  # of the area


def unvisited_water(area: Area, sampled: Array) -> Any:
    within_m = VISITED_WITHIN * area.side_m
    some = sampled[np.unique(sampled // (within_m / 4), axis=0, return_index=True)[1]]
    beyond = area.polygon.difference(shapely.union_all(shapely.buffer(shapely.points(some), within_m, quad_segs=6)))
    return shapely.MultiPolygon([piece for piece in pieces_of(beyond) if piece.area > _SPECK * area.area_m2])
