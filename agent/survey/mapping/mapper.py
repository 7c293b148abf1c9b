"""One map for each quantity, fed with the readings that pass screening."""

from collections.abc import Callable

import numpy as np

from agent.arrays import Array, Indices
from agent.estimators import Estimator
from agent.survey.mapping.quality import Readings, Screen

_BLOCK = 2000  # readings screened together


class Mapper:
    def __init__(self, make_estimator: Callable[[str], Estimator]) -> None:
        self._make_estimator = make_estimator
        self._estimators: dict[str, Estimator] = {}
        self._screens: dict[tuple[str, str], Screen] = {}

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
        if (quantity, source) not in self._screens:
            self._screens[quantity, source] = Screen(self.estimator(quantity).area.side_m, depth=quantity == "depth")
        noise = np.broadcast_to(np.asarray(noise_variance, float), len(ids))
        readings = Readings(np.asarray(ids, np.int64), np.reshape(xy, (-1, 2)), np.asarray(values, float), noise)
        screen, flags = self._screens[quantity, source], dict[int, int]()
        for start in range(0, len(ids), _BLOCK):
            flags |= self._map(quantity, *screen.add(readings.at(slice(start, start + _BLOCK))))
        return flags

    def flush(self) -> dict[int, int]:
        """Judge and map whatever is held back."""
        flags: dict[int, int] = {}
        for (quantity, _), screen in self._screens.items():
            flags |= self._map(quantity, *screen.flush())
        return flags

    def _map(self, quantity: str, passed: Readings, flags: dict[int, int]) -> dict[int, int]:
        if len(passed.ids):
            self.estimator(quantity).add(passed.xy, passed.values, passed.noise_variance)
        return flags
