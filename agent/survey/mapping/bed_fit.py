"""Fits the bed to windows of pings of which many may be short, and weighs that against a bed that is merely noisy.

A ping is on the bed, short by any amount, a double echo, or wild. Only weed leaves a sharp line with scatter above it.
"""

from itertools import product
from typing import NamedTuple

import numpy as np

from agent.arrays import Array, Mask

LOWEST_M, TALLEST_M = 0.2, 5.0
"""The canopies that are looked for."""
DEEPEST_M = 15.0
"""Deeper water is too dark for rooted plants."""
BLOCK, MARGIN = 8, 16
"""A window has the pings that are judged together, and on each side those that they are judged by."""
MIDDLE, AFTER = slice(MARGIN, MARGIN + BLOCK), slice(MARGIN + BLOCK, None)

_MISFIT = 0.0003  # m for each m² from the window's middle: how far a real bed leaves a parabola
_LEAST_SD_M, _COARSEST_M = 0.02, 0.35  # a sounder may count in whole feet
_WILD, _DOUBLED = 0.01, 0.05  # shares of the pings
_FALSE_TRACE = 0.3  # the likelihood of a trace with an echo beyond a bed that the sounder did find
_START_SD_M, _START_COVER, _START_STRAYS = 0.05, 0.5, 0.1
_LEVEL_SD_M = 0.1
_ROUNDS = 4
_EVIDENCE, _EVIDENCE_PER_COVER = 2.0, 7.0  # log odds: the fewer pings are on a line, the likelier it is by chance


class Windows(NamedTuple):
    """A row for each window, and a column for each ping. Where a window is cut short, `depth_m` is NaN."""

    along_m: Array
    """From the middle."""
    depth_m: Array
    trace_m: Array
    """The bed that the ping's trace shows beyond it, or NaN."""


class BedFit(NamedTuple):
    bed_m: Array
    sd_m: Array
    on_bed: Mask
    """The ping itself, or its trace."""
    traced: Mask
    """Short, with the bed in its trace."""
    short: Mask
    """Those too, and the pings that are well above a bed found on both sides of them."""
    deep: Mask
    """Below the bed, and no double echo."""
    told: Mask
    """For each window, whether weed explains it far better than noise does."""


class _Model(NamedTuple):
    bed_m: Array
    sd_m: Array
    cover: Array
    log_likelihood: Array


def fit_bed(windows: Windows) -> BedFit:
    windows = _without_speckle(windows)
    fitter = _Fitter(windows)
    weedy = fitter.refined(fitter.likeliest_start(), _START_SD_M, _START_COVER)
    # Its rivals have their strays below the line, so that deep spikes are not taken for a bed under weed.
    noisy = fitter.refined(fitter.through(fitter.middling), fitter.scatter_m, _START_STRAYS, side=-1)
    spiky = fitter.refined(fitter.through(fitter.shallow), _START_SD_M, _START_COVER, side=-1)
    is_spiky = spiky.log_likelihood - _EVIDENCE_PER_COVER * spiky.cover > noisy.log_likelihood
    bare = _Model(*(np.where(is_spiky, *pair) for pair in zip(spiky, noisy, strict=True)))
    told = weedy.log_likelihood - bare.log_likelihood > _EVIDENCE + _EVIDENCE_PER_COVER * weedy.cover
    bed_m, sd_m = np.where(told, weedy.bed_m, bare.bed_m), np.where(told, weedy.sd_m, bare.sd_m)
    sd_m = np.hypot(sd_m, fitter.misfit_m)
    height_m, least_m = bed_m - windows.depth_m, np.maximum(LOWEST_M, 4 * sd_m)
    above = (height_m > least_m) & (height_m < TALLEST_M)
    traced = (np.abs(windows.trace_m - bed_m) < 3.5 * sd_m) & (height_m > 2 * sd_m) & (height_m < TALLEST_M)
    traced |= _in_line(windows)
    bed_m = np.where(traced, windows.trace_m, bed_m)
    on_bed = traced | (np.abs(height_m) < 3 * sd_m)
    # Past the last ping on the bed, a bank looks just the same.
    between = np.logical_or.accumulate(on_bed, axis=1) & np.logical_or.accumulate(on_bed[:, ::-1], axis=1)[:, ::-1]
    deep = (height_m < -least_m) & ~is_double(bed_m, windows.depth_m)
    return BedFit(bed_m, sd_m, on_bed, traced, traced | (above & between), deep, told[:, 0])


