"""Sorts one sounder's pings into bed and vegetation, before they are screened.

Pings are judged in fixed blocks, so the verdicts do not depend on how they arrive: live and stored surveys agree.
"""

from collections import deque
from typing import NamedTuple

import numpy as np

from agent.arrays import Array, Indices, Mask
from agent.flags import Flag
from agent.survey.mapping.bed_fit import (
    AFTER,
    BLOCK,
    DEEPEST_M,
    LOWEST_M,
    MARGIN,
    MIDDLE,
    BedFit,
    Windows,
    fit_bed,
    is_double,
)
from agent.survey.mapping.hidden_bed import HiddenBed, envelope_m
from agent.survey.mapping.pings import LOOKS_BACK, PING, Pings, is_usable, joined, paired, suspects, windows_of
from agent.survey.mapping.quality import Readings

VERDICTS = int(Flag.VEGETATION | Flag.SPIKE | Flag.DOUBLE_ECHO)
"""Readings with only these flags stay out of the map, but still count in telling weed."""

_REMEMBERED = 10  # blocks
_FEWEST_SHORT, _FEWEST_RUNS = 8, 5  # fewer, in those blocks and the window, are fish
_SHARPNESS = 4  # pings on the bed for each that is just above it


class Canopy(NamedTuple):
    """An entry for each ping."""

    xy: Array
    short: Mask
    height_m: Array
    """Above the bed, for those that are short."""
    doubt_m: Array
    """Where the bed cannot be told, the standard deviation to add to the map's."""


class Sorted(NamedTuple):
    bed: Readings
    flags: dict[int, int]
    canopy: Canopy


class _Tally(NamedTuple):
    short: int = 0
    runs: int = 0
    deep: int = 0
    on_bed: int = 0
    just_above: int = 0


