"""A sounder wired to the autopilot, which reports each sounding in two messages as ArduPilot's Rover does."""

from typing import Any

from pymavlink.dialects.v20 import ardupilotmega as mavlink

from sitl.sensors.base import Emulator, Measure

_DOWNWARD, _FORWARD, _MAX_CM = 25, 0, 65000


class RangefinderEmulator(Emulator):
    name = "autopilot"
    interval_s = 0.2

    def profile(self, port: object = None) -> dict[str, Any]:
        return {"type": "autopilot", "name": self.name}

    def exchange(self, received: bytes, now: float, measure: Measure) -> bytes:
        return b""

    def messages(self, now: float, measure: Measure) -> list[Any]:
        if self.fault in ("silent", "garbage") or not self._due(now):  # the autopilot's driver drops garbage
            return []
        time_ms = round(now * 1000)
        if self.fault == "bad-fields":
            return [
                mavlink.MAVLink_distance_sensor_message(time_ms, 0, _MAX_CM, 7700, 1, 1, _FORWARD, 0),
                mavlink.MAVLink_water_depth_message(time_ms, 0, 0, 0, 0, 0, 0, 0, 0, float("nan"), 0),
            ]
        centimetres = min(max(0, round(self._take(measure) * 100)), _MAX_CM)
        healthy = 0 < centimetres < _MAX_CM
        return [
            mavlink.MAVLink_distance_sensor_message(
                time_ms, 0, _MAX_CM, centimetres, 1, 0, _DOWNWARD, 0, signal_quality=100 * healthy
            ),
            mavlink.MAVLink_water_depth_message(time_ms, 0, healthy, 0, 0, 0, 0, 0, 0, centimetres / 100, 0),
        ]
