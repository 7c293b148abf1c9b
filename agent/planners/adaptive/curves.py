"""Turns a route's corners into curves, for a vehicle that stops to pivot at any sharp one."""

import math
from typing import Self

import numpy as np

from agent.arrays import Array, Mask
from agent.geo import Area, along, stations
from agent.geo.paths import turns
from agent.planners.adaptive.turns import TurnLimit
from agent.planners.base import Vehicle

_LEG_S = 3.1  # ArduRover slows down for a leg that takes less
_SPARE = math.radians(2.5)
_WIDEST = 0.45  # radius, in line spacings: a wider curve cannot turn on to the next line


class Curves:
    def __init__(self, vehicle: Vehicle, sharpest: float, spacing_m: float) -> None:
        self.sharpest = sharpest
        """The vehicle stops for any corner that is sharper."""
        per_leg = 2 * math.tan((sharpest - _SPARE) / 2)
        self.radius_m = max(min(_LEG_S * vehicle.speed_mps / per_leg, _WIDEST * spacing_m), vehicle.turn_radius_m)
        self.leg_m = self.radius_m * per_leg
        self.limit = TurnLimit(max(0.7 * self.radius_m, vehicle.turn_radius_m), sharpest - _SPARE)

    @classmethod
    def wanted_by(cls, vehicle: Vehicle, spacing_m: float) -> Self | None:
        """None if corners cost it little, or if it stops at each of them anyway."""
        sharpest = vehicle.priced_corners and vehicle.priced_corners.sharpest_curve
        return cls(vehicle, sharpest, spacing_m) if sharpest else None

    def rounded(self, area: Area, corners: Array, pinned: int) -> Array:
        """Each sharp corner shares its turn with new ones beside it. In a tight cove it may stay sharp."""
        for _ in range(3):
            reached, is_sharp = stations(corners), np.r_[False, np.abs(turns(corners)) > self.sharpest, False]
            if not is_sharp.any():
                break
            added_m = [
                self._marks_m(reached[leg], reached[leg + 1], is_sharp[leg], is_sharp[leg + 1])
                for leg in range(pinned - 1, len(corners) - 1)
            ]
            marks_m = np.concatenate([reached, *added_m])
            corners = np.vstack([corners, along(corners, marks_m[len(corners) :])])[np.argsort(marks_m, kind="stable")]
            corners = self.limit.eased_afloat(area, corners, free_corners(corners, pinned))
        return corners

    def thinned(self, area: Area, corners: Array, slack_m: float, pinned: int) -> Array:
        """Without the corners that can go, and leave no turn too sharp."""
        kept, index = list(corners), pinned
        while index < len(kept) - 1:
            before, here, after = kept[index - 1 : index + 2]
            chord = complex(*(after - before))
            bulge_m = abs((complex(*(here - before)) * chord.conjugate()).imag) / (abs(chord) + 1e-9)
            without = np.array(kept[max(index - 2, 0) : index] + kept[index + 1 : index + 3])
            is_idle = bulge_m < slack_m and np.abs(self.limit.excess(without)).max(initial=0) < _SPARE
            if is_idle and area.router.clear(before, after):
                del kept[index]
            else:
                index += 1
        return np.array(kept)

    def _marks_m(self, start_m: float, end_m: float, at_start: bool, at_end: bool) -> Array:
        leg_m, span_m = 1.15 * self.leg_m, end_m - start_m  # legs shrink as a corner is cut
        if not (at_start or at_end) or span_m < 1.6 * leg_m:
            return np.zeros(0)
        if span_m < (1 + at_start + at_end) * leg_m:
            return np.linspace(start_m, end_m, round(span_m / leg_m) + 1)[1:-1]
        return np.array([start_m + leg_m, end_m - leg_m])[[at_start, at_end]]


def free_corners(corners: Array, pinned: int) -> Mask:
    """All but the first `pinned`, and home."""
    free = np.arange(len(corners)) >= pinned
    free[-1] = False
    return free
