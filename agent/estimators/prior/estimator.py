"""Maps what the readings differ from an old chart by, and answers from that wherever it is the surer map."""

from collections.abc import Callable

import numpy as np

from agent.arrays import Array, as_points, as_values
from agent.estimators.base import Estimate, Estimator
from agent.estimators.cells import Cells
from agent.estimators.prior.agreement import Agreement, agreement_of
from agent.estimators.prior.chart import OldChart

_CELLS_A_SIDE, _MOST_CELLS = 320, 300_000
_GROWTH = 1.3
_SHARPNESS = 2.0
_FITTED_TWICE = 1.2  # the chart is fitted to the same readings on which its differences are validated


class WithPrior(Estimator):
    """`plain` maps the readings alone. `make` gives a fresh estimator, with no shoreline, for their differences."""

    def __init__(self, plain: Estimator, make: Callable[[], Estimator], chart: OldChart) -> None:
        super().__init__(plain.area, shoreline=plain.shoreline)
        self.plain, self.chart, self._make = plain, chart, make
        cell_m = self.area.side_m / _CELLS_A_SIDE
        self._stated, self._unstated = Cells(cell_m, _MOST_CELLS), Cells(cell_m, _MOST_CELLS)
        self._agreement: Agreement | None = None
        self._differences: Estimator | None = None
        self._judged = 0

    @property
    def agreement(self) -> Agreement | None:
        """None until the readings can tell."""
        if (cells := len(self._stated) + len(self._unstated)) > _GROWTH * self._judged:
            self._judge()
            self._judged = cells if self._agreement else 0
        return self._agreement

    @property
    def is_in_use(self) -> bool:
        return self._trusted() is not None

    def warnings(self) -> list[str]:
        name = f"The old chart {self.chart.name}".strip()
        if (agreement := self.agreement) is None or agreement.is_trusted:
            return []
        return [f"{name} does not match the readings, so it is not used: it is wrong, misplaced or too coarse."]

    def add(self, xy: Array, values: Array, noise_variance: Array | None = None) -> None:
        self.plain.add(xy, values, noise_variance)
        xy = as_points(xy)
        values = as_values(values, len(xy))
        noise = np.broadcast_to(np.nan if noise_variance is None else noise_variance, len(xy))
        charted = np.asarray(np.isfinite(xy).all(axis=1))
        charted[charted] = self.chart.cover(xy[charted]) > 0.5
        for cells, rows in ((self._stated, charted & ~np.isnan(noise)), (self._unstated, charted & np.isnan(noise))):
            cells.add(xy[rows], values[rows], noise[rows])
        if self._differences and charted.any():
            self._differences.add(xy[charted], values[charted] - self._guess(xy[charted])[0], noise[charted])

    def samples(self) -> tuple[Array, Array]:
        return self.plain.samples()

    def predict(self, xy: Array) -> Estimate:
        xy = as_points(xy)
        plain = self.plain.predict(xy)
        if (differences := self._trusted()) is None or not len(xy):
            return plain
        difference, variance = differences.predict(xy)
        guess, untested = self._guess(xy)
        variance = _FITTED_TWICE * variance + untested**2
        ratio = np.clip(variance / (plain.variance + 1e-300), 0, 1e6)
        share = self.chart.cover(xy) / (1 + ratio**_SHARPNESS)
        apart = guess + difference - plain.mean
        return Estimate(
            plain.mean + share * apart, share * variance + (1 - share) * (plain.variance + share * apart**2)
        )

    def learn_afresh(self) -> None:
        self.plain.learn_afresh()
        self._judged = 0

    def semivariance(self, xy: Array, lag_m: float) -> Array:
        return (self._trusted() or self.plain).semivariance(xy, lag_m)

    def anisotropy(self, xy: Array) -> Array:
        return (self._trusted() or self.plain).anisotropy(xy)

    def charted(self, xy: Array) -> Array | None:
        if (agreement := self.agreement) and not agreement.is_trusted:
            return None
        return np.where(self.chart.cover(xy) > 0.5, self.chart.at(xy), np.nan)

    def unread(self) -> Estimator:
        return WithPrior(self.plain.unread(), self._make, self.chart)

    def _trusted(self) -> Estimator | None:
        return self._differences if self.agreement else None

    def _guess(self, xy: Array) -> tuple[Array, Array]:
        assert self._agreement is not None
        return self._agreement.guess(self.chart.terms(xy))

    def _judge(self) -> None:
        stated, unstated = self._stated.merged(), self._unstated.merged()
        xy, values = np.vstack([stated.xy, unstated.xy]), np.r_[stated.values, unstated.values]
        self._agreement, self._differences = agreement_of(xy / self.area.side_m, values, self.chart.terms(xy)), None
        if self._agreement and self._agreement.is_trusted:
            self._differences = self._make()
            noise = np.r_[stated.noise_variance, np.full(len(unstated.values), np.nan)]
            self._differences.add(xy, values - self._guess(xy)[0], noise)
