"""The water that is so far from every reading that its map is a guess."""

from typing import Any

import numpy as np
import shapely

from agent.arrays import Array
from agent.geo import Area
from agent.geo.area import pieces_of

VISITED_WITHIN = 0.15  # in sides: no check of the map on its own readings spans a wider gap
_RIM = 0.06  # in sides: how far a survey reaches past its last line
_SPECK = 0.005  # of the area


def thinned(area: Area, sampled: Array) -> Array:
    """As few of the places as `unvisited_water` needs."""
    squares = sampled // (VISITED_WITHIN * area.side_m / 6)
    return np.asarray(sampled[np.sort(np.unique(squares @ (1, 1j), return_index=True)[1])])


def unvisited_water(area: Area, sampled: Array) -> Any:
    """Gaps between lines count as surveyed up to twice `VISITED_WITHIN`. Of a wider gap, only the rim does."""
    within_m = VISITED_WITHIN * area.side_m
    some = thinned(area, sampled)
    beyond = area.polygon.difference(shapely.union_all(shapely.buffer(shapely.points(some), within_m, quad_segs=6)))
    cores = shapely.MultiPolygon([piece for piece in pieces_of(beyond) if piece.area > _SPECK * area.area_m2])
    grown = cores.buffer(within_m - _RIM * area.side_m, quad_segs=6).intersection(area.polygon)
    return shapely.MultiPolygon([piece for piece in pieces_of(grown) if piece.intersects(cores)])
