"""The telemetry that either firmware sends."""

import cmath
import math
from collections.abc import Callable
from dataclasses import dataclass

from hardware.mav import Message, mav
from sitl.autopilot.body import Body
from sitl.autopilot.runner import Plane

START_UTC_S = 1_780_000_000
_FIRST_FIX_S = 10.0
_SEA_LEVEL_M = 30.0
_NOMINAL_CELL_VOLTS = 3.8


@dataclass
class Senses:
    body: Body
    plane: Plane
    time_s: float = 0.0
    booted_s: float = 0.0
    gps_fault: str | None = None
    """Either "stale" or "zeros": what is sent as the position while there is no fix."""
    gps_error: complex = 0j
    """Metres east and north that are added to the reported position. The vehicle still steers by the true one."""
    home: complex | None = None
    forgotten_wh: float = 0.0
    """Used before the last restart, when its count began again."""
    counts_from_full: bool = True
    """Otherwise it takes the charge at a restart from the voltage."""
    reports_percent: bool = True
    battery_low: bool = False
    fix_type: int = 3
    barometer_drift_m: float = 0.0
    """In the reported height, whatever the fix."""
    _believed: tuple[float, float] = (0.0, 0.0)

    @property
    def has_fix(self) -> bool:
        return self.time_s - self.booted_s >= _FIRST_FIX_S and not self.gps_fault

    @property
    def boot_ms(self) -> int:
        return round(1000 * (self.time_s - self.booted_s))

    def makers(self) -> dict[int, Callable[[], Message]]:
        return {
            mav.MAVLINK_MSG_ID_GPS_RAW_INT: self._gps,
            mav.MAVLINK_MSG_ID_GLOBAL_POSITION_INT: self._position,
            mav.MAVLINK_MSG_ID_ATTITUDE: self._attitude,
            mav.MAVLINK_MSG_ID_BATTERY_STATUS: self._battery,
            mav.MAVLINK_MSG_ID_SYSTEM_TIME: self._time,
            mav.MAVLINK_MSG_ID_HOME_POSITION: self._home,
        }

    def _degrees_e7(self) -> tuple[int, int]:
        if self.has_fix:
            self._believed = self.plane.latlon(self.body.position + self.gps_error)
        elif self.gps_fault != "stale":
            self._believed = 0.0, 0.0
        return round(self._believed[0] * 1e7), round(self._believed[1] * 1e7)

    def _yaw(self) -> float:
        return cmath.phase(1j / self.body.heading)

    def _position(self) -> Message:
        body, height_mm = self.body, round(1000 * self.body.height_m)
        speeds = (round(100 * part) for part in (body.velocity.imag, body.velocity.real, -body.climb_mps))
        heights = round(1000 * (_SEA_LEVEL_M + self.barometer_drift_m)) + height_mm, height_mm
        heading = round(100 * math.degrees(self._yaw())) % 36000
        return mav.MAVLink_global_position_int_message(self.boot_ms, *self._degrees_e7(), *heights, *speeds, heading)

    def _gps(self) -> Message:
        fix, satellites = (self.fix_type, 12) if self.has_fix else (1, 0)
        speed_mps, angle = cmath.polar(self.body.velocity)
        course = round(100 * (90 - math.degrees(angle))) % 36000
        rest = round(1000 * (_SEA_LEVEL_M + self.body.height_m)), 120, 200, round(100 * speed_mps), course, satellites
        return mav.MAVLink_gps_raw_int_message(1000 * self.boot_ms, fix, *self._degrees_e7(), *rest)

    def _attitude(self) -> Message:
        return mav.MAVLink_attitude_message(self.boot_ms, 0.04 * math.sin(self.time_s * 2), 0, self._yaw(), 0, 0, 0)

    def _battery(self) -> Message:
        body, volts = self.body, self.body.volts
        self.forgotten_wh = min(self.forgotten_wh, body.used_wh)  # the pack may have been changed
        counted_wh, cells = body.used_wh - self.forgotten_wh, [round(1000 * volts)] + [65535] * 9
        percent = max(100 * (1 - counted_wh / body.battery_wh), 0) if self.counts_from_full else body.percent
        return mav.MAVLink_battery_status_message(
            *(0, 0, 0, 32767, cells, round(100 * body.power_w / volts)),
            *(round(1000 * counted_wh / body.cells / _NOMINAL_CELL_VOLTS), round(36 * counted_wh)),
            battery_remaining=int(percent) if self.reports_percent else -1,
            charge_state=mav.MAV_BATTERY_CHARGE_STATE_LOW if self.battery_low else mav.MAV_BATTERY_CHARGE_STATE_OK,
        )

    def _time(self) -> Message:
        known = self.time_s - self.booted_s >= _FIRST_FIX_S
        return mav.MAVLink_system_time_message(round(1e6 * (START_UTC_S + self.time_s)) * known, self.boot_ms)

    def _home(self) -> Message | None:
        if self.home is None:
            return None
        place = (round(1e7 * degrees) for degrees in self.plane.latlon(self.home))
        return mav.MAVLink_home_position_message(*place, round(1000 * _SEA_LEVEL_M), 0, 0, 0, [1, 0, 0, 0], 0, 0, 0)
