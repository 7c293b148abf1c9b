"""What changes with time and not with place, such as a tide or warming water.

It shows where tracks cross or pass. The field and the drift are fitted together as Gaussian processes, one over the
ground and one over time, so that a slope which the survey works its way down is not taken for a rising tide.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import linalg
from scipy.spatial.distance import cdist

from agent.arrays import Array, Indices
from agent.estimators.auto.model import matern
from agent.files.series import Series
from agent.geo import stations
from agent.results.crossings import find_crossings
from agent.results.site import is_track

_ALONG_TRACK, _THROUGH_TIME, _MOST_CROSSINGS = 300, 60, 120
_SHORTEST_S, _BREAK_S, _RATE_S = 120.0, 900.0, 2.0
_KNOTS, _TIME_RANGE = 40, 0.3  # of the time under way
_GROUND_KERNELS = ((0.5, 0.5), (1.5, 0.04), (1.5, 0.2))  # Matérn smoothness, and range in extents of the survey
_NUGGETS = np.geomspace(1e-5, 1, 11)
_AMPLITUDES = np.r_[0, np.geomspace(0.02, 20, 7)]  # of the drift, beside the field's
_WILD = 3.5
_LOG_ODDS, _SURE = 6.0, 3.0
_FEWEST_REVISITS, _LATER, _NEAR, _MENDS = 4, 0.08, 0.015, 0.8
_LEAST_OF_DEPTH_M, _LEAST_SHARE = 0.05, 0.15  # of the readings' standard deviation


@dataclass(frozen=True)
class Drift:
    times_s: Array
    """By the series' best clock."""
    offsets: Array
    """What a reading at each time has gained since the first."""
    sd: Array
    revisits: int
    before: float
    after: float
    """The root mean square difference at the revisited places, with the drift and without."""
    is_removed: bool = False
    """From the series that it was found in."""

    @property
    def span(self) -> float:
        return float(np.ptp(self.offsets))

    @property
    def doubt(self) -> float:
        return float(np.sqrt(np.mean(self.sd**2)))

    def at(self, times_s: Array) -> Array:
        """A row with no time gets that of its neighbours."""
        rows, known = np.arange(len(times_s)), np.isfinite(times_s)
        return np.asarray(np.interp(np.interp(rows, rows[known], times_s[known]), self.times_s, self.offsets))


def find_drift(series: Series, xy: Array) -> Drift | None:
    """None unless the readings have times, come back to places, and clearly show a drift that matters."""
    if (time_s := series.moments_s()[0]) is None:
        return None
    usable = np.flatnonzero(series.kept & np.isfinite(time_s))
    if len(usable) < 50 or np.ptp(time_s[usable]) < _SHORTEST_S or np.ptp(series.values[usable]) == 0:
        return None
    rows = _chosen_rows(series, xy, time_s, usable)
    if not (extent_m := float(np.ptp(xy[rows], axis=0).max())):
        return None
    places, values = (xy[rows] - xy[rows].mean(axis=0)) / extent_m, series.values[rows]
    clock = _Clock(time_s[usable])
    sources = np.zeros(len(rows), int) if series.source is None else series.source[rows]
    earlier, later = _revisits(places, clock.share(time_s[rows]), sources)
    if len(earlier) < _FEWEST_REVISITS:
        return None
    # The ground may have a slope, and each sensor an offset and a latency of its own.
    is_own = sources[:, None] == np.unique(sources)
    trend = np.column_stack([places, is_own, is_own * _rates(series, time_s)[rows, None]])
    basis, tame = clock.basis(time_s[rows]), np.ones(len(rows), bool)
    fit = _fit(places, values, trend, basis, _GROUND_KERNELS)
    if (wild := np.abs(fit.surprise) > _WILD).any():
        tame = ~wild
        fit = _fit(places[tame], values[tame], trend[tame], basis[tame], [fit.kernel])
    times_s = np.unique(np.quantile(time_s[usable], np.linspace(0, 1, 200), method="nearest"))
    curve = clock.basis(times_s) - clock.basis(times_s[:1])
    offsets, sd = curve @ fit.weights, np.sqrt(np.einsum("ij,jk,ik->i", curve, fit.covariance, curve).clip(0))
    ends = curve[offsets.argmax()] - curve[offsets.argmin()]
    least = _LEAST_OF_DEPTH_M if series.quantity == "depth" else _LEAST_SHARE * values.std()
    if fit.log_odds < _LOG_ODDS or np.ptp(offsets) < max(least, _SURE * np.sqrt(abs(ends @ fit.covariance @ ends))):
        return None
    # Ridges that run with the lines can pass for drift in the fit, but not where the track has come back.
    before = values[later] - values[earlier]
    after = before - (basis[later] - basis[earlier]) @ fit.weights
    if np.quantile(np.abs(after), 0.7) >= _MENDS * np.quantile(np.abs(before), 0.7):
        return None
    with_drift, without = np.sqrt(np.mean([before**2, after**2], axis=1)).tolist()
    return Drift(times_s, offsets, sd, len(before), with_drift, without)


