"""What a split is weighed by: how much each place still needs surveying, and how much each vehicle can do."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial import KDTree

from agent.arrays import Array
from agent.estimators import Estimator
from agent.geo import along, length
from agent.planners import Vehicle

_MOST_PROBES = 600
_ROUGHNESS_POWER = 0.4  # track is best spread as this power of the semivariance


def need_of(
    xy: Array, estimator: Estimator, tracks: Sequence[Array], spacing_m: float, *, by_roughness: bool
) -> tuple[Array, float | None]:
    """The need at each place, and the field's semivariance halfway between two lines if that is known yet."""
    known, values = estimator.samples()
    if not len(values):
        return np.ones(len(xy)), None
    # A vehicle's track crosses the radio sooner than its readings do.
    driven = [along(track, np.arange(0, length(track), spacing_m / 4)) for track in tracks]
    gap_m = KDTree(np.vstack([known, *driven])).query(xy, distance_upper_bound=3 * spacing_m)[0]
    need = np.minimum(gap_m / spacing_m, 1) ** 2
    if not by_roughness or len(values) < 50 or np.ptp(values) == 0:
        return need, None
    probes = xy[:: len(xy) // _MOST_PROBES + 1]
    rough = estimator.semivariance(probes, spacing_m / 2)
    relative = np.clip(rough / np.median(rough), 0.2, 5)[KDTree(probes).query(xy, 3)[1]].mean(axis=1)
    return need * np.where(np.isfinite(gap_m), relative, 1) ** _ROUGHNESS_POWER, float(np.median(rough))


def capacity_of(vehicle: Vehicle, budget_m: float, spacing_m: float, semivariance: float | None) -> float:
    """The track of a perfect sensor that would be worth as much. Stops, sparse readings and noise each take a part."""
    apart_m = spacing_m if vehicle.dwell_s else vehicle.step_m
    worth = spacing_m / (spacing_m + vehicle.stop_cost_m) * min(spacing_m / apart_m, 1)
    if semivariance and vehicle.noise_sd:
        readings = max(spacing_m / 2 / apart_m, 1)
        worth *= (semivariance / (semivariance + vehicle.noise_sd**2 / readings)) ** (2 / 3)
    return float(budget_m * worth)