def is_double(first_m: Array, second_m: Array) -> Mask:
    """A second echo doubles the range from the transducer, not the depth."""
    return np.asarray(np.abs(2 * first_m - second_m) < 0.15 + 0.04 * second_m)


def _in_line(windows: Windows) -> Mask:
    """Traces that agree with the pings on both sides, where the bed bends too much for a parabola."""
    deepest_m, height_m = np.fmax(windows.depth_m, windows.trace_m), windows.trace_m - windows.depth_m
    bends_m = np.pad(np.abs(np.diff(deepest_m, 2)), ((0, 0), (1, 1)), constant_values=np.inf)
    return np.asarray((bends_m < np.minimum(height_m / 2, 1.5 * LOWEST_M)) & (height_m < TALLEST_M))


def _without_speckle(windows: Windows) -> Windows:
    """Echoes that scatter below smooth soundings are the tail of a slope's wide return: a bed is the smoother."""
    trace_steps_m, steps_m = np.abs(np.diff(windows.trace_m)), np.abs(np.diff(windows.depth_m))
    excess_m = np.nansum(np.minimum(trace_steps_m - steps_m - _START_SD_M, LOWEST_M), axis=1, keepdims=True)
    return windows._replace(trace_m=np.where(excess_m > LOWEST_M, np.nan, windows.trace_m))


