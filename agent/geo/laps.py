"""From a track that goes once round some water to the water inside it."""

import math
from typing import Any, NamedTuple

import numpy as np
import shapely

from agent.arrays import Array
from agent.errors import InputError
from agent.geo.area import pieces_of
from agent.geo.frame import Frame

_TOLERANCE_M = 0.5
_HALF_A_NECK_M = 2.0  # the way out from the launch and the way back enclose a sliver, which is no part of the area
_LEAST_M2 = 100.0
_WIDEST_GAP, _GAP_WORTH_SAYING_M = 0.25, 15.0
_MOST_CORNERS, _MOST_CROSSINGS = 20_000, 20_000


class Lap(NamedTuple):
    polygon: Any
    """In (longitude, latitude)."""
    notes: list[str]


def close_lap(latlon: Array) -> Lap:
    """Tails and an overlap are left out. Ends that do not meet are joined by a straight line."""
    if len(latlon) < 4:
        raise InputError("the lap is too short: drive all the way round the water")
    frame = Frame.around(*latlon[0])
    points = frame.to_xy(*latlon.T)
    if not np.isfinite(points).all():
        raise InputError("the track jumps to another part of the Earth: keep only the lap in it")
    line = shapely.LineString(points).simplify(_TOLERANCE_M, preserve_topology=False)
    _refuse_a_scribble(shapely.get_coordinates(line))
    gap = shapely.LineString([points[-1], points[0]])
    crossed, joined = _inside([line]), _inside([line, gap])
    pieces = crossed if crossed and joined and crossed[0].area > 0.5 * joined[0].area else joined
    if not pieces or pieces[0].area < _LEAST_M2:
        raise InputError("the lap encloses no water: drive all the way round it, and end where you began")
    outline, notes = shapely.Polygon(pieces[0].exterior), list[str]()
    undriven_m = outline.exterior.intersection(gap.buffer(_TOLERANCE_M)).length if pieces is joined else 0.0
    if undriven_m > _WIDEST_GAP * outline.length:
        raise InputError(f"the lap ends {gap.length:,.0f} m from where it began: drive the rest of the way round")
    if undriven_m > _GAP_WORTH_SAYING_M:
        notes.append(f"its ends were joined by a straight line of {gap.length:,.0f} m: check that this is over water")
    if len(pieces) > 1 and pieces[1].area > 0.1 * outline.area:
        notes.append("it makes several loops, and the largest is used")
    # Grown by what thinning may have cut off, so that the lap's own readings lie inside it and are mapped.
    grown = outline.buffer(1.2 * _TOLERANCE_M, join_style="mitre", mitre_limit=1.5)
    return Lap(frame.unproject(shapely.Polygon(grown.exterior)), notes)


def _inside(lines: list[Any]) -> list[Any]:
    """Largest first."""
    whole = shapely.union_all(shapely.get_parts(shapely.polygonize([shapely.union_all(lines)])))
    opened = whole.buffer(-_HALF_A_NECK_M, join_style="mitre").buffer(_HALF_A_NECK_M, join_style="mitre")
    pieces = pieces_of(opened.intersection(whole).simplify(_TOLERANCE_M / 10))
    return sorted(pieces, key=lambda piece: -piece.area)


def _refuse_a_scribble(corners: Array) -> None:
    """Splitting it at every crossing would take hours."""
    crossings: float = math.inf
    if len(corners) <= _MOST_CORNERS:
        sides = shapely.linestrings(np.stack([corners[:-1], corners[1:]], axis=1))
        tree, crossings = shapely.STRtree(sides), 0
        for start in range(0, len(sides), 20):
            crossings += tree.query(sides[start : start + 20], "crosses").shape[1] / 2
            if crossings > _MOST_CROSSINGS:
                break
    if crossings > _MOST_CROSSINGS:
        raise InputError("this track is too long or too tangled to be one lap: keep only the lap round the water")
