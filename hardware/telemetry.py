"""The vehicle's state, as its messages tell it."""

import cmath
import math
from dataclasses import dataclass

from hardware.antenna import Antenna
from hardware.clock import Clock
from hardware.failsafes import Failsafes
from hardware.history import Attitude, Fix, History
from hardware.jumps import JumpFilter
from hardware.mav import Message, mav
from hardware.px4_events import words_of
from hardware.texts import Texts

STREAMS_HZ = {
    mav.MAVLINK_MSG_ID_GLOBAL_POSITION_INT: 10.0,
    mav.MAVLINK_MSG_ID_ATTITUDE: 10.0,
    mav.MAVLINK_MSG_ID_GPS_RAW_INT: 2.0,
    mav.MAVLINK_MSG_ID_MISSION_CURRENT: 4.0,
    mav.MAVLINK_MSG_ID_BATTERY_STATUS: 1.0,
    mav.MAVLINK_MSG_ID_SYSTEM_TIME: 0.5,
    mav.MAVLINK_MSG_ID_HOME_POSITION: 0.2,
}
_GPS_STALE_S = 8.0
_EARLIEST_UTC_S = 1.5e9
_UNUSED_CELL = _UNKNOWN = 65535
_RECEIVER_LATE_S = 2.0
_RTK = mav.GPS_FIX_TYPE_RTK_FLOAT, mav.GPS_FIX_TYPE_RTK_FIXED


@dataclass
class MissionProgress:
    seq: int = 0
    complete: bool = False
    signature: tuple[int, bytes] | None = None
    """Its length and, where the firmware has one, its checksum: these change when someone uploads."""


@dataclass
class Battery:
    percent: float | None = None
    used_wh: float | None = None
    """Summed here from voltage and current, so it never starts again with the autopilot."""
    volts: float | None = None
    amps: float | None = None
    time_s: float | None = None
    """Of the latest report."""


def _mission_checksum(message: Message) -> bytes:
    """It is newer than pymavlink's MISSION_CURRENT, whose `get_payload` takes every header for MAVLink 1's."""
    frame = bytes(message.get_msgbuf())
    payload = frame[mav.HEADER_LEN_V2 :][: frame[1]] if frame and frame[0] == mav.PROTOCOL_MARKER_V2 else b""
    return payload[6:10].rstrip(b"\0")


def _is_a_place(lat: float, lon: float) -> bool:
    return abs(lat) + abs(lon) > 0.01 and abs(lat) < 90 and abs(lon) <= 180


