"""Notices where every ping is short and no trace shows the bed.

Such a canopy differs from rough ground only in how it began: the pings left a known bed, all upward, and scatter.
"""

import numpy as np
import scipy

from agent.arrays import Array
from agent.survey.mapping.bed_fit import (
    AFTER,
    BLOCK,
    DEEPEST_M,
    LOWEST_M,
    MARGIN,
    MIDDLE,
    TALLEST_M,
    BedFit,
    Windows,
    is_double,
)

_ROUGH_M = 0.08  # scatter from ping to ping
_ROUGHER = 3.0  # than the bed that was left
_LEAD = 12  # pings on either side of the canopy's edge
_MOSTLY = 8  # of those after it are short
_FEWEST_ZIGZAGS = 4  # a rock or a coral head rises as abruptly, but then goes on smoothly
_GLIMPSED, _OPEN = 0.1, 0.3  # shares of the pings that are on the bed, both behind and ahead
_GRACE = 4  # windows for which a bed that was just glimpsed is still known
_DOUBT, _LEAST_DOUBT_M = 0.6, 0.25  # the first is a share of the canopy's height


class HiddenBed:
    """Follows one sounder from window to window."""

    def __init__(self) -> None:
        self.is_hidden = False
        self.height_m = 0.0
        """Of the canopy at its edge, where the bed was last known."""
        self._scatter_m = self._noise_m = 0.0
        self._open_windows = self._grace = 0
        self._last_bed: tuple[float, float] | None = None  # its depth and its noise, as last seen through weed

    @property
    def doubt_m(self) -> float:
        """A standard deviation for a depth that rests on the lowest plants."""
        return max(_LEAST_DOUBT_M, _DOUBT * self.height_m) if self.is_hidden and self._grace <= 0 else 0.0

    def reset(self) -> None:
        self.is_hidden, self._last_bed, self._open_windows = False, None, 0

    def update(self, window: Windows, fit: BedFit, in_weed: bool) -> None:
        depth_m = window.depth_m
        if self.is_hidden:
            self._grace -= 1
            self._open_windows = self._open_windows + 1 if self._is_open(window, fit) else 0
            smooth_m = min(self._scatter_m / 3, max(2.5 * self._noise_m, _ROUGH_M / 2))
            if self._open_windows > 1 or scatter_m(depth_m[MARGIN + 2 : AFTER.start + 6]) < smooth_m:
                self.reset()
            return
        if in_weed and _is_seen(fit, _GLIMPSED):
            self._last_bed, self._grace = (float(fit.bed_m[MIDDLE.stop]), float(fit.sd_m[MIDDLE.stop])), _GRACE
            return
        if self._last_bed:
            bed_m, noise_m = self._last_bed
            self._grace -= 1
            self._last_bed = self._last_bed if self._grace > 0 else None
            self._enter(np.full(MARGIN, bed_m), depth_m[MARGIN : 2 * MARGIN], noise_m)
        elif np.isfinite(depth_m).all() and not fit.traced[MARGIN:].any() and not _is_seen(fit, _OPEN):
            self._grace = _GRACE * _is_seen(fit, _GLIMPSED)
            self._enter_from_bare(window)

    def _is_open(self, window: Windows, fit: BedFit) -> bool:
        """A few pings in line may be the lowest of the plants, unless the rest stand as high above them as before."""
        if not _is_seen(fit, _GLIMPSED) or fit.sd_m[MARGIN] > self._scatter_m / 5:
            return False
        heights_m = (fit.bed_m - window.depth_m)[fit.short]
        return _is_seen(fit, 2 * _OPEN) or bool(len(heights_m) and np.median(heights_m) > 0.8 * self.height_m)

    def _enter_from_bare(self, window: Windows) -> None:
        along_m, depth_m = window.along_m, window.depth_m
        rises = np.flatnonzero(np.diff(depth_m[_LEAD - 1 : MIDDLE.stop]) < -LOWEST_M)
        if len(rises) and depth_m[edge := _LEAD + int(rises[0])] < DEEPEST_M:
            before, after = slice(edge - _LEAD, edge), slice(edge, edge + MARGIN)
            line_m = np.polyval(np.polyfit(along_m[before], depth_m[before], 1), along_m)
            noise_m = max(scatter_m(depth_m[:edge]), float((line_m - depth_m)[before].std()))
            self._enter(np.minimum(line_m[after], line_m[edge]), depth_m[after], noise_m)

    def _enter(self, bed_m: Array, depth_m: Array, noise_m: float) -> None:
        heights_m = bed_m - depth_m
        if not np.isfinite(heights_m).all() or is_double(depth_m, bed_m).mean() > 0.6:
            return
        short, steps_m = heights_m[:_LEAD] > LOWEST_M, np.diff(heights_m)
        # The lesser of two measures, so that neither one step nor a few spikes pass for scatter.
        rough_m = min(scatter_m(heights_m), 1.6 * float(np.median(np.abs(steps_m))))
        zigzags = (steps_m[1:] * steps_m[:-1] < 0) & (np.minimum(abs(steps_m[1:]), abs(steps_m[:-1])) > rough_m / 3)
        if short.sum() < _MOSTLY or heights_m[:_LEAD].min() < -LOWEST_M or rough_m < max(_ROUGH_M, _ROUGHER * noise_m):
            return
        if zigzags.sum() < _FEWEST_ZIGZAGS or scatter_m(heights_m[BLOCK:]) < max(_ROUGH_M, rough_m / 2):
            return
        # Noise on a bed that begins to rise is short too, but not from the first ping on.
        height_m, first_m = np.median(heights_m[:_LEAD][short]), np.sort(heights_m[:5])[3]
        if (
            max(1.5 * scatter_m(heights_m[heights_m > LOWEST_M]), 1.5 * LOWEST_M) < min(height_m, first_m)
            and height_m < TALLEST_M
        ):
            self.is_hidden, self._last_bed, self._scatter_m, self._noise_m = True, None, rough_m, noise_m
            self.height_m = float(heights_m[heights_m > LOWEST_M].mean())


def _is_seen(fit: BedFit, share: float) -> bool:
    return bool(fit.told and min(fit.on_bed[:MARGIN].mean(), fit.on_bed[AFTER].mean()) > share)


def scatter_m(depth_m: Array) -> float:
    """The standard deviation from one ping to the next, whatever the slope."""
    bends = np.diff(depth_m[np.isfinite(depth_m)], 2)
    return float(np.abs(bends).mean() / 1.95) if len(bends) else 0.0


def envelope_m(depth_m: Array) -> Array:
    """The line of the deepest pings. It follows a slope."""
    return np.asarray(scipy.ndimage.grey_closing(np.nan_to_num(depth_m), MARGIN + 1, mode="nearest"))
