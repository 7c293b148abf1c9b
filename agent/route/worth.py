"""How much more track a piece of water is worth, whatever the budget."""

import numpy as np

from agent.arrays import Array
from agent.geo import Area, along, length

_CLOSEST_LINES_M = 1.0  # no boat holds its line better, and the corners of a finer pattern would stall it
_LOOKS = 2000


def worth_driving_m(water: Area, track: Array, home: Array) -> float:
    """From the end of the track, with the way home."""
    driven_m = length(track)
    inside_m = driven_m * float(water.contains(along(track, np.linspace(0, driven_m, _LOOKS))).mean())
    way_home = np.vstack([track[-1], water.router.route(*water.nearest(np.array([track[-1], home]))), home])
    # With the edge, or a thin strip would not be worth the way to its end and back.
    return max(water.area_m2 / _CLOSEST_LINES_M + water.polygon.length - inside_m, 0.0) + length(way_home)