class _Clock:
    """Time under way, as a share. Across a break, such as a night, the drift may also take a step."""

    def __init__(self, times_s: Array) -> None:
        ordered = np.sort(times_s)
        breaks = np.flatnonzero(np.diff(ordered) > _BREAK_S)
        breaks = np.sort(breaks[np.argsort(-np.diff(ordered)[breaks])[:20]])
        self._edges_s = ordered[np.r_[0, np.column_stack([breaks, breaks + 1]).ravel(), -1]]
        lasting_s = np.diff(self._edges_s)
        lasting_s[1::2] = _BREAK_S
        self._shares = np.r_[0, lasting_s.cumsum()] / lasting_s.sum()
        self._knots = np.linspace(0, 1, _KNOTS)
        strengths, axes = np.linalg.eigh(self._kernel(self._knots))
        self._whitening = axes[:, -12:] / np.sqrt(strengths[-12:])

    def share(self, times_s: Array) -> Array:
        return np.asarray(np.interp(times_s, self._edges_s, self._shares))

    def basis(self, times_s: Array) -> Array:
        steps = times_s[:, None] >= self._edges_s[2::2]
        return np.column_stack([self._kernel(self.share(times_s)) @ self._whitening, steps])

    def _kernel(self, shares: Array) -> Array:
        apart = np.abs(shares[:, None] - self._knots) / _TIME_RANGE
        return np.asarray((1 + apart + apart**2 / 3) * np.exp(-apart))


def _chosen_rows(series: Series, xy: Array, time_s: Array, usable: Indices) -> Indices:
    """Both passes of the crossings, and others evenly along the track and through the time."""
    pairs = find_crossings(series, xy, with_lags=False).rows
    chosen = [pairs[:: len(pairs) // _MOST_CROSSINGS + 1].ravel()]
    chosen.append(usable[np.linspace(0, len(usable) - 1, _THROUGH_TIME).astype(int)])
    for _, rows in series.by_source(series.kept):
        reached, count = stations(xy[rows]), max(_ALONG_TRACK * len(rows) // len(usable), 2)
        evenly = reached if is_track(xy[rows]) else np.arange(len(rows))
        chosen.append(rows[np.searchsorted(evenly, np.linspace(0, evenly[-1], count)).clip(0, len(rows) - 1)])
    rows = np.unique(np.concatenate(chosen))
    return np.asarray(rows[np.isfinite(time_s[rows])])


def _rates(series: Series, time_s: Array) -> Array:
    """How fast the readings change, over a few seconds either side."""
    rates = np.zeros(len(time_s))
    for _, rows in series.by_source(series.kept & np.isfinite(time_s)):
        rows = rows[np.argsort(time_s[rows], kind="stable")]
        before, after = (
            np.interp(time_s[rows] + side * _RATE_S, time_s[rows], series.values[rows]) for side in (-1, 1)
        )
        rates[rows] = after - before
    return rates


def _revisits(places: Array, shares: Array, sources: Indices) -> tuple[Indices, Indices]:
    """Pairs of readings by one sensor, at nearly one place and well apart in time: one pair for each spot."""
    apart = cdist(places, places)
    apart[(shares - shares[:, None] < _LATER) | (sources != sources[:, None])] = np.inf
    earlier = np.flatnonzero(apart.min(axis=1) < _NEAR)
    earlier = earlier[np.argsort(apart[earlier].min(axis=1), kind="stable")]
    earlier = earlier[np.unique(places[earlier] // (2 * _NEAR) @ (1, 1j), return_index=True)[1]]
    return earlier, apart[earlier].argmin(axis=1)


class _Fit(NamedTuple):
    weights: Array
    covariance: Array
    log_odds: float
    """Against there being no drift."""
    kernel: tuple[float, float]
    surprise: Array
    """How far each reading is from what the others predict, in robust standard deviations."""


def _fit(places: Array, values: Array, trend: Array, basis: Array, kernels: Sequence[tuple[float, float]]) -> _Fit:
    """By restricted likelihood, over a grid of the kernel, the nugget and the drift's amplitude."""
    apart, trend = cdist(places, places), linalg.orth(trend)
    free, terms = len(values) - trend.shape[1], basis.shape[1]
    best, without = (-np.inf, _Fit(np.zeros(terms), np.zeros((terms, terms)), 0.0, kernels[0], 0 * values)), -np.inf
    for kernel in kernels:
        strengths, axes = linalg.eigh(matern(apart / kernel[1], kernel[0]), driver="evd")
        design, readings = axes.T @ np.column_stack([basis, trend]), axes.T @ (values - values.mean())
        for nugget in _NUGGETS:
            precision = 1 / (strengths.clip(0) + nugget)
            normal, pull = (design.T * precision) @ design, design.T @ (precision * readings)
            for amplitude in _AMPLITUDES:
                scale = np.r_[np.full(terms, amplitude), np.ones(trend.shape[1])]
                system = normal * np.outer(scale, scale) + np.diag(np.arange(len(scale)) < terms)
                inverse = np.linalg.inv(system) * np.outer(scale, scale)
                weights = inverse @ pull
                variance = max((precision @ readings**2 - pull @ weights) / free, 1e-12 * values.var(), 1e-300)
                score = (np.log(precision).sum() - np.linalg.slogdet(system)[1] - free * np.log(variance)) / 2
                without = without if amplitude else max(without, score)
                if score > best[0]:
                    misses = axes @ (precision * (readings - design @ weights)) / np.sqrt(axes**2 @ precision)
                    surprise = misses / max(1.48 * np.median(np.abs(misses)), 0.3 * misses.std(), 1e-300)
                    best = score, _Fit(weights[:terms], variance * inverse[:terms, :terms], 0.0, kernel, surprise)
    return best[1]._replace(log_odds=float(best[0] - without))