class WeedFilter:
    """Only the pings after a jump wait for their successors."""

    def __init__(self) -> None:
        self._pings: Pings = np.zeros(0, PING)
        self._trace: Pings = np.zeros(0, PING)  # one whose ping has yet to come
        self._judged = self._released = 0
        self._tallies: deque[_Tally] = deque(maxlen=_REMEMBERED)
        self._hidden = HiddenBed()

    def add(self, readings: Readings, from_trace: Mask, rejected: Mask) -> Sorted:
        """A reading `from_trace` belongs to the next one. One that is `rejected` has a flag already."""
        known = len(self._pings)
        new, self._trace = paired(self._trace, readings, from_trace, rejected)
        self._pings = joined(self._pings, new)
        self._pings["suspect"][known:] = suspects(self._pings)[known:]
        self._judge((len(self._pings) - self._judged - MARGIN) // BLOCK)
        return self._release()

    def flush(self) -> Sorted:
        self._judge(-((self._judged - len(self._pings)) // BLOCK))
        return self._release()

    def _judge(self, blocks: int) -> None:
        pings = self._pings
        starts = self._judged + BLOCK * np.arange(max(blocks, 0))
        self._judged = min(self._judged + BLOCK * len(starts), len(pings))
        marked = np.r_[0, np.cumsum(pings["suspect"])]
        numbers = np.flatnonzero(marked[np.minimum(starts + BLOCK, len(pings))] > marked[starts])
        rows = starts[numbers, None] + np.arange(-MARGIN, BLOCK + MARGIN)
        present, rows = (rows >= 0) & (rows < len(pings)), rows.clip(0, max(len(pings) - 1, 0))
        usable = present & is_usable(pings)[rows]
        suspect = (pings["suspect"][rows] & usable)[:, MIDDLE]
        examined, done = np.flatnonzero(suspect.any(axis=1) & (usable.sum(axis=1) > MARGIN)), 0
        if len(examined):
            windows = windows_of(pings, rows[examined], usable[examined])
            fits = zip(examined, zip(*windows, strict=True), zip(*fit_bed(windows), strict=True), strict=True)
            for block, window, fit in fits:
                self._pass_over(numbers[block] - done)
                self._judge_block(rows[block, MIDDLE], suspect[block], Windows(*window), BedFit(*fit))
                done = numbers[block] + 1
        self._pass_over(len(starts) - done)

    def _pass_over(self, blocks: int) -> None:
        if blocks:
            self._tallies.extend([_Tally()] * min(blocks, _REMEMBERED))
            self._hidden.reset()

    def _judge_block(self, rows: Indices, suspect: Mask, window: Windows, fit: BedFit) -> None:
        short, height_m, in_weed = fit.short, fit.bed_m - window.depth_m, self._is_weed(window, fit)
        self._hidden.update(window, fit, in_weed)
        if hidden := self._hidden.is_hidden:
            height_m = envelope_m(window.depth_m) - window.depth_m
            short = fit.traced | (height_m > LOWEST_M / 2)
        elif in_weed and not fit.told and not fit.deep.any():
            # No parabola follows this stretch, but the weed is known to be here.
            below_m = envelope_m(window.depth_m) - window.depth_m
            height_m, short = np.where(short, height_m, below_m), short | (below_m > 1.5 * LOWEST_M)
        rows, pings = rows[suspect], self._pings
        pings["traced"][rows] = traced = fit.traced[MIDDLE][suspect]
        if hidden or in_weed:
            pings["flag"][rows] = Flag.VEGETATION * short[MIDDLE][suspect]
            pings["doubt_m"][rows] = doubt_m = self._hidden.doubt_m
            pings["canopy_m"][rows] = self._hidden.height_m if doubt_m else height_m[MIDDLE][suspect]
        else:
            pings["flag"][rows] = Flag.SPIKE * traced

    def _is_weed(self, window: Windows, fit: BedFit) -> bool:
        """Whether the short pings hereabouts are too many for fish, and too one-sided for spikes."""
        # What is half as deep as the rest may be the bed itself, among double echoes.
        halved = ~fit.traced & is_double(window.depth_m, fit.bed_m)
        short = fit.short & ~halved & (fit.bed_m < DEEPEST_M) & (not _is_full_range(window, fit))
        # Each trace is a witness of its own, so an unbroken canopy counts too.
        runs = short & (fit.traced | ~np.roll(fit.short, 1))
        # Rough ground has as many pings just above its deepest as among them.
        height_sd = np.where(fit.traced, 0, fit.bed_m - window.depth_m) / fit.sd_m
        marks = np.array([short, runs, fit.deep, np.abs(height_sd) < 2, (height_sd > 2) & (height_sd < 6)])
        marks[3:] &= short.any()
        self._tallies.append(_Tally(*marks[:, MIDDLE].sum(axis=1).tolist()))
        total = _Tally(*(np.sum(self._tallies, axis=0) + marks[:, AFTER].sum(axis=1)))
        many = total.short >= _FEWEST_SHORT + 3 * total.deep and total.runs >= _FEWEST_RUNS
        # One window can be fitted wrongly, so the pings ahead count only beside some that were judged before.
        seen_before = sum(tally.short > 0 for tally in self._tallies) > 1 or (fit.told and short[MARGIN:].mean() > 0.3)
        return bool(many and seen_before and total.on_bed >= _SHARPNESS * total.just_above)

    def _release(self) -> Sorted:
        waiting = np.flatnonzero(self._pings["suspect"][self._judged :])
        stop = self._judged + int(waiting[0]) if len(waiting) else len(self._pings)
        pings = self._pings[self._released : stop]
        spent = max(self._judged - LOOKS_BACK, 0)
        self._pings, self._judged, self._released = self._pings[spent:], self._judged - spent, stop - spent
        traced, flagged = pings["traced"], pings["flag"] > 0
        ids, depth_m = np.where(traced, pings["trace_id"], pings["id"]), pings["depth_m"]
        bed = Readings(ids, pings["xy"], np.where(traced, pings["trace_m"], depth_m), pings["noise_variance"])
        flags = dict(zip(pings["id"][flagged].tolist(), pings["flag"][flagged].tolist(), strict=True))
        flags |= dict.fromkeys(pings["trace_id"][np.isfinite(pings["trace_m"]) & ~traced].tolist(), int(Flag.SPIKE))
        seen = pings if (usable := is_usable(pings)).all() else pings[usable]
        canopy = Canopy(seen["xy"], seen["flag"] == Flag.VEGETATION, seen["canopy_m"], seen["doubt_m"])
        return Sorted(bed.at(np.where(traced, ~pings["trace_rejected"], ~(flagged | pings["rejected"]))), flags, canopy)


def _is_full_range(window: Windows, fit: BedFit) -> bool:
    """One exact value, below smooth soundings that are never alike, is the sounder's limit and not a bed."""
    deepest_m, steps_m = window.depth_m[fit.on_bed], np.abs(np.diff(window.depth_m[fit.short]))
    if not (len(deepest_m) and len(steps_m)) or np.ptp(deepest_m):
        return False
    return bool(0 < np.median(steps_m) < LOWEST_M / 2)
