"""A Blue Robotics Ping: silent until asked, and answers both forms of request."""

import struct

from hardware.sensors.ping import frame, split_frames
from sitl.sensors.base import Emulator, Measure

_POINTS = 200
_WEED_STRENGTH, _BED_STRENGTH = 180, 255
_TRUE_SOUND_SPEED_MM_S = 1_500_000


class PingEmulator(Emulator):
    name = "ping"
    blind_m = 0.0
    """It has no confidence in a shorter range. The real one's is 0.3 m."""
    canopy: Measure | None = None
    """Asked at each ping for the height of the weed that it meets, or 0. The distance is short by that much."""
    bed_shows = True
    """Whether the trace still has the bed under weed."""

    def power_cycle(self) -> None:
        super().power_cycle()
        self._streams: set[int] = set()
        self._count, self._sound_speed_mm_s, self.interval_s = 0, _TRUE_SOUND_SPEED_MM_S, 0.1

    def profile(self, port: object) -> dict[str, object]:
        return super().profile(port) | {"valid_min": self.blind_m}

    def _speak(self, now: float, measure: Measure) -> bytes:
        frames, self._inbox = split_frames(self._inbox)
        wanted = []
        for message_id, payload in frames:
            argument = int.from_bytes(payload, "little")
            if message_id == 6 or not payload:
                wanted.append(argument or message_id)
            elif message_id == 1002:
                self._sound_speed_mm_s = argument
            elif message_id == 1004:
                self.interval_s = argument / 1000
            elif message_id == 1400:
                self._streams.add(argument)
            elif message_id == 1401:
                self._streams.discard(argument)
        if self._streams and self._due(now):
            wanted += sorted(self._streams)
        return b"".join(self._reply(message_id, measure) for message_id in dict.fromkeys(wanted))

    def _reply(self, message_id: int, measure: Measure) -> bytes:
        if message_id in (1211, 1212, 1300):
            return self._sounding(message_id, measure)
        payloads = {
            4: bytes([1, 1, 3, 29, 0, 0]),
            5: bytes([1, 0, 0, 0]),
            1200: struct.pack("<BBHH", 1, 1, 3, 29),
            1203: struct.pack("<I", self._sound_speed_mm_s),
            1206: struct.pack("<H", round(self.interval_s * 1000)),
            1213: struct.pack("<H", 3500),
            1210: struct.pack("<HHHHBB", 3, 29, 5000, round(self.interval_s * 1000), 2, 1),
        }
        if message_id in payloads:
            return frame(message_id, payloads[message_id])
        return frame(2, struct.pack("<H", message_id & 0xFFFF) + b"unknown\0")

    def _sounding(self, message_id: int, measure: Measure) -> bytes:
        if self.fault == "bad-fields":
            whole = frame(1211, struct.pack("<IB", 77_000, 100))
            return self._random.choice([whole[:-1] + bytes([whole[-1] ^ 0x40]), frame(message_id, b"\0\0")])
        bed_m = self._take(measure)
        canopy_m = self.canopy() if self.canopy and self.fault is None else 0.0
        distance_mm, bed_mm = (
            min(max(0, round(range_m * self._sound_speed_mm_s / 1500)), 1 << 30)
            for range_m in (bed_m - canopy_m, bed_m)
        )
        self._count += self.fault != "frozen"
        confidence = 100 if distance_mm > 1000 * self.blind_m else 0
        if message_id == 1211:
            return frame(1211, struct.pack("<IB", distance_mm, confidence))
        scan_mm = max(1000, bed_mm * 3 // 2, distance_mm * 3 // 2)
        payload = struct.pack("<IHHIIII", distance_mm, confidence, 100, self._count, 0, scan_mm, 2)
        if message_id == 1300:
            trace = bytearray(_POINTS)
            trace[distance_mm * _POINTS // scan_mm] = _WEED_STRENGTH
            if self.bed_shows or not canopy_m:
                trace[bed_mm * _POINTS // scan_mm] = _BED_STRENGTH
            payload += struct.pack("<H", _POINTS) + trace
        return frame(message_id, payload)
