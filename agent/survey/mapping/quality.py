"""Screens one sensor's readings as they come: spikes, double echoes, zeros and full-range values."""

from functools import reduce
from typing import NamedTuple

import numpy as np

from agent.arrays import Array, Indices, Mask, is_placed
from agent.flags import Flag
from agent.survey.mapping.excursions import JUMP, LONGEST_RUN, LONGEST_RUN_SIDES, Profile
from agent.survey.mapping.stuck import dropouts

_CONTEXT = 100  # true readings that the next ones are judged by
_PASSES = 3  # a fault beside another shows only once that is gone
_FEWEST = 5  # readings that can outvote one of them
_FEWEST_TO_BEGIN = 25
_STUCK = 4  # equal readings in a row


class Readings(NamedTuple):
    ids: Indices
    xy: Array
    values: Array
    noise_variance: Array

    def at(self, which: Indices | Mask | slice) -> "Readings":
        if isinstance(which, np.ndarray):
            rows = np.flatnonzero(which) if which.dtype == bool else which
            return Readings._make(column.take(rows, axis=0) for column in self)
        return Readings(self.ids[which], self.xy[which], self.values[which], self.noise_variance[which])

    def then(self, later: "Readings") -> "Readings":
        if not (len(self.ids) and len(later.ids)):  # an empty one may be of points without heights
            return self if len(self.ids) else later
        return Readings(*(np.concatenate(pair) for pair in zip(self, later, strict=True)))


_NONE = Readings(np.zeros(0, np.int64), np.zeros((0, 2)), np.zeros(0), np.zeros(0))


