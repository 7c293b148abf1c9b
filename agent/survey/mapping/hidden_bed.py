"""Notices where every ping is short and no trace shows the bed.

Such a canopy differs from rough ground only in how it began: the pings left a known bed, all upward, and scatter.
"""

import numpy as np
import scipy

from agent.arrays import Array
from agent.survey.mapping.bed_fit import AFTER, DEEPEST_M, LOWEST_M, MARGIN, MIDDLE, TALLEST_M, BedFit, Windows, is_double

_ROUGH_M = 0.08  # scatter from ping to ping
_ROUGHER = 4.0  # than the bed that was left
_LEAD = 12  # pings on either side of the canopy's edge
_MOSTLY = 0.15  # the share of the first pings that may still be on the bed
_OPEN = 0.35  # with this share on it again, the bed is told: fewer may be the lowest of the plants
_LEAST_DOUBT_M = 0.25


class HiddenBed:
    """Follows one sounder from window to window."""

    def __init__(self) -> None:
        self.doubt_m = 0.0
        """Above zero while the bed is hidden: a standard deviation for the depth."""
        self.height_m = 0.0
        """Of the canopy at its edge, where the bed was last known."""
        self._scatter_m = 0.0
        self._last_bed: tuple[float, float] | None = None  # its depth and its noise, as last seen through weed

    def reset(self) -> None:
        self.doubt_m, self._last_bed = 0.0, None

    def update(self, window: Windows, fit: BedFit, in_weed: bool) -> None:
        depth_m = window.depth_m
        if self.doubt_m:
            is_open = fit.told and min(fit.on_bed[:MARGIN].mean(), fit.on_bed[MARGIN:].mean()) > _OPEN
            if is_open or scatter_m(depth_m[MARGIN - 2 : AFTER.start + 4]) < 0.3 * self._scatter_m:
                self.reset()
        elif in_weed and fit.told and fit.on_bed[AFTER].sum() > 1 and fit.on_bed[:MARGIN].sum() > 1:
            self._last_bed = float(fit.bed_m[MIDDLE.stop]), float(fit.sd_m[MIDDLE.stop])
        elif self._last_bed and in_weed:
            bed_m, noise_m = self._last_bed
            self._enter(np.full(MARGIN, bed_m), depth_m[MARGIN : 2 * MARGIN], noise_m)
        elif np.isfinite(depth_m).all() and not fit.traced[MARGIN:].any():
            self._last_bed = None
            self._enter_from_bare(window)

    def _enter_from_bare(self, window: Windows) -> None:
        along_m, depth_m = window.along_m, window.depth_m
        rises = np.flatnonzero(np.diff(depth_m[_LEAD - 1 : MIDDLE.stop]) < -LOWEST_M)
        if len(rises) and depth_m[edge := _LEAD + int(rises[0])] < DEEPEST_M:
            before, after = slice(edge - _LEAD, edge), slice(edge, edge + MARGIN)
            line_m = np.polyval(np.polyfit(along_m[before], depth_m[before], 1), along_m)
            if np.abs(line_m - depth_m)[before].max() < LOWEST_M:
                self._enter(line_m[after], depth_m[after], scatter_m(depth_m[before]))

    def _enter(self, bed_m: Array, depth_m: Array, noise_m: float) -> None:
        heights_m = bed_m - depth_m
        if not np.isfinite(heights_m).all() or is_double(depth_m, bed_m).mean() > 0.6:
            return
        low_m, height_m = np.quantile(heights_m[:_LEAD], [_MOSTLY, 0.5])
        # The lesser of two measures, so that neither one step nor a few spikes pass for scatter.
        rough_m = min(scatter_m(heights_m), float(np.median(np.abs(np.diff(heights_m)))) * 1.6)
        stands_clear = low_m > LOWEST_M and 1.3 * rough_m < height_m < TALLEST_M
        if stands_clear and rough_m > max(_ROUGH_M, _ROUGHER * noise_m):
            self.height_m, self._scatter_m, self._last_bed = float(height_m), rough_m, None
            self.doubt_m = max(_LEAST_DOUBT_M, 0.6 * self.height_m)


def scatter_m(depth_m: Array) -> float:
    """The standard deviation from one ping to the next, whatever the slope."""
    bends = np.diff(depth_m[np.isfinite(depth_m)], 2)
    return float(np.abs(bends).mean() / 1.95) if len(bends) else 0.0


def envelope_m(depth_m: Array) -> Array:
    """The line of the deepest pings. It follows a slope."""
    return np.asarray(scipy.ndimage.grey_closing(np.nan_to_num(depth_m), MARGIN + 1, mode="nearest"))
