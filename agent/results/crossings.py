"""Where the track crosses itself, two readings of one place test the survey, and show a sensor that lags."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import shapely

from agent.arrays import Array, Indices
from agent.files.series import Series
from agent.geo import stations
from agent.results.site import is_track

_MOST_LEGS, _MOST_CROSSINGS = 20_000, 3000
_TOUCHING_M = 0.05
_LAGS_S = np.arange(-3, 5.001, 0.02)
_FEWEST_FOR_LAG = 5


class Lag(NamedTuple):
    """How much later than its stored position says each reading was really taken in."""

    seconds: float
    low_s: float
    high_s: float
    """The 95 % interval, by resampling the crossings."""
    rms_after: float


@dataclass(frozen=True)
class Crossings:
    xy: Array
    differences: Array
    """The later pass less the earlier."""
    lags: dict[str, Lag]
    """By sensor, where its own crossings can tell."""
    rows: Indices
    """For each crossing, the series' nearest row in each of the two passes."""


class _Run:
    """One sensor's readings in order, cut into short straight legs."""

    def __init__(self, xy: Array, values: Array, time_s: Array | None) -> None:
        self.values, self.reached = values, stations(xy)
        moves = np.diff(self.reached)
        step_m = float(np.quantile(moves[moves > 0], 0.75))
        self.leg_m = max(step_m, self.reached[-1] / _MOST_LEGS, 1.0)
        self.nodes = np.unique(self.reached // self.leg_m, return_index=True)[1]
        whole = np.diff(self.reached[self.nodes]) < 5 * self.leg_m
        self.starts, self.ends = self.nodes[:-1][whole], self.nodes[1:][whole]
        self.legs = shapely.linestrings(np.stack([xy[self.starts], xy[self.ends]], axis=1))
        self.time_s = None
        if time_s is not None and np.isfinite(time_s).all():
            # A clock that ticks slower than the sensor, or restarts, is made to run evenly forward.
            ticks = np.r_[0, np.flatnonzero(np.diff(time_s)) + 1]
            clock_s = np.r_[0, np.abs(np.diff(time_s[ticks])).cumsum()]
            self.time_s = np.interp(np.arange(len(xy)), ticks, clock_s) if len(ticks) > len(xy) / 100 + 2 else None

    def index_at(self, legs: Array, shares: Array) -> Array:
        """The reading's number, with its fraction, at a share of each leg."""
        start_m, end_m = self.reached[self.starts[legs.astype(int)]], self.reached[self.ends[legs.astype(int)]]
        return np.asarray(np.interp(start_m + shares * (end_m - start_m), self.reached, np.arange(len(self.values))))


def find_crossings(series: Series, xy: Array, *, with_lags: bool = True) -> Crossings:
    rows_of = {name: rows for name, rows in series.by_source(series.kept) if is_track(xy[rows])}
    time_s = series.time_s if with_lags else None
    runs = {
        name: _Run(xy[rows], series.values[rows], None if time_s is None else time_s[rows])
        for name, rows in rows_of.items()
    }
    places, differences, lags, pairs = [np.zeros((0, 2))], [np.zeros(0)], {}, [np.zeros((0, 2), int)]
    for number, (name, earlier) in enumerate(runs.items()):
        for other, later in list(runs.items())[number:]:
            met, *indices = _meetings(earlier, later)
            first, second = (
                np.interp(index, np.arange(len(run.values)), run.values)
                for index, run in zip(indices, (earlier, later), strict=True)
            )
            places.append(met)
            passes = zip((name, other), indices, strict=True)
            pairs.append(np.column_stack([rows_of[source][index.round().astype(int)] for source, index in passes]))
            differences.append(second - first)
            if later is earlier and (lag := _lag(earlier, *indices)):
                lags[name] = lag
    return Crossings(np.vstack(places), np.concatenate(differences), lags, np.vstack(pairs))


def _meetings(earlier: _Run, later: _Run) -> tuple[Array, Array, Array]:
    tree, pairs = shapely.STRtree(later.legs), [np.zeros((2, 0), int)]
    for start in range(0, len(earlier.legs), 100):
        a, b = tree.query(earlier.legs[start : start + 100], "dwithin", _TOUCHING_M)
        a += start
        if later is earlier:  # a boat that mills about on the spot has not come back to it
            apart = earlier.reached[earlier.starts[b]] - earlier.reached[earlier.starts[a]] > 20 * earlier.leg_m
            a, b = a[apart], b[apart]
        pairs.append(np.array([a, b])[:, :: len(a) // 300 + 1])
    a, b = np.hstack(pairs)
    points = shapely.get_point(shapely.shortest_line(earlier.legs[a], later.legs[b]), 0)
    xy = shapely.get_coordinates(points)
    # One for each spot, or the dock, and any line that is driven twice, would outvote the rest.
    chosen = np.sort(
        np.unique((xy - xy[:1]) / (6 * earlier.leg_m) // 1 if len(xy) else xy, axis=0, return_index=True)[1]
    )
    chosen = chosen[np.r_[True, np.linalg.norm(np.diff(xy[chosen], axis=0), axis=1) > 2 * earlier.leg_m][: len(chosen)]]
    chosen = chosen[:: len(chosen) // _MOST_CROSSINGS + 1]
    first, second = (
        run.index_at(
            legs[chosen],
            np.nan_to_num(shapely.line_locate_point(run.legs[legs[chosen]], points[chosen], normalized=True)),
        )
        for run, legs in ((earlier, a), (later, b))
    )
    return xy[chosen], first, second


def _lag(run: _Run, first: Array, second: Array) -> Lag | None:
    """What the bed was at a crossing arrives one lag later. The right lag makes the two passes agree best."""
    if run.time_s is None or len(first) < _FEWEST_FOR_LAG:
        return None
    time_s = run.time_s
    # A mean over a fixed time: its noise is the same at every lag, which that of a plain interpolation is not.
    half_s = max(0.5, 1.5 * float(np.median(np.diff(time_s))))
    summed = np.r_[0, np.cumsum(np.diff(time_s) * (run.values[1:] + run.values[:-1]) / 2)]

    def read_at(index: Array) -> Array:
        at_s = np.interp(index, np.arange(len(time_s)), time_s)[:, None] + _LAGS_S
        return np.asarray(np.interp(at_s + half_s, time_s, summed) - np.interp(at_s - half_s, time_s, summed)) / (
            2 * half_s
        )

    inside = (np.interp(first, np.arange(len(time_s)), time_s) > half_s - _LAGS_S[0]) & (
        np.interp(second, np.arange(len(time_s)), time_s) < time_s[-1] - half_s - _LAGS_S[-1]
    )
    if inside.sum() < _FEWEST_FOR_LAG:
        return None
    gaps = read_at(second[inside]) - read_at(first[inside])
    scale = 3 * np.quantile(np.abs(gaps), 0.7, axis=0).min()
    if scale <= 1e-9 * np.abs(run.values).max():
        scale = float(np.abs(gaps).mean())
    if scale <= 1e-9 * np.abs(run.values).max():
        return None  # a flat bed looks the same at any lag
    loss = np.hypot(1, gaps / scale)
    draws = np.random.default_rng(0).multinomial(len(loss), np.full(len(loss), 1 / len(loss)), 400)
    low_s, high_s = np.quantile(_LAGS_S[(draws @ loss).argmin(axis=1)], [0.025, 0.975])
    best = int(loss.sum(axis=0).argmin())
    if high_s - low_s > 2 or best in (0, len(_LAGS_S) - 1):
        return None
    plain = [
        np.interp(np.interp(index, np.arange(len(time_s)), time_s) + _LAGS_S[best], time_s, run.values)
        for index in (first, second)
    ]
    return Lag(float(_LAGS_S[best]), float(low_s), float(high_s), float(np.sqrt(np.mean((plain[1] - plain[0]) ** 2))))
