"""Finds runs of readings that leave the track's profile and come back, likelier as a fault than as the field.

Every cost is minus a log probability. A step that does not come back is no excursion, so a drop-off stays.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy

from agent.arrays import Array, Indices, Mask

LONGEST_RUN = 300  # readings
LONGEST_RUN_SIDES = 0.25
JUMP = 7.0  # in the step's own scale

_TAILS = 3.0  # Student's degrees of freedom for a step
_CUT = 2.5  # a run begins and ends only at a step this many times its scale
_FEWEST_STEPS = 5
_FAULTLESS = 11.0  # the cost of a fault to a sensor that has had none in thousands of readings
_MOST_CUTS = 40  # inside one run
_HIDDEN_END = 12  # readings from a jump
_USUAL_SLOPE = 4.0  # spreads of the values per side
_DRAFT_M = 0.1  # a second echo doubles the range from the transducer, not the depth
_OPEN_END = 2.0  # the cost of a run that has no reading on one side


class Excursion(NamedTuple):
    start: int
    stop: int
    echo: bool


class Profile:
    """Values along a track, and how surprising each step between them is. Step i leads to reading i.

    `steps_sides` are in square roots of the area; `bounds` enclose the values known to be true.
    """

    def __init__(
        self, values: Array, steps_sides: Array, noise_variance: Array, bounds: tuple[float, float], *, depth: bool
    ) -> None:
        self.values, self._depth, self._bounds = values, depth, bounds
        self.reached = np.cumsum(steps_sides)
        self._level = max(abs(float(np.median(values))), 1e-12)
        self._spread = max((bounds[1] - bounds[0]) / 4, (0.2 if depth else 0.02) * self._level)
        steps = np.diff(values, prepend=values[0])
        around = np.lib.stride_tricks.sliding_window_view(np.pad(steps, 2), len(steps))[[0, 1, 3, 4]]
        middle = np.minimum(around[:2].max(axis=0), around[2:].max(axis=0))
        self._trend = (middle + np.maximum(around[:2].min(axis=0), around[2:].min(axis=0))) / 2  # their median
        bends = np.abs(steps - self._trend)
        # Padded with the usual bend: mirrored, a wild run at the end would count twice and pass for rough ground.
        padded = np.pad(bends, 50, constant_values=np.quantile(bends, 0.6))
        usual = 1.2 * scipy.ndimage.percentile_filter(padded, 60, 101)[50:-50]
        local = np.minimum(1.5 * scipy.ndimage.median_filter(padded, 11)[50:-50], 3 * usual)
        changes = np.abs(steps[steps != 0])
        resolution = min(changes.min(initial=np.inf), self._spread / 2)
        if _FEWEST_STEPS <= len(changes) < len(steps) / 2:  # it reads in coarse steps, and not always of one size
            resolution = max(resolution, float(np.median(changes)))
        self._resolution = resolution
        self._log_resolution = np.log(max(resolution, 0.001 * self._spread))
        floor = np.maximum(2 * np.nan_to_num(noise_variance), (resolution / 2) ** 2 + (0.01 * self._spread) ** 2)
        self._jitter = np.sqrt(np.maximum((usual**2 + local**2) / 2, floor))
        calm = np.hypot(self._jitter, self._drift(steps_sides))
        # A steep step between two that go the same way is a slope, such as a bank or the side of a plume.
        before, after = (np.maximum(around[side] * np.sign(steps), calm) for side in (1, 2))
        self._scale = np.sqrt((calm**2 + before * after) / 2)
        self.surprise = np.minimum(bends, np.abs(steps)) / self._scale
        self.surprise[0] = 0
        self._costs = _cost(self.surprise, self._scale)
        self._calm, self._steps, self._steps_sides = calm, steps, steps_sides

    def excursions(self, fault_cost: float, trusted: int) -> list[Excursion]:
        """The likeliest set. `fault_cost` is for a fault to begin; the first `trusted` readings are true."""
        size = len(self.values)
        if (
            fault_cost > max(_FAULTLESS, (_TAILS + 1) * np.log1p(self.surprise.max() ** 2 / _TAILS))
            and self.values.all()
        ):
            return []  # not even the two oddest steps together would pay for a fault
        start, stop = self._candidates(trusted)
        as_true = _sums(self._costs, np.maximum(start, 1), np.minimum(stop + 1, size))
        as_wild, as_echo = self._wild(start, stop), self._echo(start, stop)
        gains = as_true - fault_cost - np.minimum(as_wild, as_echo)
        return [
            Excursion(int(start[run]), int(stop[run]), bool(as_echo[run] < as_wild[run]))
            for run in _best_apart(start, stop, gains)
        ]

    def astray(self, run: Excursion) -> tuple[Indices, Mask]:
        """The run's readings that are off the line across it, and which of those are twice as deep as that line."""
        rows = np.arange(run.start, run.stop)
        ends = [row for row in (run.start - 1, run.stop) if 0 <= row < len(self.values)]
        line, calm, values = np.interp(rows, ends, self.values[ends]), self._calm[ends].min(), self.values[rows]
        off = run.echo | (np.abs(values - line) > 1.5 * calm)
        doubled = run.echo | (self._depth & (np.abs(values / 2 - line) < np.minimum(2 * calm + _DRAFT_M, line / 8)))
        return rows[off], doubled[off] & (2 * doubled.sum() >= off.sum())

    def _candidates(self, trusted: int) -> tuple[Indices, Indices]:
        """Runs between two odd steps; and, as a bank can hide one end of a double echo, runs from or to one jump."""
        size = len(self.values)
        odd = (self.surprise > _CUT) | (np.abs(self._steps) > 2 * _CUT * self._calm)
        cuts = np.r_[0, np.flatnonzero(odd | np.diff(self.values == 0, prepend=self.values[0] == 0)), size]
        ends = np.searchsorted(cuts, cuts + LONGEST_RUN, "right") - np.arange(len(cuts)) - 1
        first, span = np.nonzero(np.arange(_MOST_CUTS) < ends[:, None])
        runs = [np.array([cuts[first], cuts[first + span + 1]])]
        if self._depth:
            lengths, (entries, exits) = np.arange(1, _HIDDEN_END + 1), self._echo_ends
            for costs, offsets in ((entries, [0 * lengths, lengths]), (exits, [-lengths, 0 * lengths])):
                jumps = np.flatnonzero(np.isfinite(costs[:size]) & (self.surprise > _CUT))
                runs.append((np.array(offsets)[..., None] + jumps).reshape(2, -1))
        start, stop = np.hstack(runs)
        start, stop = start[(start >= trusted) & (stop <= size)], stop[(start >= trusted) & (stop <= size)]
        short = (stop - start <= LONGEST_RUN) & (self.reached[stop - 1] - self.reached[start] <= LONGEST_RUN_SIDES)
        short &= ((start > 0) & (stop < size)) | (2 * (stop - start) < size)
        return start[short], stop[short]

    def _drift(self, apart_sides: Array) -> Array:
        """How much a field may change over a distance, however flat it has been so far."""
        unseen = 0.1 * self._level * np.minimum(apart_sides / 0.15, 1) ** 2
        return np.asarray(np.hypot(self._spread * np.minimum(_USUAL_SLOPE * apart_sides, 1), unseen))

    def _wild(self, start: Indices, stop: Indices) -> Array:
        """The cost of each run as values that have nothing to do with the field."""
        values, size = self.values, len(self.values)
        before, after = np.maximum(start - 1, 0), np.minimum(stop, size - 1)
        closed, count = (start > 0) & (stop < size), stop - start
        jitter = np.minimum(self._jitter[before], self._jitter[after])
        scale = np.hypot(
            jitter * np.minimum(count + 1, 6) ** 0.7, self._drift(self.reached[after] - self.reached[before])
        )
        slope = (self._trend[before] + self._trend[np.minimum(after + 1, size - 1)]) / 2
        rise = values[after] - values[before]
        miss = np.minimum(np.abs(rise), np.abs(rise - slope * np.minimum(count + 1, 6)))
        bridge = np.where(closed, _cost(miss / scale, scale), _OPEN_END)
        anywhere = np.log(3 * np.maximum(np.abs(self._steps), self._spread))
        # Readings that agree with one another over some distance are a wreck or a trench, if any field could be so.
        low, high = self._bounds
        absurd = np.maximum(low - values, values - high) > max(8 * self._spread, high if self._depth else 0)
        lasting = np.where(absurd, 0.02, 0.5 + 80 * self._steps_sides)
        inside = _sums(np.minimum(self._costs + lasting, anywhere + 0.3), start + 1, stop)
        costs = bridge + anywhere[np.where(start > 0, start, after)] + inside
        # A fault gives exactly zero far more often than a field does, unless that field is often at zero.
        zeros = (_sums(values == 0, start, stop) == count) & (np.mean(values == 0) < 0.15)
        return np.asarray(np.where(zeros, np.minimum(costs, bridge + count * self._log_resolution), costs))

    def _echo(self, start: Indices, stop: Indices) -> Array:
        """The cost of each run as the sound's second trip to the bed."""
        if not self._depth:
            return np.full(len(start), np.inf)
        entries, exits = self._echo_ends
        halved = np.minimum(self._costs, _cost(self.surprise / 2, 2 * self._scale)) + 0.01 + 10 * self._steps_sides
        # In shallow water a step or two of the sounder's own are half the depth, and must not pass for an echo.
        is_in, is_out = self._is_doubling(start, 1), self._is_doubling(stop, -1)
        is_plain = np.where(stop - start > _HIDDEN_END, is_in & is_out, is_in | is_out)
        costs = entries[start] + exits[stop] + np.log(2) + _sums(halved, start + 1, stop)
        return np.where(is_plain, costs, np.inf)

    def _is_doubling(self, steps: Indices, sign: int) -> Mask:
        """Whether each step is much more like a doubling, or with a `sign` of -1 a halving, than like none."""
        inner = steps.clip(1, len(self.values) - 1)
        rise, shallower = sign * self._steps[inner], self.values[inner - (sign > 0)]
        rise = np.maximum(rise, rise - 2 * sign * self._trend[inner])
        return np.asarray((steps != inner) | (rise > np.maximum(0.65 * shallower, 2.5 * self._resolution)))

    @cached_property
    def _echo_ends(self) -> tuple[Array, Array]:
        """The cost of each step as the way into a double echo, and as the way out."""
        earlier, before, after = self.values - self._steps, np.roll(self._steps, 1), np.roll(self._steps, -1)
        costs = []
        for step, trend, gain in (
            (self.values / 2 - earlier, (before + after / 2) / 2, self.values),
            (self.values - earlier / 2, (before / 2 + after) / 2, earlier),
        ):
            scale = np.hypot(np.hypot(self._calm, self._trend / 3), _DRAFT_M / 2)
            miss = np.abs([step, step - trend, step - self._trend]).min(axis=0) / scale
            costs.append(np.where((miss < 4) & (gain > 2 * scale), _cost(miss, scale), np.inf))
        return np.r_[_OPEN_END, costs[0][1:], np.inf], np.r_[costs[1], _OPEN_END]


def _cost(surprise: Array, scale: Array) -> Array:
    return np.asarray((_TAILS + 1) / 2 * np.log1p(surprise**2 / _TAILS) + np.log(scale) + 1)


def _sums(terms: Array | Mask, start: Indices, stop: Indices) -> Array:
    totals = np.r_[0, np.cumsum(terms)]
    return np.asarray(totals[stop] - totals[start])


def _best_apart(start: Indices, stop: Indices, gains: Array) -> list[int]:
    """The runs of the greatest gain in all that have a reading between each two: weighted interval scheduling."""
    runs = np.flatnonzero(gains > 0)
    runs = runs[np.argsort(stop[runs], kind="stable")]
    earlier = np.searchsorted(stop[runs], start[runs]).tolist()
    best = [0.0]
    for gain, before in zip(gains[runs].tolist(), earlier, strict=True):
        best.append(max(best[-1], best[before] + gain))
    chosen, last = [], len(runs)
    while last:
        taken = best[last] > best[last - 1]
        chosen += [int(runs[last - 1])] * taken
        last = earlier[last - 1] if taken else last - 1
    return chosen[::-1]
