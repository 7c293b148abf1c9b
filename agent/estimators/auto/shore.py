"""Whether the readings bear out an outline that is said to be a shore."""

import numpy as np
import shapely
from scipy.spatial import KDTree

from agent.arrays import Array
from agent.geo import Area

NO_SHORE = 0.55
"""With this share unshoaling, the outline is only where the survey stops."""

_SPACING, _SEEN_WITHIN, _AROUND = 0.04, 0.15, 0.3  # sides
_STAYS_DEEP = 0.85  # of the depth thereabouts, at the outline
_FEWEST = 5


def unshoaling_share(area: Area, xy: Array, depths: Array) -> float:
    """Of the outline near the track, the share where the depths, carried on to it in a straight line, stay deep."""
    stride = len(depths) // 3000 + 1
    xy, depths = xy[::stride], depths[::stride]
    if len(depths) < 4 * _FEWEST:
        return 0.0
    ring, tree = area.polygon.exterior, KDTree(xy)
    places = np.arange(0, ring.length, max(_SPACING * area.side_m, ring.length / 500))
    edge = shapely.get_coordinates(shapely.line_interpolate_point(ring, places))
    offshore, verdicts = area.shore_distance(xy), []
    for point in edge[tree.query(edge)[0] < _SEEN_WITHIN * area.side_m]:
        near = np.flatnonzero(np.hypot(*(xy - point).T) < _AROUND * area.side_m)
        if len(near) >= _FEWEST and np.ptp(offshore[near]) > offshore[near].min() / 2 + 0.01 * area.side_m:
            out, found = offshore[near], depths[near]
            weights = (out + 0.02 * area.side_m) ** -2
            middle, level = np.array([out, found]) @ weights / weights.sum()
            at_edge = level - middle * (weights @ ((out - middle) * found)) / (weights @ (out - middle) ** 2)
            verdicts.append(at_edge > max(_STAYS_DEEP * found.mean(), 0.3 * depths.mean()))
    return float(np.mean(verdicts)) if len(verdicts) >= _FEWEST else 0.0
