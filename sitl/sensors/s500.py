"""A Cerulean S500: silent until it is told how to ping, and which message to answer with."""

import struct

from hardware.sensors.ping import frame, split_frames
from sitl.sensors.base import Emulator, Measure

_ANSWERS = {4: bytes([1, 108, 0, 9, 0, 0]), 5: bytes([1, 0, 0, 0]), 1213: struct.pack("<I", 3500)}


class S500Emulator(Emulator):
    name = "s500"

    def power_cycle(self) -> None:
        super().power_cycle()
        self._report, self._sound_speed_mm_s, self._recent = 0, 1_500_000, list[int]()

    def _speak(self, now: float, measure: Measure) -> bytes:
        frames, self._inbox = split_frames(self._inbox)
        said = b""
        for message_id, payload in frames:
            if message_id == 6 and (wanted := int.from_bytes(payload, "little")) in _ANSWERS:
                said += frame(wanted, _ANSWERS[wanted])
            elif message_id == 1002:
                self._sound_speed_mm_s = int.from_bytes(payload, "little")
            elif message_id == 1015 and len(payload) == 20:
                interval_ms, self._report = struct.unpack_from("<h2xH", payload, 10)
                self.interval_s = interval_ms / 1000
        if self._report != 1223 or not self._due(now):
            return said
        if self.fault == "bad-fields":
            return said + frame(1223, b"\0\0")
        distance_mm = min(max(0, round(self._take(measure) * self._sound_speed_mm_s / 1500)), 1 << 30)
        self._recent = [*self._recent[-19:], distance_mm]
        average_mm, confidence = sum(self._recent) // len(self._recent), 100 * bool(distance_mm)
        return said + frame(1223, struct.pack("<IIHBBI", distance_mm, average_mm, 0, confidence, 90, round(now * 1e3)))
