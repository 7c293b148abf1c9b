"""A sounder's pings as a table: what each said, the bed in its trace, and the verdict on it."""

import numpy as np
from numpy.typing import NDArray

from agent.arrays import Indices, Mask, is_placed
from agent.survey.mapping.bed_fit import DEEPEST_M, LOWEST_M, MIDDLE, Windows
from agent.survey.mapping.quality import Readings

ALERT = 24  # pings after a jump that may be short
_WIDEST_STEP_M = 3.5  # a ping a second from a fast boat; further apart, they say nothing of one another
_NOISE_OVER, _TIMES_CALM, _NEVER_NOISE_M = 48, 16, 0.35
LOOKS_BACK = ALERT + _NOISE_OVER + 2

Pings = NDArray[np.void]
PING = np.dtype(
    [
        ("id", np.int64),
        ("xy", float, 2),
        ("depth_m", float),
        ("noise_variance", float),
        ("rejected", bool),  # by an earlier screening
        ("trace_id", np.int64),
        ("trace_m", float),
        ("trace_rejected", bool),
        ("suspect", bool),  # it must wait to be judged
        ("flag", np.int64),
        ("traced", bool),  # its trace is mapped in its place
        ("canopy_m", float),
        ("doubt_m", float),
    ]
)


def joined(earlier: Pings, later: Pings) -> Pings:
    """As plain bytes, which numpy copies far faster than it does fields."""
    whole = np.dtype((np.void, PING.itemsize))
    return np.concatenate([earlier.view(whole), later.view(whole)]).view(PING)


def paired(earlier: Pings, readings: Readings, from_trace: Mask, rejected: Mask) -> tuple[Pings, Pings]:
    """The pings, each with the trace that came just before it; and a last trace, to be `earlier` the next time."""
    rows = np.zeros(len(readings.ids), PING)
    rows["id"], rows["xy"], rows["depth_m"], rows["noise_variance"] = readings
    rows["rejected"], rows["trace_m"] = rejected, np.nan
    if not (len(earlier) or from_trace.any()):
        return rows, earlier
    rows, from_trace = joined(earlier, rows), np.r_[np.ones(len(earlier), bool), from_trace]
    traces = np.flatnonzero(from_trace[:-1] & ~from_trace[1:])
    for field, source in (("trace_id", "id"), ("trace_m", "depth_m"), ("trace_rejected", "rejected")):
        rows[field][traces + 1] = rows[source][traces]
    return rows[~from_trace], rows[-1:][from_trace[-1:]]


def is_usable(pings: Pings) -> Mask:
    return np.asarray(is_placed(pings["xy"]) & (pings["depth_m"] > 0) & (pings["depth_m"] < 1e5))


def suspects(pings: Pings) -> Mask:
    """Pings with a bed in their trace, or soon after a step that no slope explains. It looks only backward."""
    usable = is_usable(pings)
    depth_m, xy = np.where(usable, pings["depth_m"], np.nan), np.where(usable[:, None], pings["xy"], np.nan)
    steps_m = np.diff(depth_m, prepend=np.nan)
    near = np.hypot(*np.diff(xy, axis=0, prepend=np.nan).T) < _WIDEST_STEP_M
    sizes_m = np.minimum(np.abs(steps_m), np.abs(np.diff(steps_m, prepend=0)))
    jumps = near & (sizes_m > LOWEST_M) & (np.minimum(depth_m, depth_m - steps_m) < DEEPEST_M)
    slight = np.flatnonzero(jumps & (sizes_m < _NEVER_NOISE_M))
    slight = slight[slight > _NOISE_OVER]
    # The smaller steps show the sounder's own noise, even among weed.
    calm_m = np.sort(np.abs(steps_m[slight[:, None] - np.arange(1, _NOISE_OVER + 1)]), axis=1)[:, _NOISE_OVER // 3]
    jumps[slight] = ~(sizes_m[slight] < _TIMES_CALM * calm_m)
    row = np.arange(len(pings))
    since = row - np.maximum.accumulate(np.where(jumps, row, -ALERT))
    return np.asarray(usable & ((since < ALERT) | np.isfinite(pings["trace_m"])))


def windows_of(pings: Pings, rows: Indices, usable: Mask) -> Windows:
    xy = np.where(usable[..., None], pings["xy"][rows], np.nan)
    # A centimetre more for each ping keeps them in order while the boat is at rest.
    steps_m = np.nan_to_num(np.linalg.norm(np.diff(xy, axis=1, prepend=np.nan), axis=2)) + 0.01
    along_m = np.cumsum(steps_m, axis=1)
    along_m -= along_m[:, MIDDLE].mean(axis=1, keepdims=True)
    return Windows(along_m, *(np.where(usable, pings[field][rows], np.nan) for field in ("depth_m", "trace_m")))