class Screen:
    """Gives back the readings that pass, and flags by id. Only those after a suspect step wait for their successors."""

    def __init__(self, side_m: float, *, depth: bool) -> None:
        self._side_m, self._depth = side_m, depth
        self._context = self._held = _NONE
        self._bounds = (np.inf, -np.inf)
        self._limits: list[float] = []  # what this sensor reads when it has nothing to measure
        self._judged = self._faults = 0.0

    def add(self, readings: Readings) -> tuple[Readings, dict[int, int]]:
        return self._judge(readings, final=False)

    def flush(self) -> tuple[Readings, dict[int, int]]:
        return self._judge(_NONE, final=True)

    def _judge(self, new: Readings, final: bool) -> tuple[Readings, dict[int, int]]:
        trusted = len(self._context.ids)
        readings = self._context.then(self._held).then(new)
        flags = np.zeros(len(readings.ids), int)
        flags[~np.isfinite(readings.values)] = Flag.OUT_OF_RANGE
        flags[~is_placed(readings.xy)] = Flag.NO_FIX
        flags[(readings.values == 0) & self._depth] = Flag.ZERO
        plain = flags > 0
        if self._depth:
            rows = np.flatnonzero(~plain)
            dropped = rows[dropouts(readings.xy[rows], readings.values[rows], is_whole=False)]
            flags[dropped[dropped >= trusted]] = Flag.OUT_OF_RANGE
        undecided = self._find_faults(readings, flags, trusted)
        row = np.arange(len(flags))
        held = (row >= (len(flags) if final else max(undecided, trusted))) & ~plain
        decided = (row >= trusted) & ~held
        passed, flagged = readings.at(decided & (flags == 0)), decided & (flags > 0)
        self._held, self._context = readings.at(held), self._context.then(passed).at(slice(-_CONTEXT, None))
        if len(passed.ids):
            self._bounds = min(self._bounds[0], passed.values.min()), max(self._bounds[1], passed.values.max())
        fading = np.exp(-decided.sum() / 5000)
        self._judged = fading * self._judged + decided.sum()
        self._faults = fading * self._faults + _count_runs(flagged)
        return passed, dict(zip(readings.ids[flagged].tolist(), flags[flagged].tolist(), strict=True))

    def _find_faults(self, readings: Readings, flags: Indices, trusted: int) -> int:
        """Fills in `flags`. Returns the first row whose verdict later readings may change."""
        undecided, values = len(flags), readings.values
        for attempt in range(_PASSES):
            rows = np.flatnonzero(flags == 0)
            if len(rows) < _FEWEST:
                return undecided if attempt else 0
            profile = self._profile(readings.at(rows))
            stuck = self._stuck(profile, trusted)
            flags[rows[stuck]] = Flag.OUT_OF_RANGE
            if stuck.any():
                rows = rows[~stuck]
                if len(rows) < _FEWEST:
                    break
                profile = self._profile(readings.at(rows))
            # A sensor that has been faultless gets the benefit of the doubt.
            rate = (self._faults + _count_runs(flags > 0) + 0.1) / (self._judged + len(flags) - trusted + 300)
            runs = profile.excursions(float(-np.log(min(rate, 0.03))), trusted)
            for run in runs:
                astray, doubled = profile.astray(run)
                flags[rows[astray]] = np.where(doubled, Flag.DOUBLE_ECHO, Flag.SPIKE)
            waiting = [run.start for run in runs if run.stop > len(rows) - 2]
            if not runs or attempt == _PASSES - 1:
                waiting.append(_first_unsettled(profile, trusted))
            if (first := min(waiting, default=len(rows))) < len(rows):
                # Faults just before it wait too: they may be the beginning of the same run.
                undecided = min(undecided, rows[first - 1] + 1 if first else 0)
            if not runs:
                break
        self._name_limits(values, flags)
        return max(int(undecided), len(flags) - 2 * LONGEST_RUN)

    def _profile(self, readings: Readings) -> Profile:
        steps_sides = reduce(np.hypot, np.diff(readings.xy, axis=0, prepend=readings.xy[:1]).T) / self._side_m
        low, high = np.quantile(np.unique(readings.values), [0.2, 0.8], method="nearest")
        bounds = min(self._bounds[0], low), max(self._bounds[1], high)
        return Profile(readings.values, steps_sides, readings.noise_variance, bounds, depth=self._depth)

    def _stuck(self, profile: Profile, trusted: int) -> Mask:
        """Runs of any length at one extreme value, reached by a jump, from a sensor whose readings otherwise vary."""
        values = profile.values
        starts = np.flatnonzero(np.diff(values, prepend=np.nan) != 0)
        lengths = np.diff(starts, append=len(values))
        stuck = np.zeros(len(starts), bool)
        if len(starts) >= 2 * _FEWEST:
            jumped = np.append(profile.surprise, 0)[np.where(starts, starts, lengths)] > JUMP
            unlike = lengths >= _STUCK * np.quantile(lengths, 0.75)
            others = values[starts[~(jumped & unlike)]]
            low, high = np.quantile(others if len(others) else values, [0.05, 0.95])
            extreme = (values[starts] < min(low, self._bounds[0])) | (values[starts] > max(high, self._bounds[1]))
            stuck = jumped & extreme & (unlike | np.isin(values[starts], self._limits)) & (starts >= trusted)
        self._remember(values[starts[stuck]])
        return np.repeat(stuck, lengths)

    def _name_limits(self, values: Array, flags: Indices) -> None:
        """Spikes that land on one value again and again, beyond all true ones, are the end of the sensor's range."""
        spikes, true = flags == Flag.SPIKE, values[flags == 0]
        levels, counts = np.unique(values[spikes], return_counts=True)
        self._remember(levels[(counts > 1) & (levels > true.max(initial=self._bounds[1]))])
        flags[(flags > Flag.NO_FIX) & np.isin(values, self._limits)] = Flag.OUT_OF_RANGE
        flags[(flags > Flag.NO_FIX) & (values == 0)] = Flag.ZERO

    def _remember(self, limits: Array) -> None:
        self._limits = list(dict.fromkeys(self._limits + limits.tolist()))[-8:]


def _first_unsettled(profile: Profile, trusted: int) -> int:
    """The first reading after a jump that may yet prove to be the beginning of an excursion."""
    size, behind = len(profile.values), profile.reached[-1] - profile.reached
    if not trusted and size < _FEWEST_TO_BEGIN and behind[0] < LONGEST_RUN_SIDES:
        return 0
    age = size - np.arange(size)
    recent = ((age <= LONGEST_RUN) & (behind <= LONGEST_RUN_SIDES) & (age <= size - trusted)) | (age == 1)
    suspect = recent & (profile.surprise > np.where(age <= 12, JUMP / 2, JUMP))
    return int(suspect.argmax()) if suspect.any() else size


def _count_runs(marked: Mask) -> int:
    return int((np.diff(marked.astype(int), prepend=0) > 0).sum())
