"""Depth from a sounder that is wired to the autopilot."""

from collections import deque
from math import inf, isfinite
from typing import Any

from hardware.sensors.reading import Reading

MESSAGE_IDS = {"DISTANCE_SENSOR": 132, "WATER_DEPTH": 11038}
_DOWNWARD, _FALL_BACK_AFTER_S = 25, 3.0
_LASER, _INFRARED = 0, 2


class RangefinderDecoder:
    """ArduPilot reports each sounding in both messages. DISTANCE_SENSOR is preferred: it carries the confidence."""

    def __init__(self, message: str | None = None, sensor_id: int | None = None) -> None:
        self.messages = [message] if message else list(MESSAGE_IDS)
        self.frames = 0
        self._ids = dict.fromkeys(MESSAGE_IDS, sensor_id)
        self._seen: deque[tuple[str, int]] = deque(maxlen=32)
        self._distance_sensor_s = -inf
        self._is_settled = sensor_id is not None
        self.is_laser = False

    def hear(self, message: Any, now: float) -> list[Reading]:
        kind = message.get_type()
        if kind not in self.messages or (kind == "DISTANCE_SENSOR" and message.orientation != _DOWNWARD):
            return []
        # A dead first sounder gives way to one that works, but one that has ever worked is kept.
        works = message.healthy if kind == "WATER_DEPTH" else message.current_distance > message.min_distance
        if works and not self._is_settled:
            self._ids, self._is_settled = dict.fromkeys(MESSAGE_IDS) | {kind: message.id}, True
        if self._ids[kind] is None and (works or not self._is_settled):
            self._ids[kind] = message.id
        stamp = (kind, message.time_boot_ms)
        if message.id != self._ids[kind] or (message.time_boot_ms and stamp in self._seen):  # a link can duplicate
            return []
        self._seen.append(stamp)
        self.frames += 1
        if kind == "DISTANCE_SENSOR":
            self._distance_sensor_s, self.is_laser = now, message.type in (_LASER, _INFRARED)
            quality = getattr(message, "signal_quality", 0)  # 0 is unknown, 1 is invalid
            in_range = message.min_distance < message.current_distance < message.max_distance
            return [_depth(message.current_distance / 100, in_range, float(quality) if quality else None)]
        readings = []
        if message.temperature and isfinite(message.temperature):  # 0.0 stands for unknown
            readings.append(Reading("temperature", message.temperature))
        if now - self._distance_sensor_s > _FALL_BACK_AFTER_S and isfinite(message.distance):
            readings.append(_depth(message.distance, bool(message.healthy), None))
        return readings


def _depth(distance_m: float, in_range: bool, confidence: float | None) -> Reading:
    return Reading("depth", distance_m, confidence, {} if in_range else {"out_of_range": True})
