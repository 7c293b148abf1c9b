"""Stretches in which a sensor went on answering but had stopped measuring."""

import numpy as np

from agent.arrays import Array, Indices, Mask

_LEAST_RANGE_M, _WAVER_M = 0.6, 0.05  # what a sounder reads when it hears only its own ringing, draft included
_SHEER_M, _SHEER_SLOPE = 0.5, 0.25
_FEWEST_DROPPED = 3
_FEWEST_FROZEN, _TIMES_USUAL, _AROUND = 30, 8, 40
_MOVED_M, _CATCHING_UP = 5.0, 3.0  # in the sensor's usual steps


def dropouts(xy: Array, depths: Array, *, is_whole: bool) -> Mask:
    """Runs at one very small depth, reached and left by sheer steps: a sounder in bubbles or out of the water.

    A real shoal has sides, or a top that varies. In a series that `is_whole`, a run may begin or end it.
    """
    found = np.zeros(len(depths), bool)
    if not (is_small := depths <= _LEAST_RANGE_M).any():
        return found
    steps, apart = np.abs(np.diff(depths)), np.hypot(*np.diff(xy, axis=0).T)
    is_sheer = (steps > np.maximum(_SHEER_M, _SHEER_SLOPE * apart)) & (steps > np.minimum(depths[1:], depths[:-1]))
    is_sheer = np.r_[is_whole, is_sheer, is_whole]
    for start, stop in np.flatnonzero(np.diff(np.r_[False, is_small, False])).reshape(-1, 2).tolist():
        if is_sheer[start] and is_sheer[stop] and _FEWEST_DROPPED <= stop - start < len(depths):
            found[start:stop] = np.ptp(np.quantile(depths[start:stop], [0.02, 0.98])) <= _WAVER_M
    return found


def frozen(xy: Array, values: Array) -> Mask:
    """Repeats of one value under way, far longer than this sensor otherwise repeats itself.

    Flat ground can do that to a quiet or coarse sensor. So the sensor must also be noisy on either side, or end the
    run with a jump as it catches up.
    """
    found = np.zeros(len(values), bool)
    starts = np.flatnonzero(np.diff(values, prepend=np.nan) != 0)
    lengths = np.diff(starts, append=len(values))
    for run in np.flatnonzero(lengths >= _FEWEST_FROZEN).tolist():
        rows = slice(starts[run], starts[run] + lengths[run])
        before, after = np.arange(max(run - _AROUND, 0), run), np.arange(run + 1, min(run + 1 + _AROUND, len(starts)))
        others = np.r_[before, after]
        if len(others) < _AROUND / 2 or values[rows][0] == 0 or np.ptp(xy[rows], axis=0).max() < _MOVED_M:
            continue
        if lengths[run] < _TIMES_USUAL * np.quantile(lengths[others], 0.75):
            continue
        usual_step = np.median(np.abs(np.diff(values[starts[others]])))
        jump = abs(values[rows.stop] - values[rows.start]) if len(after) else 0.0
        sides = [side for side in (before, after) if len(side) >= _AROUND / 4]
        if jump > _CATCHING_UP * usual_step or all(_jitters(values[starts[side]], lengths[side]) for side in sides):
            found[rows.start + 1 : rows.stop] = True
    return found


def _jitters(levels: Array, lengths: Indices) -> bool:
    steps = np.diff(levels)
    # On a steep slope noise seldom turns the steps round, but it still varies them by more than rounding does.
    bends, finest = (
        np.diff(np.repeat(levels, np.minimum(lengths, 3)), 2),
        np.diff(np.unique(levels)).min(initial=np.inf),
    )
    scatters = np.mean(bends[1:] * bends[:-1] < 0) > 0.5 and bends.std() > 1.5 * finest
    return bool(np.mean(lengths) < 2.5 and (scatters or np.mean(steps[1:] * steps[:-1] < 0) > 0.3))
