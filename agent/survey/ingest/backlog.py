"""Gives readings that queued up, while the computer stalled, the times at which they would have arrived."""

import statistics
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

from agent.flags import Flag
from agent.survey.record.store import Sample
from hardware.clock import STALL_S

_BRIEF_S = 0.9  # spread over a gap this short, no reading is far out
_PATIENCE_S = 0.4
_QUIET_S = 0.05
_JITTER_S = 0.25
_MISSING_S = 0.12
_MOST_ARRIVALS, _RECENT_ARRIVALS, _LEAST_ARRIVALS = 256, 32, 6
_CROWD = 4


class _Pace(NamedTuple):
    start_s: float
    interval_s: float

    def time_s(self, count: int) -> float:
        return self.start_s + count * self.interval_s


def _steady_pace(arrivals: Sequence[tuple[int, float]]) -> _Pace | None:
    if len(arrivals) < _LEAST_ARRIVALS:
        return None
    half = len(arrivals) // 2
    pairs = zip(arrivals, arrivals[half:], strict=False)
    interval_s = statistics.fmean((then[1] - first[1]) / (then[0] - first[0]) for first, then in pairs)
    starts_s = [time_s - count * interval_s for count, time_s in arrivals]
    start_s = statistics.median(starts_s[-9:])
    strays = sum(abs(each_s - start_s) > _JITTER_S for each_s in starts_s)
    return _Pace(start_s, interval_s) if interval_s > 0 and strays <= len(arrivals) / 10 else None


class Backlog:
    """For one series of readings, counted by the device or else as they come.

    The count and the usual interval give each a time. That is trusted only if it puts the newest at the present.
    """

    def __init__(self) -> None:
        self._arrivals: deque[tuple[int, float]] = deque(maxlen=_MOST_ARRIVALS)
        self._held: list[tuple[int, Sample]] = []
        self._fresh: list[tuple[int, Sample]] = []
        """Those that came after the queue had run dry."""
        self._paces: list[_Pace] = []
        self._count, self._has_counter = 0, False
        self._held_s, self._is_dry = 0.0, False

    @property
    def is_holding(self) -> bool:
        return bool(self._held)

    def take(self, read: Sequence[tuple[int | None, Sample]], now: float, gap_s: float) -> list[Sample]:
        """`read` is each sample with the device's count, and `gap_s` the time in which they may have been made.

        While it is holding any, call it at every step.
        """
        batch, is_first = [], not self._count
        for sequence, sample in read:
            self._has_counter = sequence is not None
            self._count = self._count + 1 if sequence is None else sequence
            batch.append((self._count, sample))
        is_crowd = self._is_crowd(batch, gap_s) or (is_first and len(batch) >= _CROWD)
        if not self._held:
            if gap_s <= STALL_S and not is_crowd:
                return self._on_time(batch)
            arrivals = list(self._arrivals)
            self._paces = [pace for some in (arrivals, arrivals[-_RECENT_ARRIVALS:]) if (pace := _steady_pace(some))]
            if gap_s <= _BRIEF_S and not is_crowd:
                self._held = batch
                return self._by_count(now) or self._spread(now, gap_s)
        if gap_s > STALL_S or is_crowd:
            self._held, self._fresh = self._held + self._fresh + batch, []
            self._held_s, self._is_dry = now, False
        elif self._is_dry:
            self._fresh += batch
        else:
            self._held += batch
            self._is_dry = not batch and now - self._held_s >= _QUIET_S
        return self._by_count(now) or (self.give_up(now) if abs(now - self._held_s) >= _PATIENCE_S else [])

    def give_up(self, now: float) -> list[Sample]:
        unsure = [
            sample._replace(time_s=min(sample.time_s, now), flags=sample.flags | int(Flag.TIME_UNSURE))
            for _, sample in self._held
        ]
        if unsure and not self._has_counter:
            self._arrivals.clear()
        fresh, self._held, self._fresh = self._fresh, [], []
        return unsure + self._on_time(fresh)

    def _on_time(self, batch: list[tuple[int, Sample]]) -> list[Sample]:
        if batch:
            self._note_arrival(batch[-1][0], batch[-1][1].time_s)
        return [sample for _, sample in batch]

    def _note_arrival(self, count: int, time_s: float) -> None:
        arrivals = self._arrivals
        if arrivals and count < arrivals[-1][0]:
            arrivals.clear()
        if not arrivals or count > arrivals[-1][0]:
            arrivals.append((count, time_s))

    def _is_crowd(self, batch: list[tuple[int, Sample]], gap_s: float) -> bool:
        """More than the gap can hold: the stall came after the time was taken, or was in a serial bridge."""
        arrivals = self._arrivals
        if len(batch) < (2 if self._has_counter else _CROWD) or len(arrivals) < 2:
            return False
        interval_s = (arrivals[-1][1] - arrivals[0][1]) / (arrivals[-1][0] - arrivals[0][0])
        return (batch[-1][0] - batch[0][0]) * interval_s > gap_s + STALL_S

    def _by_count(self, now: float) -> list[Sample]:
        """Empty if that is not sure."""
        held = self._held + self._fresh
        counts = [count for count, _ in held]
        if not held or not self._paces or counts != sorted(counts) or counts[0] < self._arrivals[-1][0]:
            return []
        # With no counter, one reading that is missing would put all that follow it an interval out.
        late_s = _JITTER_S if self._has_counter else _MISSING_S
        for pace in self._paces:
            newest_s = pace.time_s(counts[-1])
            if now - pace.interval_s - late_s <= newest_s <= now + _JITTER_S:
                self._held, self._fresh = [], []
                self._note_arrival(counts[-1], min(newest_s, now))
                return [sample._replace(time_s=min(pace.time_s(count), now)) for count, sample in held]
        return []

    def _spread(self, now: float, gap_s: float) -> list[Sample]:
        held, self._held = self._held, []
        share_s = gap_s / max(len(held), 1)
        first_s = now - gap_s + share_s / 2
        return self._on_time(
            [(count, each._replace(time_s=first_s + i * share_s)) for i, (count, each) in enumerate(held)]
        )
