"""Follows the bottom under one sounder, through fish, weed, double echoes and lost pings.

Places are reckoned from the velocity alone, so a fix that jumps makes no cliff.
"""

import math
import statistics
from collections import deque
from itertools import combinations, pairwise
from typing import NamedTuple

from agent.route.stopping import FISH_S, STEEPEST_BANK
from agent.survey.ingest.clearance import Clearance

_CANOPY_S, _KEPT_S = 4.0, 12.0
_SLOPE_OVER_M, _LEAST_RUN_M, _BED_STEP_M = 3.0, 0.8, 0.25
_MOVING_MPS, _BANK_SLOPE = 0.15, 0.08
_SHORT_M = 0.3
_WEED_PINGS, _STEADY_PINGS = 7, 4
_DOUBLE = 1.75, 2.25
_DOUBLED_FOR_M, _CARRIED_M = 60.0, 30.0
_DEEPER_PINGS = 4
_HALVES, _HALF_WITHIN = 3, 0.04


class Bottom(NamedTuple):
    clearance_m: float
    """To the bed or the top of the weed."""
    bed_m: float
    slope: float
    """The bed's rise for each metre ahead."""
    heading: complex
    speed_mps: float
    is_heard: bool
    """If not, the figures carry on from the last echo."""
    is_weedy: bool = False


class _Echo(NamedTuple):
    time_s: float
    at: complex
    depth_m: float


