"""What a split is weighed by: how much each place still needs surveying, and how much each vehicle can do."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from agent.arrays import Array
from agent.geo import along, length
from agent.planners import Situation, Vehicle
from agent.planners.adaptive.demand import demand_of
from agent.planners.adaptive.goals import Goal

_MOST_PROBES = 300


def unsounded(xy: Array, fleet: Situation, spacing_m: float) -> Array:
    """From 0 on a line that is driven to 1 a spacing away. `fleet` is the whole fleet, as if it were one vehicle."""
    # A vehicle's track crosses the radio sooner than its readings do.
    driven = [along(track, np.arange(0, length(track), spacing_m / 4)) for track in fleet.sounded]
    known = np.vstack([fleet.estimator.samples()[0], *driven])
    return np.asarray(np.minimum(KDTree(known).query(xy, distance_upper_bound=spacing_m)[0] / spacing_m, 1) ** 2)


def worth(xy: Array, fleet: Situation, options: Mapping[str, Any]) -> tuple[Array, float | None]:
    """How densely the adaptive planner would lay track at each place, and the semivariance between two lines."""
    demand = demand_of(fleet, Goal(options.get("goal", "map"), options.get("level"), options.get("extreme", "max")))
    density = demand.density[KDTree(demand.xy).query(xy)[1]]
    if demand.estimate is None:
        return density, None
    probes = xy[:: len(xy) // _MOST_PROBES + 1]
    return density, float(np.median(fleet.estimator.semivariance(probes, demand.spacing_m / 2)))


def capacity_of(vehicle: Vehicle, budget_m: float, spacing_m: float, semivariance: float | None) -> float:
    """The track of a perfect sensor that would be worth as much. Stops, sparse readings and noise each take a part."""
    apart_m = spacing_m if vehicle.dwell_s else vehicle.step_m
    part = spacing_m / (spacing_m + vehicle.stop_cost_m) * min(spacing_m / apart_m, 1)
    if semivariance and vehicle.noise_sd:
        readings = max(spacing_m / 2 / apart_m, 1)
        part *= (semivariance / (semivariance + vehicle.noise_sd**2 / readings)) ** (2 / 3)
    return float(budget_m * part)
