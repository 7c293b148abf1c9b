"""Tells a position that has jumped from one that has moved.

An autopilot's filter passes a large jump on as a step, some seconds late or never. It takes in a small one as a ramp,
and bends its velocity to fit, so that its own reports hardly show it. The receiver's reports show either as a step.
"""

import math

from hardware.history import Fix
from hardware.mav import mav
from hardware.reckoning import Reckoning, metres

LONGEST_DOUBT_S = 30.0
_SETTLES_S = 10.0  # the filter goes on swinging, or holds the jump, after the receiver is back
_RECEIVER_STALE_S = 2.5
_APART_M = 1.0
_RECEIVER_LAG_S = 0.25
_BIAS_S = 3.0


class JumpFilter:
    def __init__(self) -> None:
        self.best: Fix | None = None
        """The last fix or, if that is in doubt, the same with the place and velocity that it ought to have."""
        self._filter, self._receiver = Reckoning(), Reckoning()
        self._bias_m = self._bias_velocity = 0j
        """From the receiver's place to the filter's, before the jump: an antenna's offset, and the receiver's lag."""
        self._doubted_s: float | None = None
        self._disturbed_s = self._rtk_gained_s = -math.inf
        self._fix_type = self._earlier_steps = 0

    def restart(self) -> None:
        """The autopilot has, and may have been moved meanwhile."""
        self._earlier_steps += self._filter.steps
        self._filter, self._receiver = Reckoning(), Reckoning()
        self._doubted_s, self._disturbed_s = None, -math.inf

    def hear_receiver(self, time_s: float, lat: float, lon: float, velocity: complex, fix_type: int) -> None:
        receiver = self._receiver
        if time_s <= receiver.time_s:
            return
        if fix_type != mav.GPS_FIX_TYPE_RTK_FIXED:
            self._rtk_gained_s = -math.inf
        elif self._fix_type not in (0, fix_type) and time_s - self._disturbed_s > _SETTLES_S:
            self._rtk_gained_s = time_s
        self._fix_type, steps = fix_type, receiver.steps
        receiver.add(time_s, complex(lon, lat), velocity)
        if receiver.doubted_s is not None and self._is_overdue(receiver.doubted_s, time_s):
            receiver.accept()
        if receiver.doubted_s is not None:
            self._disturbed_s = time_s
        elif receiver.steps != steps:
            self._disturbed_s = -math.inf
            if self._doubted_s is not None:
                self._accept()

    def judge(self, fix: Fix) -> Fix:
        """Returns it as reported, and marked. Times must rise."""
        own, now = self._filter, fix.time_s
        velocity = complex(fix.east_mps, fix.north_mps)
        own.add(now, complex(fix.lon, fix.lat), velocity)
        in_doubt = own.doubted_s is not None
        if (apart_m := self._from_receiver(own.reported, now)) is not None:
            receiver = self._receiver
            if now - self._disturbed_s < _SETTLES_S:
                velocity, error_m = receiver.velocity, apart_m - self._bias_m
                lag_m = _RECEIVER_LAG_S * abs(velocity - self._bias_velocity)
                in_doubt = abs(error_m) > max(_APART_M, receiver.noise_gate_m / 2) + lag_m
                own.overrule(error_m, in_doubt=in_doubt)
            elif not in_doubt:
                share = min((now - self.best.time_s) / _BIAS_S, 1.0) if self.best else 1.0
                self._bias_m += share * (apart_m - self._bias_m)
                self._bias_velocity += share * (receiver.velocity - self._bias_velocity)
        if not in_doubt:
            self._doubted_s = None
        elif self._doubted_s is None:
            self._doubted_s = now
        if self._doubted_s is not None and self._is_overdue(self._doubted_s, now):
            self._accept()
        steps = self._earlier_steps + own.steps
        if steps or self._doubted_s is not None:
            fix = fix._replace(in_doubt=self._doubted_s is not None, steps=steps)
        self.best = fix
        if fix.in_doubt:
            place = own.place
            self.best = fix._replace(lat=place.imag, lon=place.real, north_mps=velocity.imag, east_mps=velocity.real)
        return fix

    def _from_receiver(self, place: complex, now: float) -> complex | None:
        """From where the receiver ought to be by now."""
        receiver = self._receiver
        if abs(age_s := now - receiver.time_s) > _RECEIVER_STALE_S:
            return None
        return metres(receiver.reported, place) + receiver.error_m - age_s * receiver.velocity

    def _is_overdue(self, doubted_s: float, now: float) -> bool:
        """A step that comes with an RTK fix is a correction, and needs no waiting out."""
        return now - doubted_s >= LONGEST_DOUBT_S or now - self._rtk_gained_s < _SETTLES_S

    def _accept(self) -> None:
        self._filter.accept()
        if self._receiver.doubted_s is not None:
            self._receiver.accept()
        self._doubted_s, self._disturbed_s = None, -math.inf
