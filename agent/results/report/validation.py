"""The map's error, measured on readings that it was not shown."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from agent.arrays import Array
from agent.geo import Grid
from agent.results.site import Site, is_track

FOLDS = 5
_FEWEST, _MOST_SHOWN, _MOST_TESTED = 15, 40_000, 1500


class Validation(NamedTuple):
    rmse: float
    bias: float
    """The map less the readings."""
    covered: float
    """The share of readings within the map's own 95 % interval, widened by the readings' noise."""
    block_m: float
    tested: int


def cross_validate(site: Site, quantity: str, xy: Array, values: Array) -> Validation | None:
    """Holds out whole blocks. A single reading is predicted by its neighbour on the track, which proves nothing."""
    if len(values) < _FEWEST:
        return None
    noise_variance = 0.0
    if is_track(xy):
        noise_variance = float(1.4826 * np.median(np.abs(np.diff(values, 2)))) ** 2 / 6
    xy, values = (column[:: len(values) // _MOST_SHOWN + 1] for column in (xy, values))
    cells = Grid.covering(site.area.bounds, site.area.side_m / 50).centres()
    gaps_m = KDTree(xy).query(cells[site.area.contains(cells)])[0]
    # A held-out reading then lies, on average, as far from the rest as the map's own cells do.
    span_m = float(np.ptp(xy, axis=0).max())
    block_m = min(max(4 * float(gaps_m.mean()) if len(gaps_m) else 0, span_m / 200), span_m / 5)
    if block_m <= 0:
        return None
    column, row = ((xy - xy.min(axis=0)) // block_m).astype(int).T
    fold = (column + 2 * row) % FOLDS  # no two blocks that touch share a fold
    errors, variances = [], []
    for held in (fold == number for number in np.unique(fold)):
        if (~held).sum() >= 3:
            estimator = site.new_estimator(quantity)
            estimator.add(xy[~held], values[~held])
            tested = np.flatnonzero(held)[:: held.sum() // _MOST_TESTED + 1]
            estimate = estimator.predict(xy[tested])
            errors.append(estimate.mean - values[tested])
            variances.append(estimate.variance + noise_variance)
    if not errors:
        return None
    error, variance = np.concatenate(errors), np.concatenate(variances)
    covered = float(np.mean(error**2 <= 1.96**2 * variance))
    return Validation(float(np.sqrt(np.mean(error**2))), float(error.mean()), covered, block_m, len(error))
