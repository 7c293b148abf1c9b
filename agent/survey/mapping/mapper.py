"""One map for each quantity, fed with the readings that pass screening."""

from collections import defaultdict
from collections.abc import Callable
from functools import cached_property

import numpy as np

from agent.arrays import Array, Indices, Mask, as_points
from agent.estimators import Estimator
from agent.estimators.prior import WithPrior
from agent.survey.mapping.quality import Readings, Screen
from agent.survey.mapping.vegetation import CANOPY_QUANTITIES, Vegetation
from agent.survey.mapping.weed import Sorted, WeedFilter

_BLOCK, _MOST_BLOCKS = 2000, 10  # readings screened together, and blocks in one call


class Mapper:
    def __init__(self, make_estimator: Callable[[str], Estimator]) -> None:
        self._make_estimator = make_estimator
        self._estimators: dict[str, Estimator] = {}
        self._screens: dict[tuple[str, str], Screen] = {}
        self._weed_filters: dict[str, WeedFilter] = defaultdict(WeedFilter)

    @property
    def quantities(self) -> list[str]:
        """With the canopy's height and cover, once weed is found."""
        weedy = bool(self._weed_filters) and self._vegetation.found
        return list(dict.fromkeys([*self._estimators, *CANOPY_QUANTITIES * weedy]))

    def estimator(self, quantity: str) -> Estimator:
        """The map to show as it now stands: that of depth is less sure where weed hides the bed."""
        if quantity in CANOPY_QUANTITIES and self._weed_filters and quantity not in self._estimators:
            return self._vegetation.map(quantity)
        return self._as_shown(quantity, self.of_readings(quantity))

    def without_prior(self, quantity: str) -> Estimator:
        estimator = self.of_readings(quantity)
        return self._as_shown(quantity, estimator.plain if isinstance(estimator, WithPrior) else estimator)

    def _as_shown(self, quantity: str, estimator: Estimator) -> Estimator:
        return self._vegetation.widened(estimator) if quantity == "depth" and self._weed_filters else estimator

    def of_readings(self, quantity: str) -> Estimator:
        """The map to plan by: it has only the doubt that more track would remove."""
        if quantity not in self._estimators:
            self._estimators[quantity] = self._make_estimator(quantity)
        return self._estimators[quantity]

    def learn_afresh(self) -> None:
        for estimator in self._estimators.values():
            estimator.learn_afresh()

    def warnings(self) -> list[str]:
        return (self._vegetation.warnings() if self._weed_filters else []) + self.prior_warnings()

    def prior_warnings(self) -> list[str]:
        return [sentence for each in self.with_priors().values() for sentence in each.warnings()]

    def with_priors(self) -> dict[str, WithPrior]:
        return {quantity: each for quantity, each in self._estimators.items() if isinstance(each, WithPrior)}

    def add(
        self,
        quantity: str,
        ids: Indices,
        xy: Array,
        values: Array,
        noise_variance: Array,
        source: str = "",
        *,
        from_trace: Mask | None = None,
        rejected: Mask | None = None,
    ) -> dict[int, int]:
        """Take readings of one sensor (`source`), in the order measured. Returns the flags newly given, by id.

        The last few may be held back until their successors show whether they are true. A depth `from_trace` is the
        bed under the next reading. Those `rejected` by an earlier screening are not mapped, but help to tell weed.
        """
        if (quantity, source) not in self._screens:
            self._screens[quantity, source] = Screen(self.of_readings(quantity).area.side_m, depth=quantity == "depth")
        noise = np.broadcast_to(np.asarray(noise_variance, float), len(ids))
        readings = Readings(np.asarray(ids, np.int64), as_points(xy, 2, 3), np.asarray(values, float), noise)
        from_trace, rejected = (np.zeros(len(ids), bool) if mask is None else mask for mask in (from_trace, rejected))
        flags: dict[int, int] = {}
        size = max(_BLOCK, len(ids) // _MOST_BLOCKS)
        for start in range(0, len(ids), size):
            rows = slice(start, start + size)
            block = readings.at(rows)
            if quantity == "depth":
                flags |= self._map_bed(source, self._weed_filters[source].add(block, from_trace[rows], rejected[rows]))
            else:
                flags |= self._map(quantity, *self._screens[quantity, source].add(block.at(~rejected[rows])))
        return flags

    def flush(self) -> dict[int, int]:
        """Judge and map whatever is held back."""
        flags: dict[int, int] = {}
        for source, weed_filter in self._weed_filters.items():
            flags |= self._map_bed(source, weed_filter.flush())
        for (quantity, _), screen in self._screens.items():
            flags |= self._map(quantity, *screen.flush())
        return flags

    @cached_property
    def _vegetation(self) -> Vegetation:
        return Vegetation(self.of_readings("depth").area)

    def _map_bed(self, source: str, pings: Sorted) -> dict[int, int]:
        self._vegetation.add(pings.canopy)
        if not len(pings.bed.ids):
            return pings.flags
        return pings.flags | self._map("depth", *self._screens["depth", source].add(pings.bed))

    def _map(self, quantity: str, passed: Readings, flags: dict[int, int]) -> dict[int, int]:
        if len(passed.ids):
            self.of_readings(quantity).add(passed.xy, passed.values, passed.noise_variance)
        return flags
