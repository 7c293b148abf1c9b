"""Takes the samples in, decides when to learn, and answers from the view of the edge that predicts best."""

from functools import cached_property

import numpy as np

from agent.arrays import Array
from agent.errors import InputError
from agent.estimators.auto.coast import Coast
from agent.estimators.auto.holdout import Holes
from agent.estimators.auto.view import FEWEST_TO_LEARN_FROM, Map, Samples, View
from agent.estimators.base import Estimate, Estimator
from agent.estimators.cells import Cells
from agent.geo import Area

_CELLS_A_SIDE = 160
_SHARED_NOISE = 0.05  # the share of their noise that the readings of one cell have in common
_LEARNING_HOLES = 110
_GROWTH = 1.3
_WINDING = 0.85  # an outline that fills less of its hull may be a shore, though nobody said so
_SHORE_NEEDS = {True: -2.5, False: 1.0}  # standard errors by which a shore must predict better, if stated and if not
_BLOCK = 50_000
_HEADINGS = np.array([[1, 0], [0.5**0.5, 0.5**0.5], [0, 1], [-(0.5**0.5), 0.5**0.5]])


class Auto(Estimator):
    """`cell_m` is the size of the squares in which readings are merged: by default 1/160 of the area's side."""

    def __init__(self, area: Area, *, shoreline: bool = False, cell_m: float | None = None) -> None:
        super().__init__(area, shoreline=shoreline)
        cell_m = area.side_m / _CELLS_A_SIDE if cell_m is None else cell_m
        if not isinstance(cell_m, int | float) or not 0 < cell_m < np.inf:
            raise InputError(f"the estimator's cell_m is {cell_m!r}: give a length in metres above 0")
        self._cells = Cells(cell_m, most_cells=int(np.clip(3 * area.area_m2 / cell_m**2, 1000, 300_000)))
        self._unstated = 0
        self._learned_from = np.zeros(3)
        self._compare_at = 150.0 if shoreline else 60.0
        self._map: Map | None = None

    def add(self, xy: Array, values: Array, noise_variance: Array | None = None) -> None:
        before = self._cells.count
        self._cells.add(xy, values, noise_variance)
        if self._cells.count > before:
            self._unstated += len(values) if noise_variance is None else int(np.isnan(noise_variance).sum())
            self._map = None

    def samples(self) -> tuple[Array, Array]:
        merged = self._cells.merged()
        return merged.xy, merged.values

    def predict(self, xy: Array) -> Estimate:
        mean, variance = np.zeros(len(xy)), np.ones(len(xy))
        for start in range(0, len(xy) if len(self._cells) else 0, _BLOCK):
            block = slice(start, start + _BLOCK)
            mean[block], variance[block] = self._current().predict(self._coast.sites(xy[block]))
        return Estimate(mean, variance)

    def semivariance(self, xy: Array, lag_m: float) -> Array:
        if not len(self._cells):
            return super().semivariance(xy, lag_m)
        return np.asarray(self._by_heading(xy, lag_m).mean(axis=0) * self._current().slope(self._coast.sites(xy)))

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
        sites, current = self._coast.sites, self._current()
        return np.array([current.semivariance(sites(xy - step), sites(xy + step)) for step in _HEADINGS * lag_m / 2])

    @cached_property
    def _coast(self) -> Coast:
        return Coast(self.area)

    @cached_property
    def _views(self) -> list[View]:
        """The best first."""
        open_water = View(self._coast, shore=False)
        if self.shoreline:
            return [View(self._coast, shore=True, edge_value=0.0), open_water]
        winding = self.area.area_m2 < _WINDING * self.area.polygon.convex_hull.area
        return [open_water, View(self._coast, shore=True)] if winding else [open_water]

    def _current(self) -> Map:
        if self._map is None:
            samples = self._merged()
            state = np.array([len(samples.values), self._cells.count**0.3, samples.spread()])
            if len(samples.values) < FEWEST_TO_LEARN_FROM:
                self._views[0].learn(samples, None)
            elif (state > _GROWTH * self._learned_from).any():
                self._learn(samples)
                self._learned_from = state
            self._map = Map(self._views[0], samples)
        return self._map

    def _merged(self) -> Samples:
        merged = self._cells.merged()
        repeated = merged.counts >= 3
        known = self._unstated < self._cells.count / 2
        if self._unstated:
            if repeated.mean() > 0.2:
                scatter = (merged.scatter * merged.counts)[repeated] / (merged.counts[repeated] - 5 / 3)
                noise, known = float(np.median(scatter)), True
            else:
                noise = float(np.median(merged.noise_variance)) if known else 0.0
            merged = self._cells.merged(max(noise, 1e-6 * merged.values.var()))
        noise_variance = merged.noise_variance * (1 + _SHARED_NOISE * (merged.counts - 1))
        cell = self._cells.cell_m / self.area.side_m
        return Samples.of(self._coast, merged.xy, merged.values, noise_variance, known, cell)

    def _learn(self, samples: Samples) -> None:
        holes = Holes.draw(samples.neighbours, samples.gap, _LEARNING_HOLES, seed=0)
        if len(self._views) == 1 or len(samples.values) < self._compare_at:
            self._views[0].learn(samples, holes)
            return
        losses = {view.shore: view.learn(samples, holes) for view in self._views}
        gains = losses[False] - losses[True]
        self.gain = gains.sum() / (np.sqrt(len(gains)) * gains.std() + 1e-9)
        lead = self.gain - _SHORE_NEEDS[self.shoreline]
        self._views.sort(key=lambda view: view.shore != (lead > 0))
        self._compare_at = len(samples.values) * (1 + abs(lead))
