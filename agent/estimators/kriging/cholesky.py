"""The one solver for a covariance matrix."""

import numpy as np
from scipy import linalg

from agent.arrays import Array


class Cholesky:
    """With the least jitter that will do: repeated positions without noise make the matrix singular.

    >>> Cholesky(np.array([[4.0, 2], [2, 2]])).solve(np.array([6.0, 4])).round(6).tolist()
    [1.0, 1.0]
    """

    def __init__(self, matrix: Array) -> None:
        scale = float(np.diag(matrix).max(initial=0)) or 1.0
        for jitter in (1e-13, 1e-10, 1e-7, 1e-4):
            try:
                self._factor = linalg.cholesky(matrix + jitter * scale * np.eye(len(matrix)), True, check_finite=False)
                return
            except linalg.LinAlgError:
                continue
        raise ValueError("the covariance function is not positive definite")

    @property
    def log_determinant(self) -> float:
        return float(2 * np.log(np.diag(self._factor)).sum())

    def whiten(self, columns: Array) -> Array:
        """Columns of this covariance become independent, and of variance 1."""
        return np.asarray(linalg.solve_triangular(self._factor, columns, lower=True, check_finite=False))

    def whitener(self) -> Array:
        """The matrix that does the same."""
        return np.asarray(linalg.lapack.dtrtri(self._factor, lower=True)[0])

    def solve(self, columns: Array) -> Array:
        return np.asarray(linalg.cho_solve((self._factor, True), columns, check_finite=False))