class BottomTracker:
    def __init__(self) -> None:
        self.bottom: Bottom | None = None
        self._echoes: deque[_Echo] = deque(maxlen=100)
        self._bed: deque[_Echo] = deque(maxlen=16)
        self._shorts: deque[tuple[float, float]] = deque()
        self._too_deep: deque[bool] = deque(maxlen=_DEEPER_PINGS + 1)
        self._shares: deque[float] = deque(maxlen=_WEED_PINGS + 1)
        """Of the depth that was expected."""
        self._at, self._heading = 0j, 1j
        self._time_s: float | None = None
        self._slope = self._doubled_m = self._unheard_m = 0.0
        self._is_weedy = False

    def add(self, ping: Clearance) -> None:
        speed_mps, seconds = abs(ping.velocity), ping.time_s - (self._time_s or ping.time_s)
        if not -1 < seconds < _KEPT_S:
            self._forget()
        step = ping.velocity * min(max(seconds, 0.0), _KEPT_S)
        self._time_s, self._at = ping.time_s, self._at + step
        self._heading = ping.velocity / speed_mps if speed_mps > _MOVING_MPS else self._heading
        self._unheard_m += abs(step)
        if ping.depth_m is not None and self._has_followed_doubles(ping.depth_m):
            self._forget()
        if ping.depth_m is not None and (depth_m := self._believed(ping.depth_m, abs(step))) is not None:
            self._take(_Echo(ping.time_s, self._at, depth_m))
        if self._unheard_m > _CARRIED_M:
            self._forget()
        if self._bed:
            bed_m, is_heard = self._expected_m(), ping.time_s - self._echoes[-1].time_s <= FISH_S
            clearance_m = min(bed_m, self._canopy_m())
            self.bottom = Bottom(clearance_m, bed_m, self._slope, self._heading, speed_mps, is_heard, self._is_weedy)

    def _forget(self) -> None:
        self.bottom, self._slope, self._is_weedy = None, 0.0, False
        for kept in (self._echoes, self._bed, self._shorts, self._too_deep, self._shares):
            kept.clear()

    def _expected_m(self) -> float:
        """A rise is taken to go on, and a fall is not."""
        last = self._bed[-1]
        ahead_m = ((self._at - last.at) / self._heading).real
        expected_m = last.depth_m - min(max(self._slope, 0.0), 2 * STEEPEST_BANK) * max(ahead_m, 0.0)
        return expected_m if self._unheard_m else max(expected_m, self._echoes[-1].depth_m)

    def _has_followed_doubles(self, depth_m: float) -> bool:
        """Weed is of any height and a fish passes once, but these echoes keep coming at just half the depth."""
        if not self._bed:
            return False
        self._shares.append(depth_m / max(self._expected_m(), 0.1))
        is_short = [share < 1 - 3 * _HALF_WITHIN for share in self._shares]
        is_half = [abs(share - 0.5) < _HALF_WITHIN for share in self._shares]
        runs = sum(now and not before for before, now in pairwise([False, *is_half]))
        return is_short == is_half and sum(is_half) >= _HALVES and runs > 1

    def _believed(self, depth_m: float, step_m: float) -> float | None:
        """A sudden gain of depth has to last, and one to twice the depth is the second echo of the same bed."""
        if not self._bed:
            return depth_m
        expected_m = max(self._expected_m(), 0.1)
        trend_m = expected_m - min(self._slope, 0.0) * self._unheard_m
        is_double = _DOUBLE[0] < depth_m / trend_m < _DOUBLE[1] and self._doubled_m < _DOUBLED_FOR_M
        if is_double and self._unheard_m <= _SLOPE_OVER_M + step_m and self._is_on_the_bed():
            self._doubled_m += step_m
            return depth_m / 2
        if is_double and self._slope > _BANK_SLOPE:
            return None  # however long it lasts: the bank is taken to go on rising
        self._doubled_m = 0.0
        # Where the bed has only just begun to rise, a second echo is twice the last ping and not twice the trend.
        last_m = self._echoes[-1].depth_m
        doubles_last = max(trend_m + _SHORT_M, 1.5 * last_m) < depth_m < _DOUBLE[1] * last_m
        self._too_deep.append(doubles_last or depth_m > 1.25 * trend_m + _SHORT_M + self._unheard_m)
        return None if self._too_deep[-1] and sum(self._too_deep) < _DEEPER_PINGS else depth_m

    def _is_on_the_bed(self) -> bool:
        """And not on something that has just come between: half the true depth would be kept to for good."""
        last = self._bed[-1]
        before = (echo for echo in list(self._echoes)[-_WEED_PINGS:] if echo.time_s < last.time_s)
        is_sudden = any(echo.depth_m - last.depth_m > _SHORT_M + abs(echo.at - last.at) / 2 for echo in before)
        return not (is_sudden or self._is_weedy)

    def _goes_back_and_forth(self) -> bool:
        """Between two depths, as over weed."""
        recent = [echo.depth_m for echo in list(self._echoes)[-3 * _WEED_PINGS :]]
        steps = [after - before for before, after in pairwise(recent) if abs(after - before) > _SHORT_M]
        return sum(first * second < 0 for first, second in pairwise(steps)) >= 3

    def _rises_steadily(self) -> bool:
        """As a bank does, and weed seldom."""
        recent = list(self._echoes)[-_STEADY_PINGS:]
        rises = [(before.depth_m - after.depth_m, abs(after.at - before.at)) for before, after in pairwise(recent)]
        return all(0.2 * STEEPEST_BANK * run_m < rise_m < 2 * STEEPEST_BANK * run_m for rise_m, run_m in rises)

    def _take(self, echo: _Echo) -> None:
        self._unheard_m = 0.0
        self._echoes.append(echo)
        self._is_weedy = self._goes_back_and_forth()
        # The bed is the deepest of the echoes that a fish or a stand of weed could have hidden.
        least, recent = _WEED_PINGS if self._is_weedy and not self._rises_steadily() else 2, []
        for earlier in reversed(self._echoes):
            recent.append(earlier)
            if len(recent) >= least and echo.time_s - earlier.time_s >= FISH_S:
                break
        deepest = max(recent, key=lambda each: each.depth_m)
        if self._bed and abs(deepest.at - self._bed[-min(len(self._bed), 2)].at) < _BED_STEP_M:
            self._bed.pop()
        if not self._bed or deepest is not self._bed[-1]:
            self._bed.append(deepest)
        self._slope = self._rise()
        is_short = self._expected_m() - echo.depth_m > _SHORT_M / 2
        self._shorts.append((echo.time_s, echo.depth_m if is_short else math.inf))
        while echo.time_s - self._shorts[0][0] > _CANOPY_S:
            self._shorts.popleft()

    def _rise(self) -> float:
        """The median of the slopes between pairs of points: one stray point does not move it."""
        last = self._bed[-1]
        near = [each for each in self._bed if abs(each.at - last.at) <= _SLOPE_OVER_M]
        points = [((each.at / self._heading).real, each.depth_m) for each in near]
        if len(near) < 3:
            points = [((each.at / self._heading).real, each.depth_m) for each in list(self._bed)[-3:]]
        slopes = [(a[1] - b[1]) / (b[0] - a[0]) for a, b in combinations(points, 2) if abs(b[0] - a[0]) >= _LEAST_RUN_M]
        return statistics.median(slopes) if slopes else 0.0

    def _canopy_m(self) -> float:
        """The depth to which a third of the last echoes fall short of the bed, if so many do."""
        if self._shorts[-1][0] - self._shorts[0][0] < _CANOPY_S / 2:
            return math.inf
        return sorted(depth_m for _, depth_m in self._shorts)[int(0.3 * len(self._shorts))]
