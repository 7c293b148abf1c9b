"""Takes the samples in, decides when to learn, and answers from the view of the edge that predicts best."""

from functools import cached_property

import numpy as np

from agent.arrays import Array, as_points
from agent.errors import InputError
from agent.estimators.auto.blend import Blend
from agent.estimators.auto.coast import Coast
from agent.estimators.auto.samples import Samples
from agent.estimators.auto.shore import NO_SHORE, unshoaling_share
from agent.estimators.auto.view import View
from agent.estimators.base import Estimate, Estimator
from agent.estimators.cells import Cells
from agent.geo import Area

_CELLS_A_SIDE = 160
_LEARNING_HOLES = 110
_GROWTH = 1.3
_WINDING = 0.85  # an outline that fills less of its hull may be a shore, though nobody said so
_SHORE_LOG_ODDS = {True: 3.0, False: 1.0}  # before any sample, if a shoreline is stated and if not
_BLOCK = 20_000
_HEADINGS = np.array([[1, 0], [0.5**0.5, 0.5**0.5], [0, 1], [-(0.5**0.5), 0.5**0.5]])


class Auto(Estimator):
    """`cell_m` is the size of the squares in which readings are merged: by default 1/160 of the area's side.

    `position_sd_m` is how far the readings' positions stray from one pass to the next.
    """

    def __init__(
        self, area: Area, *, shoreline: bool = False, cell_m: float | None = None, position_sd_m: float = 0.0
    ) -> None:
        super().__init__(area, shoreline=shoreline)
        cell_m = area.side_m / _CELLS_A_SIDE if cell_m is None else cell_m
        if not isinstance(cell_m, int | float) or not 0 < cell_m < np.inf:
            raise InputError(f"the estimator's cell_m is {cell_m!r}: give a length in metres above 0")
        if not isinstance(position_sd_m, int | float) or not 0 <= position_sd_m < np.inf:
            raise InputError(f"the estimator's position_sd_m is {position_sd_m!r}: give a length in metres, or 0")
        self._position_sd_m = position_sd_m
        self._cells = Cells(cell_m, most_cells=int(np.clip(3 * area.area_m2 / cell_m**2, 1000, 300_000)))
        self._unstated = 0
        self._learned_at: dict[bool, Array] = {}
        self._log_odds = 0.0
        self._blend: Blend | None = None

    def add(self, xy: Array, values: Array, noise_variance: Array | None = None) -> None:
        before = self._cells.count
        self._cells.add(xy, values, noise_variance)
        if self._cells.count > before:
            self._unstated += np.size(values) if noise_variance is None else int(np.isnan(noise_variance).sum())
            self._blend = None

    def samples(self) -> tuple[Array, Array]:
        merged = self._cells.merged()
        return merged.xy, merged.values

    def predict(self, xy: Array) -> Estimate:
        xy = as_points(xy)
        mean, variance = np.zeros(len(xy)), np.ones(len(xy))
        for start in range(0, len(xy) if len(self._cells) else 0, _BLOCK):
            block = slice(start, start + _BLOCK)
            mean[block], variance[block] = self._current().predict(self._coast.sites(xy[block]))
        return Estimate(mean, variance)

    def learn_afresh(self) -> None:
        self.__dict__.pop("_views", None)
        self._blend, self._log_odds = None, 0.0

    def semivariance(self, xy: Array, lag_m: float) -> Array:
        if not len(self._cells):
            return super().semivariance(xy, lag_m)
        return np.asarray(
            self._by_heading(xy, lag_m).mean(axis=0) * self._current().leader.scale(self._coast.sites(xy))
        )

    def anisotropy(self, xy: Array) -> Array:
        if not len(self._cells):
            return super().anisotropy(xy)
        # Semivariance grows about as the lag to the power 1.5; its ellipse is fitted to the logarithms.
        east, northeast, north, northwest = np.log(self._by_heading(xy, 0.03 * self.area.side_m)) / 1.5
        along, askew = east - north, northeast - northwest
        size = np.hypot(along, askew)[:, None, None] + 1e-12
        direction = np.array([[along, askew], [askew, -along]]).transpose(2, 0, 1) / size
        return np.asarray(np.cosh(size) * np.eye(2) + np.sinh(size) * direction)

    def _by_heading(self, xy: Array, lag_m: float) -> Array:
        sites, current = self._coast.sites, self._current().leader
        return np.array([current.semivariance(sites(xy - step), sites(xy + step)) for step in _HEADINGS * lag_m / 2])

    @cached_property
    def _coast(self) -> Coast:
        return Coast(self.area)

    @cached_property
    def _views(self) -> list[View]:
        views = [View(self._coast, shore=False)]
        if self.shoreline or self.area.area_m2 < _WINDING * self.area.polygon.convex_hull.area:
            views.append(View(self._coast, shore=True, edge_value=0.0 if self.shoreline else None))
        return views

    def _current(self) -> Blend:
        if self._blend is None:
            samples = Samples(self._coast, self._cells, self._unstated / self._cells.count, self._position_sd_m)
            # Hidden track says little about a bank beyond the last line, so a plain case is not left to it.
            is_refuted = self.shoreline and unshoaling_share(self.area, *self.samples()) >= NO_SHORE
            views = self._views[:1] if is_refuted else self._views
            self._learn(samples, views)
            log_odds = _SHORE_LOG_ODDS[self.shoreline] if len(views) > 1 else -np.inf
            self._blend = Blend(self._coast, views, samples, log_odds)
            self._log_odds = self._blend.log_odds
        return self._blend

    def _learn(self, samples: Samples, views: list[View]) -> None:
        """Whenever the samples have grown by a share, so that learning costs a few updates' time in all."""
        size = np.array([len(samples.values), self._cells.count**0.3, samples.spread])
        for view in views:
            losing = len(views) > 1 and (self._log_odds < -2 if view.shore else self._log_odds > 2)
            growth = _GROWTH**3 if losing else _GROWTH
            if not view.learned or (size > growth * self._learned_at[view.shore]).any():
                view.learn(samples, samples.holes(_LEARNING_HOLES, seed=0))
                self._learned_at[view.shore] = size
