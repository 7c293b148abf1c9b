"""How the readings follow the old chart: its scale and offset, how it is shifted and smoothed, and whether at all.

It is judged on the detail between neighbouring readings, since any two bowls agree in the large.
"""

from typing import NamedTuple

import numpy as np
import scipy

from agent.arrays import Array

_DETAIL = 0.04  # in sides: about the gap between lines
_BLOCK, _FOLDS = 0.1, 4
_FEWEST, _FEWEST_BLOCKS = 30, 6
_RIDGE = 0.3  # samples' worth of belief that the chart is neither shifted nor smoothed
_SHARPEST = 15.0  # times its own strength, that detail is likely to need
_OUTLIER_SDS = 3.0
_LEAST_EXPLAINED = 0.25


class Agreement(NamedTuple):
    weights: Array
    """Of the chart's terms."""
    explained: float
    """The share of the readings' detail that the chart foretold, in places that the weights were not fitted to."""
    as_it_is: float
    """The share that it foretells with no shift or sharpening."""
    scatter: float
    """The standard deviation of the detail that it does not foretell."""
    tested: Array
    """Takes the terms that mend the chart to a length that is at most 1 at the readings."""

    def guess(self, terms: Array) -> tuple[Array, Array]:
        """The mended chart, and its doubt. A shape unlike any that was sounded, such as its edge, is mended less."""
        mend, novelty = terms[:, 1:] @ self.weights[1:], np.linalg.norm(terms[:, 1:] @ self.tested, axis=1)
        kept = np.maximum(novelty, 1) ** -2
        return self.weights[0] * terms[:, 0] + kept * mend, np.abs(mend) * np.sqrt(kept * (1 - kept))

    @property
    def is_trusted(self) -> bool:
        return self.explained >= _LEAST_EXPLAINED


def agreement_of(xy_sides: Array, values: Array, terms: Array) -> Agreement | None:
    """None until there is track enough to tell."""
    if len(values) < _FEWEST:
        return None
    blocks = np.unique(((xy_sides - xy_sides.min(axis=0)) // _BLOCK) @ [1, 10_000], return_inverse=True)[1]
    if blocks.max() + 1 < _FEWEST_BLOCKS:
        return None
    detail = _detail(xy_sides, np.column_stack([values, terms]))
    seen, sizes = detail[:, 0], detail[:, 1:].std(axis=0) + 1e-300
    scaled, missed = detail[:, 1:] / sizes, np.zeros(len(seen))
    # A smooth chart has next to no fine detail, and blowing that up would only copy the faults of its grid.
    ridge = _RIDGE * np.r_[1e-6, 1, 1, 1 + (sizes[0] / sizes[3:] / _SHARPEST) ** 2]
    for fold in range(_FOLDS):
        hidden = blocks % _FOLDS == fold
        missed[hidden] = seen[hidden] - scaled[hidden] @ _fitted(scaled[~hidden], seen[~hidden], ridge)
    shares = _explained(seen, missed), _explained(seen, seen - scaled[:, :1] @ _fitted(scaled[:, :1], seen, ridge[:1]))
    weights = _fitted(scaled, seen, ridge) / sizes
    return Agreement(weights, *shares, 1.25 * float(np.abs(missed).mean()), _tested(terms[:, 1:]))


def _tested(terms: Array) -> Array:
    sizes = np.linalg.norm(terms, axis=0) + 1e-30
    strengths, axes = np.linalg.eigh((terms / sizes).T @ (terms / sizes))
    whitening = axes / np.sqrt(np.maximum(strengths, 1e-9)) / sizes[:, None]
    return np.asarray(whitening / (np.linalg.norm(terms @ whitening, axis=1).max() + 1e-30))


def _explained(seen: Array, missed: Array) -> float:
    """By absolute errors, or one dredged basin would condemn the whole chart."""
    return float(1 - (np.abs(missed).sum() / np.abs(seen).sum()) ** 2) if seen.any() else 0.0


def _detail(xy_sides: Array, columns: Array) -> Array:
    """Each row less the mean of its neighbourhood."""
    radius = max(_DETAIL, 0.7 / np.sqrt(len(columns)))
    cell = max(radius / 4, float(np.ptp(xy_sides, axis=0).max()) / 600)
    index = np.rint((xy_sides - xy_sides.min(axis=0)) / cell).astype(int)
    shape, cells = tuple(index.max(axis=0) + 1), tuple(index.T)

    def near(column: Array) -> Array:
        sums = np.bincount(np.ravel_multi_index(cells, shape), column, shape[0] * shape[1]).reshape(shape)
        return np.asarray(scipy.ndimage.gaussian_filter(sums, radius / cell, mode="constant")[cells])

    centred = columns - columns[0]
    return np.asarray(centred - np.column_stack([*map(near, centred.T)]) / near(np.ones(len(columns)))[:, None])


def _fitted(terms: Array, seen: Array, ridge: Array) -> Array:
    """Least squares that heed a change of the bed little."""
    heed = np.ones(len(seen))
    for _ in range(3):
        weights = np.linalg.solve((terms.T * heed) @ terms + np.diag(ridge), (terms.T * heed) @ seen)
        missed = seen - terms @ weights
        heed = 1 / (1 + (missed / (_OUTLIER_SDS * 1.25 * np.abs(missed).mean() + 1e-300)) ** 2)
    return np.asarray(weights)
