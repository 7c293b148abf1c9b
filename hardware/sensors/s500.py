"""The Cerulean S500 echo sounder, which has the Ping's frames and messages of its own."""

import struct
from math import inf

from hardware.sensors.decoder import Decoder
from hardware.sensors.ping import SET_SPEED_OF_SOUND, PingDecoder, frame, split_frames
from hardware.sensors.reading import Reading

SET_PING_PARAMETERS, PROCESSOR_TEMPERATURE, DISTANCE = 1015, 1213, 1223
_DISTANCE = struct.Struct("<I6xB5x")
_AUTOMATIC_RANGE, _AUTOMATIC_GAIN, _CHIRP = 0, -1, 1
_SET_UP_AFTER_S = 1.0


class S500Decoder(Decoder):
    """Takes each ping's own distance. The sounder's average of twenty would lag on a slope."""

    keep_alive = PingDecoder.keep_alive

    def __init__(self, interval_s: float, sound_speed_mps: float) -> None:
        super().__init__()
        pinging = 0, _AUTOMATIC_RANGE, _AUTOMATIC_GAIN, min(round(interval_s * 1000), 30_000), 0, DISTANCE, 0, _CHIRP, 0
        self._set_up = frame(SET_SPEED_OF_SOUND, struct.pack("<I", round(sound_speed_mps * 1000)))
        self._set_up += frame(SET_PING_PARAMETERS, struct.pack("<IIhhHHHBB", *pinging))
        self._interval_s = interval_s
        self.restart()

    def restart(self) -> None:
        super().restart()
        self._is_pinging, self._heard_s = False, -inf

    def poll(self, now: float) -> bytes:
        is_due = not self._is_pinging and now - self._heard_s >= _SET_UP_AFTER_S + self._interval_s
        if is_due or self._is_pinging:
            self._is_pinging, self._heard_s = False, now
        return self._set_up * is_due

    def feed(self, data: bytes) -> list[Reading]:
        frames, self.buffer = split_frames(self.buffer + data)
        self.frames += len(frames)
        pings = [_DISTANCE.unpack(body) for kind, body in frames if kind == DISTANCE and len(body) == _DISTANCE.size]
        self._is_pinging |= bool(pings)
        return [Reading("depth", distance_mm / 1000, float(confidence)) for distance_mm, confidence in pings]