class _Fitter:
    def __init__(self, windows: Windows) -> None:
        self._present, self._has_trace = np.isfinite(windows.depth_m), np.isfinite(windows.trace_m)
        self._level_m = np.nanmedian(windows.depth_m, axis=1, keepdims=True)
        self._depth_m = np.where(self._present, windows.depth_m, self._level_m)
        self._deepest_m = np.where(self._has_trace, windows.trace_m, self._depth_m)
        unit = windows.along_m / np.abs(windows.along_m).max(axis=1, keepdims=True)
        self._basis = unit[..., None] ** np.arange(3)
        self.misfit_m = _MISFIT * windows.along_m**2
        self._fading = self._present / (_START_SD_M**2 + self.misfit_m**2)
        rough = self._depth_m - self._parabola(self._fading, self._depth_m)
        self.middling, self.shallow = self._ranked(rough, 0.5), self._ranked(rough, 0.25)
        steps_m = np.abs(np.diff(self._deepest_m, axis=1))
        resolution_m = np.where(steps_m > 0, steps_m, _COARSEST_M).min(axis=1, keepdims=True).clip(None, _COARSEST_M)
        is_stepped = (steps_m == 0).mean(axis=1, keepdims=True) > 0.1
        self._least_sd_m = np.maximum(is_stepped * resolution_m / 3, _LEAST_SD_M)
        self.scatter_m = np.maximum(1.05 * np.median(steps_m, axis=1, keepdims=True), _START_SD_M)
        self._span_m = np.clip(np.diff(np.quantile(rough, [0.05, 0.95], axis=1), axis=0).T, 1.0, TALLEST_M)

    def likeliest_start(self) -> Array:
        """Of the parabolas through a deep ping in each third of the window, and one through middling ones."""
        rough = self._deepest_m - self._parabola(self._fading, self._deepest_m)
        deepest, next_deepest, deep = (self._ranked(rough, share) for share in (1.0, 0.92, 0.7))
        choices = [np.where(mixed, deepest, next_deepest) for mixed in product((True, False), repeat=3)]
        starts = np.array([self.through(self.middling), *(self.through(c, traces=True) for c in (deep, *choices))])
        scores = [self._weigh(start, _START_SD_M, _START_COVER)[0][:, 0] for start in starts]
        return np.asarray(starts[np.argmax(scores, axis=0), np.arange(len(rough))])

    def through(self, columns: Array, *, traces: bool = False) -> Array:
        weights = np.zeros(self._depth_m.shape)
        np.put_along_axis(weights, columns.astype(int), 1.0, axis=1)
        return self._parabola(weights, self._deepest_m if traces else self._depth_m)

    def refined(self, bed_m: Array, sd_m: Array | float, cover: Array | float, side: int = 1) -> _Model:
        """By expectation and maximisation. `cover` is the share off the bed: above it, or for `side` -1 below."""
        count = self._present.sum(axis=1, keepdims=True)
        for _ in range(_ROUNDS):
            _, own, traced, short = self._weigh(bed_m, sd_m, cover, side)
            on_bed = own + traced
            seen_m = np.where(traced > own, self._deepest_m, self._depth_m)
            variance = sd_m**2 + self.misfit_m**2
            bed_m = self._parabola(on_bed / variance, seen_m)
            near = on_bed * sd_m**2 / variance
            # The parabola uses up three pings, so a line through a few is not taken for a sharp one.
            squares = (near * (seen_m - bed_m) ** 2).sum(axis=1, keepdims=True) + _START_SD_M**2
            sd_m = np.sqrt(squares / np.maximum(near.sum(axis=1, keepdims=True) - 2, 1)).clip(self._least_sd_m)
            cover = np.minimum(short.sum(axis=1, keepdims=True) / count, 0.9)
        return _Model(bed_m, np.asarray(sd_m), np.asarray(cover), self._weigh(bed_m, sd_m, cover, side)[0])

    def _weigh(
        self, bed_m: Array, sd_m: Array | float, cover: Array | float, side: int = 1
    ) -> tuple[Array, Array, Array, Array]:
        """The log likelihood; and the chances that each ping is on the bed, has it in its trace, or is short."""
        sd_m, height_m = np.hypot(sd_m, self.misfit_m), bed_m - self._depth_m
        own = (1 - cover) * _normal(height_m, sd_m) * np.where(self._has_trace, _FALSE_TRACE, 1)
        traced = (1 - cover) * _normal(bed_m - self._deepest_m, sd_m) * self._has_trace
        off = (side * height_m > 2 * sd_m) & (np.abs(height_m) < TALLEST_M) & self._present
        spread = 1 / self._span_m
        if side > 0:
            # A canopy can be level, and must not then pass for the bed.
            count = off.sum(axis=1, keepdims=True) + 1e-9
            off_mean_m = height_m - (height_m * off).sum(axis=1, keepdims=True) / count
            canopy_sd_m = np.maximum(np.sqrt(((off_mean_m**2 * off).sum(axis=1, keepdims=True) + 0.01) / count), sd_m)
            spread = np.where(canopy_sd_m < _LEVEL_SD_M, _normal(off_mean_m, canopy_sd_m), spread)
        short = cover * spread * off
        doubled = _DOUBLED * _normal(2 * bed_m - self._depth_m, 2 * sd_m + 0.1)
        total = own + traced + short + doubled + _WILD / np.maximum(self._level_m, 2.0)
        share = self._present / total
        return (np.log(total) * self._present).sum(axis=1, keepdims=True), own * share, traced * share, short * share

    def _ranked(self, rough: Array, share: float) -> Array:
        """In each third of the pings that are there, the column of the one that is deeper than this share of them."""
        place = np.cumsum(self._present, axis=1) - 1
        third = 3 * place // (place[:, -1:] + 1)
        columns = []
        for number in range(3):
            members = self._present & (third == number)
            rank = np.round(share * np.maximum(members.sum(axis=1, keepdims=True) - 1, 0)).astype(int)
            columns.append(np.take_along_axis(np.argsort(np.where(members, rough, np.inf), axis=1), rank, axis=1))
        return np.hstack(columns)

    def _parabola(self, weights: Array, depth_m: Array) -> Array:
        weighted = (self._basis * weights[..., None]).transpose(0, 2, 1)
        normal = weighted @ self._basis + 1e-6 * np.eye(3)
        terms = np.linalg.solve(normal, weighted @ (depth_m - self._level_m)[..., None])
        return np.asarray(self._level_m + (self._basis @ terms)[..., 0])


def _normal(miss: Array, sd: Array) -> Array:
    return np.asarray(np.exp(-0.5 * np.minimum((miss / sd) ** 2, 100)) / (np.sqrt(2 * np.pi) * sd))
