"""Finds the bed in an echo trace, where the sounder's own distance is that of something above it."""

from collections.abc import Iterator
from math import inf

_LEAST_GAP_M, _LEAST_GAP_SHARE, _LEAST_GAP_BINS = 0.2, 0.05, 3  # nearer than this is the same echo's tail
_WEAKEST = 0.4  # of the echo that the sounder chose
_ABOVE_NOISE, _LEAST_STRENGTH = 3, 24
_RISE = 2.0  # an echo's peak over the troughs on both sides
_EDGE = 0.75  # of its peak: higher than the clutter of the plants in front of it
_AS_STRONG, _SAME_BED_M = 0.9, 0.15
_USUAL_DRAFT_M = 0.3
_MOST_LAG_M, _LAG_PINGS = 0.3, 100


class BedFinder:
    """One for each sounder: it learns where on an echo that sounder puts its distance."""

    def __init__(self, draft_m: float | None = None) -> None:
        self._draft_m = _USUAL_DRAFT_M if draft_m is None else draft_m
        self._lag_m, self._bare_pings = 0.0, 0
        self._last_bed_m = inf  # as last seen with no doubt of a multiple

    def beyond(self, trace: bytes, start_m: float, length_m: float, distance_m: float) -> float | None:
        """The range of the strongest echo past `distance_m` that is no multiple of an earlier one.

        >>> trace = bytes(30) + b"\\xc8" + bytes(19) + b"\\xff" + bytes(149)
        >>> round(BedFinder().beyond(trace, 0.0, 10.0, 1.52), 3), BedFinder().beyond(trace, 0.0, 10.0, 2.52)
        (2.525, None)
        """
        if not trace or not start_m < distance_m < start_m + length_m:
            return None
        bin_m = length_m / len(trace)
        here = min(int((distance_m - start_m) / bin_m), len(trace) - 1)
        gap = max(round(max(_LEAST_GAP_M, _LEAST_GAP_SHARE * distance_m) / bin_m), _LEAST_GAP_BINS)
        chosen = max(range(max(here - gap // 2, 0), min(here + gap, len(trace))), key=trace.__getitem__)
        least = max(_WEAKEST * trace[chosen], _LEAST_STRENGTH)
        if max(trace[here + gap :], default=0) >= least:
            least = max(least, _ABOVE_NOISE * sorted(trace)[len(trace) // 4])
            echoes = [(start_m + _edge(trace, peak) * bin_m, trace[peak]) for peak in _peaks(trace, least)]
            nearest_m = distance_m + gap * bin_m - self._lag_m
            further = [(strength, range_m) for range_m, strength in echoes if range_m >= nearest_m]
            echoes.append((distance_m, trace[chosen]))
            if beds := [echo for echo in further if not self._is_multiple(echo[1], echo[0], echoes, bin_m)]:
                self._last_bed_m = max(beds)[1] + self._lag_m
                return self._last_bed_m
            # Under weed of half the depth the bed lies where a multiple would, but it was there before.
            for strength, range_m in further:
                if (
                    strength >= _AS_STRONG * trace[chosen]
                    and abs(range_m + self._lag_m - self._last_bed_m) < _SAME_BED_M
                ):
                    return range_m + self._lag_m
        half = int((distance_m / 2 - start_m) / bin_m)
        may_be_doubled = max(trace[max(half - gap, 0) : max(half + gap, 0)], default=0) >= least
        self._last_bed_m = inf if may_be_doubled else distance_m
        lag_m = distance_m - start_m - _edge(trace, chosen) * bin_m
        if trace[chosen] >= _LEAST_STRENGTH and abs(lag_m) < _MOST_LAG_M:
            self._bare_pings += 1
            self._lag_m += (lag_m - self._lag_m) / min(self._bare_pings + 5, _LAG_PINGS)
        return None

    def _is_multiple(self, range_m: float, strength: int, echoes: list[tuple[float, int]], bin_m: float) -> bool:
        """Sound that went to and fro again comes back no stronger, off the hull or off the surface above it."""
        for first_m, first_strength in echoes:
            slack_m = bin_m + 0.02 * first_m + abs(self._lag_m) / 2
            if strength <= 1.2 * first_strength:
                trips, last_m = 2, first_m
                # A third trip is looked for only where there was a second.
                while last_m < range_m:
                    low_m, high_m = trips * (first_m - slack_m), trips * (first_m + slack_m)
                    high_m += (trips - 1) * self._draft_m
                    if low_m <= range_m <= high_m:
                        return True
                    last_m = next((at_m for at_m, _ in echoes if max(low_m, last_m) < at_m <= high_m), range_m)
                    trips += 1
        return False


def _peaks(trace: bytes, least: float) -> Iterator[int]:
    """The transducer's ring-down has no trough before it, so it is no peak."""
    trough, peak = 255, None
    for at, strength in enumerate(trace):
        if peak is None:
            trough = min(trough, strength)
            if strength >= max(least, _RISE * trough):
                peak = at
        elif strength > trace[peak]:
            peak = at
        elif _RISE * strength <= trace[peak]:
            yield peak
            trough, peak = strength, None


def _edge(trace: bytes, peak: int) -> float:
    """Where the echo begins, in bins."""
    first = peak
    while first and trace[first - 1] > _EDGE * trace[peak]:
        first -= 1
    return first + 0.5
