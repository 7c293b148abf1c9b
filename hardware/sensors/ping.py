"""The Blue Robotics Ping echo sounder."""

import struct
from math import inf

from hardware.sensors.decoder import Decoder
from hardware.sensors.reading import Reading
from hardware.sensors.trace import BedFinder

GENERAL_REQUEST, DEVICE_INFORMATION, PROTOCOL_VERSION = 6, 4, 5
SET_SPEED_OF_SOUND, SET_MODE_AUTO, SET_PING_INTERVAL, SET_PING_ENABLE = 1002, 1003, 1004, 1006
DISTANCE_SIMPLE, DISTANCE, PROFILE, CONTINUOUS_START = 1211, 1212, 1300, 1400
MAX_PAYLOAD = 2048
_PROFILE_HEAD = struct.Struct("<I8xII4xH")
_SET_UP_AFTER_S, _POLL_AFTER_S = 1.0, 2.5


def frame(message_id: int, payload: bytes = b"") -> bytes:
    body = b"BR" + struct.pack("<HHBB", len(payload), message_id, 0, 0) + payload
    return body + struct.pack("<H", sum(body) & 0xFFFF)


def split_frames(data: bytes) -> tuple[list[tuple[int, bytes]], bytes]:
    """The whole frames as (id, payload), and the bytes that may yet become one."""
    frames = []
    at, unfinished = 0, None
    while (start := data.find(b"BR", at)) >= 0:
        at = start + 1  # "BR" also occurs inside payloads and noise
        length = int.from_bytes(data[start + 2 : start + 4], "little")
        end = start + 8 + length
        if length > MAX_PAYLOAD:
            continue
        if end + 2 > len(data):
            # Look on: a false start must not hold back the good frames behind it.
            unfinished = start if unfinished is None else unfinished
        elif sum(data[start:end]) & 0xFFFF == int.from_bytes(data[end : end + 2], "little"):
            frames.append((int.from_bytes(data[start + 4 : start + 6], "little"), data[start + 8 : end]))
            at, unfinished = end + 2, None
    return frames, data[max(at, len(data) - 1) if unfinished is None else unfinished :]


class PingDecoder(Decoder):
    """Streams `profile`, the one message documented to stream, and polls `distance` where that fails.

    Both carry the ping's number, which tells a frozen sonar from a flat bed. With a `bed_finder`, a bed that the
    trace shows beyond the distance is a reading too: marked `from_trace`, and just before the ping's own.
    """

    keep_alive = frame(GENERAL_REQUEST, struct.pack("<H", PROTOCOL_VERSION))

    def __init__(
        self, interval_s: float = 0.1, sound_speed_mps: float = 1500.0, bed_finder: BedFinder | None = None
    ) -> None:
        super().__init__()
        self._bed_finder = bed_finder
        self._interval_s = interval_s
        self._set_up = (
            frame(SET_SPEED_OF_SOUND, struct.pack("<I", round(sound_speed_mps * 1000)))
            + frame(SET_MODE_AUTO, b"\1")
            + frame(SET_PING_INTERVAL, struct.pack("<H", round(interval_s * 1000)))
            + frame(SET_PING_ENABLE, b"\1")
            + frame(CONTINUOUS_START, struct.pack("<H", PROFILE))
        )
        self.restart()

    def restart(self) -> None:
        super().restart()
        self._streaming = self._legacy = self._answered = False
        self._streamed_s: float | None = None
        self._set_up_s = self._polled_s = -inf

    def feed(self, data: bytes) -> list[Reading]:
        frames, self.buffer = split_frames(self.buffer + data)
        self.frames += len(frames)
        readings = []
        for message_id, payload in frames:
            if message_id == DISTANCE_SIMPLE and len(payload) == 5:
                (distance_mm, confidence), count = struct.unpack("<IB", payload), None
            elif message_id in (DISTANCE, PROFILE) and len(payload) >= 24:
                distance_mm, confidence, _, count = struct.unpack_from("<IHHI", payload)
            else:
                continue
            self._streaming |= message_id == PROFILE
            self._answered = True
            if message_id == PROFILE and (bed_m := self._bed_m(payload)) is not None:
                readings.append(Reading("depth", round(bed_m, 3), float(confidence), {"from_trace": True}))
            readings.append(Reading("depth", distance_mm / 1000, float(confidence), sequence=count))
        return readings

    def _bed_m(self, profile: bytes) -> float | None:
        if self._bed_finder is None or len(profile) <= _PROFILE_HEAD.size:
            return None
        distance_mm, start_mm, length_mm, points = _PROFILE_HEAD.unpack_from(profile)
        trace = profile[_PROFILE_HEAD.size :]
        if len(trace) != points:
            return None
        return self._bed_finder.beyond(trace, start_mm / 1000, length_mm / 1000, distance_mm / 1000)

    def poll(self, now: float) -> bytes:
        if self._streaming or self._streamed_s is None:
            first = self._set_up_s == -inf
            self._streaming, self._streamed_s = False, now
            if not first:
                return b""
            self._set_up_s = now
            return self._set_up
        out = b""
        # A power cut ends the stream and may lose the settings.
        if now - max(self._streamed_s, self._set_up_s) >= _SET_UP_AFTER_S + self._interval_s:
            self._set_up_s, out = now, self._set_up
            self._legacy ^= not self._answered  # firmwares differ in the form of request that they answer
            self._answered = False
        if now - self._streamed_s >= _POLL_AFTER_S + self._interval_s and now - self._polled_s >= self._interval_s:
            self._polled_s = now
            out += frame(DISTANCE) if self._legacy else frame(GENERAL_REQUEST, struct.pack("<H", DISTANCE))
        return out
