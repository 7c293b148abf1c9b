"""The readings so far, merged by cell, with what they say of their own noise and of the ground they leave out."""

import numpy as np
from scipy.spatial import KDTree

from agent.arrays import Array, Indices
from agent.estimators.auto.bounds import Bounds
from agent.estimators.auto.coast import Coast
from agent.estimators.auto.holdout import Holes
from agent.estimators.auto.neighbours import Neighbours, spacings
from agent.estimators.auto.passes import pass_variance
from agent.estimators.cells import Cells, Merged

_SHARED_NOISE = 0.05  # the share of their noise that the readings of one cell have in common
_FEWEST_TO_HOLD_OUT = 12
_FEWEST_TO_DIFFERENCE = 50
_SLIGHT_NOISE = 0.04  # of the values' standard deviation
_WIDEST_GAP = 0.1  # sides; holes that stood for wider gaps would hide most of the samples
_OUT_OF_SIGHT = 0.3
_NEAREST = 6
_INFERRED_ERROR = 0.14  # of the difference between the map and the nearest samples
_MISPLACED = 0.12  # cells


class Samples:
    """Values are in the quantity's own unit. `unstated` is the share of the readings that came with no noise."""

    def __init__(self, coast: Coast, cells: Cells, unstated: float, position_sd_m: float = 0.0) -> None:
        merged, self.noise_known = _with_noise(cells, unstated)
        self.sites, self.values = coast.sites(merged.xy), merged.values
        self.noise_variance = merged.noise_variance * (1 + _SHARED_NOISE * (merged.counts - 1))
        self._cell = cells.cell_m / coast.side_m
        self.neighbours = Neighbours(self.sites.xy, spacings(self.sites.xy, self._cell))
        self._tree = KDTree(self.sites.xy, balanced_tree=False)
        self._between_passes = pass_variance(self._tree, self.values, self._cell)
        self.noise_variance += self._between_passes
        self._misplaced = (position_sd_m / coast.side_m) ** 2
        if position_sd_m:  # on a slope it is noise, though no difference along the track shows it
            self.noise_variance += self._misplaced * self._square_slope(self._nearest(self.sites.xy)[1])
        remoteness = self._remoteness(coast.water)
        self.gap = min(float(np.quantile(remoteness, 0.9)), _WIDEST_GAP)
        """How far from the samples the remoter water lies, in sides."""
        self.bounds = Bounds(self._tree, self.values, self.gap, self._cell)
        guess = 0.3 * abs(self.values.mean()) or 1.0
        first_few = guess**2 * (np.exp(-len(self.values) / 2) + 1e-14)
        self.spread = float(np.sqrt(self.values.var() + np.median(self.noise_variance) + first_few))
        """The values' standard deviation; of the first few, which say little of it, a guess."""
        self._unseen_variance = self.spread**2 + (guess * np.mean(remoteness >= _OUT_OF_SIGHT) ** 2) ** 2

    def holes(self, count: int, seed: int) -> Holes | None:
        enough = len(self.values) >= _FEWEST_TO_HOLD_OUT
        return Holes.draw(self.neighbours, self.gap, count, seed) if enough else None

    def doubt(self, xy: Array, mean: Array) -> Array:
        """Variance to add for what no hole tests: ground far from every sample, a bank that the map infers between
        the last sample and the shore, and where exactly on a slope a cell's readings were taken.
        """
        apart, near = self._nearest(xy)
        beyond = np.clip((apart[:, 0] - _WIDEST_GAP) / (_OUT_OF_SIGHT - _WIDEST_GAP), 0, 1)
        inferred = mean - np.average(self.values[near], axis=1, weights=(apart + self._cell / 3) ** -2)
        misplaced = (_MISPLACED * self._cell) ** 2 + self._misplaced / 2
        untested = (_INFERRED_ERROR * inferred) ** 2 + misplaced * self._square_slope(near)
        return np.asarray(self._unseen_variance * beyond**2 / 2 + untested + self._between_passes)

    def _nearest(self, xy: Array) -> tuple[Array, Indices]:
        apart, near = self._tree.query(xy, np.arange(min(_NEAREST, len(self.values))) + 1)
        return apart, near

    def _square_slope(self, near: Indices) -> Array:
        x, y, values = (np.take(column, near.T).var(axis=0) for column in (*self.sites.xy.T, self.values))
        return np.asarray(values / (x + y + (self._cell / 6) ** 2))

    def _remoteness(self, xy: Array) -> Array:
        return np.asarray(np.minimum(self._tree.query(xy, distance_upper_bound=_OUT_OF_SIGHT)[0], _OUT_OF_SIGHT))


def _with_noise(cells: Cells, unstated: float) -> tuple[Merged, bool]:
    """Also whether the noise is known. Where it is not, the model's nugget has to find it."""
    merged = cells.merged()
    if not unstated:
        return merged, True
    least, repeated = 1e-6 * merged.values.var(), merged.counts >= 3
    if repeated.mean() > 0.2:
        # The median of a chi-square is about its degrees of freedom less 2/3.
        scatter = (merged.scatter * merged.counts)[repeated] / (merged.counts[repeated] - 5 / 3)
        return cells.merged(max(float(np.median(scatter)), least)), True
    if unstated < 0.4:
        return cells.merged(float(np.median(merged.noise_variance * merged.counts))), True
    if len(merged.values) >= _FEWEST_TO_DIFFERENCE:
        # Third differences along the track hold the noise and a little of the field; if they are small, that will do.
        steps = np.diff(merged.values, 3)
        jitter = float(np.median(steps**2) / 0.455 / 20 * np.median(merged.counts))  # 0.455: a chi-square's median
        if jitter < _SLIGHT_NOISE**2 * merged.values.var():
            return cells.merged(max(jitter, least)), True
    return cells.merged(least), False
