"""How sure each sounding is, in depth and in place, and how that stands beside IHO S-44."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from agent.arrays import Array
from agent.files.series import Series
from agent.results.crossings import Crossings
from agent.results.drift import Drift
from agent.results.provenance import Provenance
from agent.results.report import html
from agent.results.site import is_track
from agent.results.units import Units

ORDERS = {
    "Exclusive Order": (0.15, 0.0075),
    "Special Order": (0.25, 0.0075),
    "Orders 1a and 1b": (0.5, 0.013),
    "Order 2": (1.0, 0.023),
}
"""S-44, edition 6: the total vertical uncertainty at a depth d may be hypot(a, b d), at 95 %."""

_SURE = 1.96
_FEWEST_CROSSINGS, _MANY_CROSSINGS = 5, 20
# Allowances at 95 %, for what no reading can show: where the profile corrects it, and where nothing is known.
_DRAFT_M, _LEVEL_M, _SOUND_SPEED = {True: 0.03, False: 0.15}, {True: 0.04, False: 0.06}, {True: 0.005, False: 0.03}
_RECEIVERS = {4: ("differential GPS", 2.0), 5: ("RTK float", 0.8), 6: ("RTK fixed", 0.05)}  # by MAVLink's fix type
_PLAIN_GPS = "a plain GPS", 4.0
_LATENCY_S = 0.3


class Term(NamedTuple):
    """At 95 %."""

    what: str
    source: str
    fixed_m: float = 0.0
    share_of_depth: float = 0.0

    def at(self, depth_m: Array | float) -> Array:
        return np.asarray(np.hypot(self.fixed_m, self.share_of_depth * depth_m))


def total(terms: list[Term]) -> Term:
    fixed_m, share = (math.hypot(*column) for column in list(zip(*terms, strict=True))[2:])
    return Term("All together", "", fixed_m, share)


def depth_terms(
    series: Series, xy: Array, crossings: Crossings, drift: Drift | None, provenance: Provenance
) -> list[Term]:
    """`drift` is one that is still in the readings."""
    ping_m = _SURE * _ping_noise_m(series, xy)
    if len(apart_m := np.abs(crossings.differences)):
        widest_m = np.quantile(apart_m, 0.95) if len(apart_m) >= _MANY_CROSSINGS else _SURE * np.mean(apart_m**2) ** 0.5
        repeat_m = max(float(widest_m) / math.sqrt(2), ping_m)
        terms = [Term("Noise, waves, change of level, and misplacement on slopes", "Measured at crossings", repeat_m)]
    elif ping_m:
        terms = [Term("The sounder's noise and steps, and short waves", "Measured along the track", ping_m)]
    else:
        terms = [Term("The sounder's noise", "Assumed", 0.1)]
    if drift and len(crossings.differences) < _FEWEST_CROSSINGS:
        terms.append(Term("Change of the water level", "Measured where tracks pass", drift.span / 2))
    known = {True: "Assumed; corrected for", False: "Assumed; no correction is recorded"}
    return [
        *terms,
        Term("The sounder's draft", known[provenance.has_draft], _DRAFT_M[provenance.has_draft]),
        Term("The water level", known[provenance.is_levelled], _LEVEL_M[provenance.is_levelled]),
        Term("The speed of sound", known[provenance.has_sound_speed], 0.0, _SOUND_SPEED[provenance.has_sound_speed]),
    ]


def position_terms(series: Series, xy: Array, crossings: Crossings) -> list[Term]:
    receiver, receiver_m = _RECEIVERS.get(series.fix_type or 0, _PLAIN_GPS)
    terms = [Term("The receiver", f"Assumed, for {receiver}", receiver_m)]
    rows = max((rows for _, rows in series.by_source(series.kept)), key=len)
    if not is_track(xy[rows]):
        return terms
    steps_m = np.linalg.norm(np.diff(xy[rows], axis=0), axis=1)
    if (steps_m == 0).mean() > 0.25:
        terms.append(Term("Positions that are rounded or repeated", "Measured", float(np.median(steps_m[steps_m > 0]))))
    speed_mps = 1.5
    if series.time_s is not None and len(ticks_s := np.diff(series.time_s[rows[::10]])) and (ticks_s > 0).any():
        strides_m = np.linalg.norm(np.diff(xy[rows[::10]], axis=0), axis=1)
        speed_mps = float(np.quantile(strides_m[ticks_s > 0] / ticks_s[ticks_s > 0], 0.9))
    lags_s = [max(abs(lag.low_s), abs(lag.high_s)) for lag in crossings.lags.values()]
    source = "Measured at crossings" if lags_s else "Assumed"
    return [*terms, Term("The sounder's latency, at survey speed", source, speed_mps * max(lags_s or [_LATENCY_S]))]


def order_met(uncertainty: Term, depths_m: Array) -> str | None:
    """The strictest whose limit holds at every depth that was sounded."""
    ends_m = np.array([depths_m.min(), depths_m.max()])
    return next(
        (name for name, (a, b) in ORDERS.items() if (uncertainty.at(ends_m) <= np.hypot(a, b * ends_m)).all()), None
    )


def uncertainty_chapter(
    series: Series, xy: Array, crossings: Crossings, drift: Drift | None, provenance: Provenance, units: Units
) -> Iterator[str]:
    depths_m = series.values[series.kept]
    vertical, horizontal = depth_terms(series, xy, crossings, drift, provenance), position_terms(series, xy, crossings)
    shown_m = [float(np.median(depths_m)), float(depths_m.max())]

    def at(term: Term, depth_m: float) -> str:
        return f"± {units.figure(float(term.at(depth_m)), 'm', 2)}"

    yield html.figures(
        [
            (f"Depth uncertainty, 95 %, at {units.fixed(shown_m[0])}", at(total(vertical), shown_m[0])),
            ("Position uncertainty, 95 %", at(total(horizontal), 0)),
        ]
    )
    header = ["Depth uncertainty includes", "", *(f"At {units.fixed(depth_m)}" for depth_m in shown_m)]
    rows = [(*term[:2], *(at(term, depth_m) for depth_m in shown_m)) for term in [*vertical, total(vertical)]]
    yield html.table(header, rows, "terms")
    rows = [(*term[:2], at(term, 0)) for term in [*horizontal, total(horizontal)]]
    yield html.table(["Position uncertainty includes", "", ""], rows, "terms")
    yield html.paragraph(
        "These are for a sounding, not for the map between the tracks. They leave out soft mud, weed, the width of the "
        "sounder's beam, and any error in the datum or in the change of coordinate system.",
        "aside",
    )
    order = order_met(total(vertical), depths_m)
    verdict = f"would be within the limit of {order}" if order else "would be within the limit of no order"
    untested = " Too few tracks cross to test that." * (len(crossings.differences) < _FEWEST_CROSSINGS)
    yield html.paragraph(
        f"On these figures, the soundings' depth uncertainty {verdict} of IHO S-44, edition 6.{untested} "
        "This is no claim of compliance: S-44 also asks for positioning, coverage and a search for features."
    )


def _ping_noise_m(series: Series, xy: Array) -> float:
    """0 where the readings are not a track."""
    noises = [0.0]
    for _, rows in series.by_source(series.kept):
        if is_track(xy[rows]):
            bends, steps = np.abs(np.diff(series.values[rows], 2)), np.abs(np.diff(series.values[rows]))
            step_m = float(np.median(steps[steps > 0])) if 0 < (steps > 0).mean() < 0.5 else 0.0
            noises.append(max(float(np.quantile(bends, 0.68)) / math.sqrt(6), step_m / math.sqrt(12)))
    return max(noises)
