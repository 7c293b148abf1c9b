"""A map fitted to samples in hand."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from agent.arrays import Array, as_points, as_values
from agent.errors import InputError
from agent.estimators import Estimate, Estimator
from agent.estimators.volume import Scattered
from agent.geo import Area
from agent.geo.heights import levels_in
from agent.library.areas import as_area
from agent.results.gridded_map import grid_over, round_up
from agent.results.site import outline_around
from agent.survey.methods import AnyEstimator, make_estimator

_VOLUME_CELLS_A_SIDE, _PROBES = 50, 500


class Score(NamedTuple):
    rmse: float
    bias: float
    """The map less the values, on average."""
    r2: float
    expected_rmse: float
    inside_95: float
    """The share of the values within 1.96 standard deviations of the map."""


class Gridded(NamedTuple):
    x: Array
    y: Array
    """The cells' centres, from the west and from the south."""
    mean: Array
    """By y and x; in a volume, by height first. NaN outside the area."""
    sd: Array
    heights_m: Array | None = None


@dataclass(frozen=True)
class Map:
    estimator: Estimator | Scattered
    dimensions: int = 2
    altitude_range_m: tuple[float, float] | None = None

    @property
    def area(self) -> Area:
        if not isinstance(self.estimator, Estimator):
            raise InputError(f"a map of {self.dimensions} dimension(s) has no area")
        return self.estimator.area

    def predict(self, xy: ArrayLike) -> Estimate:
        """The mean and the variance of the true field: one of each for every point, and NaN for a point of NaN."""
        points = as_points(xy, self.dimensions)
        mean, variance = np.full((2, len(points)), np.nan)
        if (placed := np.isfinite(points).all(axis=1)).any():
            mean[placed], variance[placed] = self.estimator.predict(points[placed])
        return Estimate(mean, variance)

    def score(self, xy: ArrayLike, values: ArrayLike, noise_sd: ArrayLike = 0.0) -> Score:
        """Against values that it was not fitted to. `noise_sd` is theirs."""
        mean, variance = self.predict(xy)
        truth = as_values(values, len(mean))
        if not (known := np.isfinite(mean - truth)).any():
            raise InputError("there is nothing to score: no point has a finite position and value")
        errors, variance = (mean - truth)[known], (variance + _variance_of(noise_sd, len(mean)))[known]
        square, spread = float(np.mean(errors**2)), float(truth[known].var())
        r2, inside = 1 - square / spread if spread else np.nan, float(np.mean(errors**2 <= 1.96**2 * variance))
        return Score(square**0.5, float(errors.mean()), r2, float(variance.mean()) ** 0.5, inside)

    def grid(self, cell_m: float | None = None, heights_m: ArrayLike | None = None) -> Gridded:
        """By default the cells, and a volume's levels, are of a round size."""
        area, volume = self.area, self.altitude_range_m
        if heights_m is not None and not volume:
            raise InputError("this map is flat: leave out heights_m, or fit it to points of x, y and height")
        if cell_m is None and volume:
            cell_m = round_up(area.side_m / _VOLUME_CELLS_A_SIDE)
        grid = grid_over(area, cell_m)
        centres = grid.centres()
        x, y = centres[: grid.columns, 0], centres[:: grid.columns, 1]
        centres = np.where(area.contains(centres)[:, None], centres, np.nan)
        if not volume:
            mean, variance = self.predict(centres)
            return Gridded(x, y, mean.reshape(grid.shape), np.sqrt(variance).reshape(grid.shape))
        heights = np.array(levels_in(*volume) if heights_m is None else heights_m, float, ndmin=1)
        mean, variance = self.predict(np.vstack([np.insert(centres, 2, height, axis=1) for height in heights]))
        return Gridded(x, y, mean.reshape(-1, *grid.shape), np.sqrt(variance).reshape(-1, *grid.shape), heights)


def fit(
    xy: ArrayLike,
    values: ArrayLike,
    *,
    area: Any = None,
    noise_sd: ArrayLike | None = None,
    estimator: AnyEstimator = "auto",
    shoreline: bool = False,
    **options: Any,
) -> Map:
    """Points are rows of x and y in metres, or of x, y and height. Rows with a NaN are passed over.

    With no `area`, the map covers the hull of the points. `noise_sd` is one for all or one for each, and is learnt
    if it is not given. `options` are the estimator's.
    """
    points, values, noise = _samples(as_points(xy, 2, 3), values, noise_sd)
    if shoreline and (area is None or points.shape[1] == 3):
        raise InputError("shoreline needs an area whose edge is the shore, and points of x and y alone")
    water = Area(outline_around(points[:, :2]).polygon.convex_hull) if area is None else as_area(area)
    if not water.contains(points[:, :2]).any():
        raise InputError("no point lies in the area: give both in the same metres")
    volume = None
    if points.shape[1] == 3:
        low, high = float(points[:, 2].min()), float(points[:, 2].max())
        volume = (low, high) if low < high else (low - 1, high + 1)
    fitted = make_estimator(estimator, water, options, shoreline=shoreline, altitude_range_m=volume)
    fitted.add(points, values, noise)
    fitted.predict(points[:1])  # it learns now, so that a pickled map need not
    return Map(fitted, points.shape[1], volume)


def fit_in_any_dimensions(points: Array, values: ArrayLike, noise_sd: ArrayLike | None = None) -> Map:
    """As a volume is fitted, but with no area."""
    points, values, noise = _samples(points, values, noise_sd)
    probes = np.random.default_rng(0).uniform(points.min(axis=0), points.max(axis=0), (_PROBES, points.shape[1]))
    fitted = Scattered(probes)
    fitted.add(points, values, noise)
    fitted.predict(points[:1])
    return Map(fitted, points.shape[1])


def _samples(points: Array, values: ArrayLike, noise_sd: ArrayLike | None) -> tuple[Array, Array, Array]:
    values = as_values(values, len(points))
    if not (usable := np.isfinite(points).all(axis=1) & np.isfinite(values)).any():
        raise InputError("there is nothing to fit: no point has a finite position and value")
    return points[usable], values[usable], _variance_of(np.nan if noise_sd is None else noise_sd, len(points))[usable]


def _variance_of(noise_sd: ArrayLike, count: int) -> Array:
    sd = as_values(np.full(count, noise_sd) if np.ndim(noise_sd) == 0 else noise_sd, count)
    if (sd < 0).any() or np.isinf(sd).any():
        raise InputError("noise_sd: give a standard deviation of 0 or more")
    return sd**2
