"""The band of shallows along one ring of the outline.

Its width is known where the boat has turned back, and can be no more than the distance to any deep sounding.
"""

import math
from enum import Enum, auto
from typing import Any

import numpy as np
import shapely

from agent.arrays import Array

_STEP_M, _MOST_STATIONS = 4.0, 1500
_REACH_M, _REACH_WIDTHS = (30.0, 80.0), 3.0
_BRIDGED_M, _APART_M = 160.0, 40.0
_MOST_SURE_M, _EVEN = 12.0, 1.2


class Guess(Enum):
    """How much is made of the places where the boat has turned back."""

    WHOLE = auto()
    EVEN = auto()
    """Nowhere much wider than at its narrowest: the wider places may be shoals of their own, with a way past."""
    LOCAL = auto()
    """Even, and only near those places."""


def band_along(ring: Any, edges: Array, deep: Array, steepest: float, least_m: float, guess: Guess) -> Any:
    """`edges` are points of the band's inner edge. `deep` has rows of x, y and the depth to spare.

    A band that is narrower than `least_m` lies in the margin, and is left out.
    """
    points, total_m = shapely.points(edges), ring.length
    known_at, known_m = shapely.line_locate_point(ring, points), shapely.distance(ring, points)
    stations = np.union1d(np.arange(0, total_m, max(_STEP_M, total_m / _MOST_STATIONS)), known_at)
    feet = shapely.line_interpolate_point(ring, stations)
    sounded = shapely.STRtree(shapely.points(deep[:, :2]))
    (_, nearest), clear_m = np.zeros((2, len(feet)), int), np.full(len(feet), math.inf)
    if len(deep):
        (_, nearest), clear_m = sounded.query_nearest(feet, all_matches=False, return_distance=True)
    narrowest_m = float(min(known_m.min(), clear_m.min()))
    if guess is not Guess.WHOLE:
        known_m = np.minimum(known_m, _EVEN * narrowest_m)
    widths_m = _widths_m(stations, total_m, known_at, known_m, narrowest_m * (guess is not Guess.LOCAL))
    if len(deep):
        widths_m = np.minimum(widths_m, clear_m - np.minimum(deep[nearest, 2] / steepest, _MOST_SURE_M))
    discs = shapely.buffer(feet, np.where(widths_m >= least_m, widths_m, 0.0), quad_segs=4)
    return shapely.union_all(shapely.convex_hull(shapely.union(discs, np.roll(discs, 1))[~shapely.is_empty(discs)]))


def _widths_m(stations: Array, total_m: float, known_at: Array, known_m: Array, elsewhere_m: float) -> Array:
    onward_m = (known_at - stations[:, None]) % total_m
    back_m = -onward_m % total_m
    # Where it has been met at places well apart, the whole outline is taken to be out, unless a track says otherwise.
    spread_m = np.abs(known_at - known_at[:, None])
    is_everywhere = np.minimum(spread_m, total_m - spread_m).max() > _APART_M
    usual_m = 0.9 * elsewhere_m * is_everywhere
    fading = np.minimum(onward_m, back_m) / np.clip(_REACH_WIDTHS * known_m, *_REACH_M)
    widths_m = (usual_m + (known_m - usual_m) * np.clip(1 - fading**2, 0, 1)).max(axis=1)
    after, before, gap_m = onward_m.argmin(axis=1), back_m.argmin(axis=1), onward_m.min(axis=1) + back_m.min(axis=1)
    between_m = known_m[before] + (known_m[after] - known_m[before]) * back_m.min(axis=1) / np.maximum(gap_m, 1e-9)
    return np.asarray(np.where(gap_m < _BRIDGED_M, between_m, widths_m))
