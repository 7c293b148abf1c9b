"""The water that a budget cannot get to and come back from."""

import numpy as np

from agent.geo import Grid, length
from agent.route.guard import Guard

_PROBES_A_SIDE = 12
_WORTH_SAYING = 0.05


def reach_warning(guard: Guard, budget_m: float) -> str:
    """Empty if nearly all of it is in reach."""
    water = guard.water
    probes = Grid.covering(water.bounds, water.side_m / _PROBES_A_SIDE).centres()
    round_trips_m = np.array([2 * length(guard.way_home(probe)) for probe in probes[water.contains(probes)]])
    if not len(round_trips_m) or (share := float(np.mean(round_trips_m > budget_m))) < _WORTH_SAYING:
        return ""
    return (
        f"{share:.0%} of the water is out of reach, and its map will be a guess: the far end is "
        f"{round_trips_m.max():,.0f} m there and back, on a budget of {budget_m:,.0f} m"
    )
