"""Blind kriging (Joseph, Hung and Sudjianto, as used by Li et al.): the samples choose the trend's terms."""

import itertools

import numpy as np
from scipy.spatial.distance import cdist

from agent.arrays import Array
from agent.estimators.kriging.likelihood import Regression
from agent.estimators.kriging.universal import Term, Universal
from agent.estimators.kriging.variogram import Variogram

_CANDIDATES: list[Term] = list(itertools.product(range(3), range(3)))
_PATIENCE = 3  # terms in a row that bring no gain


class Blind(Universal):
    """Adds to `drift`, one at a time, the linear, quadratic or mixed term with the largest posterior coefficient,
    and keeps as many as give the least leave-one-out error."""

    usual_drift = "constant"

    def _learn(self, xy: Array, values: Array) -> tuple[list[Term], Variogram]:
        terms, kernel = super()._learn(xy, values)
        if not self._decides(terms) or not np.ptp(values):
            return terms, kernel
        apart_m, effects = cdist(xy, xy), self.basis(_CANDIDATES, xy)
        tried: list[tuple[float, list[Term], Variogram]] = []
        while True:
            regression = Regression(kernel, apart_m, self.basis(terms, xy), values)
            tried.append((float(np.mean(regression.left_out_errors() ** 2)), terms, kernel))
            posterior = np.abs(self._prior(kernel) * (regression.weights() @ effects))
            terms = [*terms, *[_CANDIDATES[at] for at in np.argsort(-posterior) if _CANDIDATES[at] not in terms][:1]]
            _, best_terms, best_kernel = min(tried)
            if terms == tried[-1][1] or len(terms) > len(best_terms) + _PATIENCE or not self._decides(terms):
                return best_terms, best_kernel
            # The covariance has been standing in for the missing term, and would hide the gain if it were kept.
            kernel = self._most_likely(xy, values, self.basis(terms, xy))

    def _prior(self, kernel: Variogram) -> Array:
        """The variance that the covariance itself implies for each candidate: less for higher degrees."""
        spans_m = np.diff(np.reshape(self.area.bounds, (2, 2)), axis=0)[0]
        half, whole = kernel.correlation(spans_m / 2), kernel.correlation(spans_m)
        constant = 3 + 4 * half + 2 * whole
        shares = np.array([constant, 3 - 3 * whole, 3 - 4 * half + whole]) / constant
        return np.array([shares[in_x, 0] * shares[in_y, 1] for in_x, in_y in _CANDIDATES])
