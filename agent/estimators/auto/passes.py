"""How far two passes over one spot disagree, beyond what the noise and the ground explain."""

import numpy as np
from scipy.spatial import KDTree

from agent.arrays import Array

_MOST_TESTED, _NEIGHBOURS = 3000, 12
_BESIDE = 2.0  # cells
_LATER = 25  # samples
_FEWEST = 12
_CLEARLY = 1.5
_ONE_SD = 0.68


def pass_variance(tree: KDTree, values: Array, cell: float) -> float:
    """A tide, a squat or a wandering GPS shifts a whole pass, so it hardly shows from one reading to the next.

    The samples are in the order of first visit. Those beside another pass are compared with it, and with samples as
    far off along their own.
    """
    if len(values) < 2 * _LATER:
        return 0.0
    rows = np.arange(0, len(values), len(values) // _MOST_TESTED + 1)
    apart, near = tree.query(tree.data[rows], _NEIGHBOURS)
    is_other = np.abs(near - rows[:, None]) > _LATER
    to_other = np.where(is_other, apart, np.inf)
    beside = np.flatnonzero(to_other.min(axis=1) < _BESIDE * cell)
    unlike = np.abs(apart - to_other.min(axis=1, keepdims=True).clip(0, 1))
    unlike[is_other | (apart == 0)] = np.inf
    beside = beside[np.isfinite(unlike[beside]).any(axis=1)]
    if len(beside) < _FEWEST:
        return 0.0
    across, along = (
        np.quantile(np.abs(values[near[beside, score[beside].argmin(axis=1)]] - values[rows[beside]]), _ONE_SD)
        for score in (to_other, unlike)
    )
    return float(max(across**2 - (_CLEARLY * along) ** 2, 0.0) / 2)