class Telemetry:
    def __init__(self, clock: Clock) -> None:
        self.clock = clock
        self.history = History()
        self.mission = MissionProgress()
        self.battery = Battery()
        self.failsafes = Failsafes()
        self.antenna, self.texts = Antenna(), Texts()
        self.heartbeats = 0
        self.mode: int | None = None
        self.armed = False
        self.home: tuple[float, float] | None = None
        self.fix_type = 0
        self.satellites: int | None = None
        self.counts: dict[int, int] = {}
        """Messages heard, by id."""
        self._jumps, self._reboots = JumpFilter(), clock.reboots
        self._gps_s = -math.inf
        self._battery_s: float | None = None
        self._battery_id: int | None = None

    def fix(self, now: float, max_age_s: float = 2.5) -> Fix | None:
        """While the reported position is in doubt, this has the one that the vehicle's motion gives."""
        fixes = self.history.fixes
        if not fixes or now - fixes[-1].time_s > max_age_s + self.clock.round_trip_s:
            return None
        return self._jumps.best if fixes[-1].in_doubt else fixes[-1]

    def forget_boot(self) -> None:
        """The autopilot has restarted, and what it said before no longer holds."""
        self.armed, self.home = False, None
        self.failsafes.forget()

    def hear(self, message: Message, wall_s: float) -> None:
        self.counts[message.get_msgId()] = self.counts.get(message.get_msgId(), 0) + 1
        match message.get_type():
            case "GLOBAL_POSITION_INT":
                self._position(message, self.clock.hear(message.time_boot_ms / 1000, wall_s))
            case "ATTITUDE":
                time_s = self.clock.hear(message.time_boot_ms / 1000, wall_s)
                if math.isfinite(message.roll + message.pitch + message.yaw):
                    self.history.add_attitude(Attitude(time_s, message.roll, message.pitch, message.yaw))
            case "STATUSTEXT":
                self.failsafes.hear(message, self.clock.now(wall_s))
                self.texts.hear(message, self.clock.now(wall_s))
            case "EVENT" if words := words_of(message):
                self.failsafes.hear_words(words, self.clock.now(wall_s))
                self.texts.say(self.clock.now(wall_s), mav.MAV_SEVERITY_CRITICAL, words)
            case "FENCE_STATUS":
                self.failsafes.hear(message, self.clock.now(wall_s))
            case "PARAM_VALUE":
                self.antenna.hear_parameter(message)
            case "HEARTBEAT":
                self.heartbeats += 1
                self.failsafes.hear(message, self.clock.now(wall_s))
                self.mode, self.armed = message.custom_mode, bool(message.base_mode & mav.MAV_MODE_FLAG_SAFETY_ARMED)
            case "GPS_RAW_INT":
                self.fix_type, self._gps_s = message.fix_type, self.clock.now(wall_s)
                self.satellites = None if message.satellites_visible == 255 else message.satellites_visible
                self._receiver(message)
            case "MISSION_CURRENT":
                self.mission.seq = message.seq
                self.mission.complete = message.mission_state == mav.MISSION_STATE_COMPLETE
                self.mission.signature = message.total, _mission_checksum(message)
            case "BATTERY_STATUS":
                self._power(message, self.clock.now(wall_s))
            case "SYSTEM_TIME":
                self.clock.hear(message.time_boot_ms / 1000, wall_s)
                if message.time_unix_usec / 1e6 > _EARLIEST_UTC_S:
                    self.clock.hear_utc(message.time_unix_usec / 1e6, message.time_boot_ms / 1000)
            case "HOME_POSITION" if message.latitude or message.longitude:
                self.home = message.latitude / 1e7, message.longitude / 1e7

    def _position(self, message: Message, time_s: float) -> None:
        # ArduPilot goes on sending a stale position, or 0,0, with nothing in the message to say so.
        trusted = self.fix_type >= mav.GPS_FIX_TYPE_3D_FIX and time_s - self._gps_s < _GPS_STALE_S
        lat, lon = message.lat / 1e7, message.lon / 1e7
        fixes = self.history.fixes
        if self._reboots != self.clock.reboots:
            self._reboots = self.clock.reboots
            self._jumps.restart()
        if trusted and _is_a_place(lat, lon) and not (fixes and time_s <= fixes[-1].time_s):
            heights = message.alt / 1000, message.relative_alt / 1000
            fix = Fix(time_s, lat, lon, *heights, message.vx / 100, message.vy / 100, self.fix_type)
            self.history.add_fix(self._jumps.judge(fix))

    def _receiver(self, message: Message) -> None:
        lat, lon, heard_s = message.lat / 1e7, message.lon / 1e7, self.clock.heard_s
        time_s = self.clock.time_of(message.time_usec / 1e6, heard_s - _RECEIVER_LATE_S, heard_s + _RECEIVER_LATE_S)
        if self.fix_type in _RTK and self.history.fixes:
            then = (None if time_s is None else self.history.fix_at(time_s)) or self.history.fixes[-1]
            self.antenna.hear_rtk_height(then.time_s, message.alt / 1000 - then.alt_m)
        has_velocity = message.vel != _UNKNOWN and (message.cog != _UNKNOWN or not message.vel)
        if time_s is not None and has_velocity and self.fix_type >= mav.GPS_FIX_TYPE_3D_FIX and _is_a_place(lat, lon):
            velocity = cmath.rect(message.vel / 100, math.radians(90 - message.cog / 100))
            self._jumps.hear_receiver(time_s, lat, lon, velocity, self.fix_type)

    def _power(self, message: Message, now: float) -> None:
        self._battery_id = message.id if self._battery_id is None else min(self._battery_id, message.id)
        if message.id != self._battery_id:
            return
        self.battery.percent = None if message.battery_remaining < 0 else float(message.battery_remaining)
        volts = sum(cell for cell in message.voltages if cell != _UNUSED_CELL) / 1000
        self.battery.volts, self.battery.time_s = volts or None, now
        self.battery.amps = message.current_battery / 100 if message.current_battery >= 0 else None
        self.failsafes.hear(message, now)
        if message.current_battery >= 0 and volts > 0:
            hours = 0.0 if self._battery_s is None else max(now - self._battery_s, 0.0) / 3600
            self.battery.used_wh = (self.battery.used_wh or 0.0) + volts * message.current_battery / 100 * hours
            self._battery_s = now
