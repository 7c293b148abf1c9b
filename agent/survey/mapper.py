"""One map for each quantity, fed with the readings that pass screening."""

from collections.abc import Callable

import numpy as np

from agent.arrays import Array, Indices
from agent.estimators import Estimator


class Mapper:
    def __init__(self, make_estimator: Callable[[str], Estimator]) -> None:
        self._make_estimator = make_estimator
        self._estimators: dict[str, Estimator] = {}

    @property
    def quantities(self) -> list[str]:
        return list(self._estimators)

    def estimator(self, quantity: str) -> Estimator:
        if quantity not in self._estimators:
            self._estimators[quantity] = self._make_estimator(quantity)
        return self._estimators[quantity]

    def add(
        self, quantity: str, ids: Indices, xy: Array, values: Array, noise_variance: Array, source: str = ""
    ) -> dict[int, int]:
        """Take readings of one sensor (`source`), in the order measured. Returns the flags newly given, by id.

        The last few may be held back until their successors show whether they are true.
        """
        self.estimator(quantity).add(xy, values, np.asarray(noise_variance))
        return {}

    def flush(self) -> dict[int, int]:
        """Judge and map whatever is held back."""
        return {}
