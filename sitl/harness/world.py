"""An autopilot with its vehicle, as the harness sees any of them; and the built-in one."""

import cmath
import math
import time
from typing import NamedTuple, Protocol

from hardware.link import make_codec, pack
from hardware.mav import Message
from sitl.autopilot import Firmware

DAEMON, OPERATOR, GROUND = "daemon", "operator", "ground"
FIRST_SIGNATURE = 10**13
_STEP_S = 0.1
_LOOP_S = 0.02  # a real Rover answers once in each turn of its 50 Hz loop


class Truth(NamedTuple):
    time_s: float
    lat: float
    lon: float
    height_m: float
    speed_mps: float


class World(Protocol):
    now: float

    def step(self, speedup: float, *, conversing: bool) -> list[Truth]:
        """Lets a moment pass, and returns where the vehicle really was in it."""
        ...

    def send(self, channel: str, message: Message) -> None: ...

    def receive(self, channel: str) -> list[Message]:
        """Packed, and so with their senders."""
        ...

    def close(self) -> None: ...


class BuiltInWorld:
    def __init__(self, firmware: Firmware, heading_deg: float, key: bytes | None = None) -> None:
        self.firmware, self.now = firmware, 0.0
        firmware.body.heading = cmath.rect(1, math.radians(90 - heading_deg))
        self._codecs = {DAEMON: make_codec(1, 1, key), OPERATOR: make_codec(1, 1), GROUND: make_codec(1, 1)}
        self._codecs[DAEMON].signing.timestamp = FIRST_SIGNATURE
        self._due_s = 0.0

    def step(self, speedup: float, *, conversing: bool) -> list[Truth]:
        # Back onto whole tenths after a conversation, to keep in time with the streams.
        dt = _LOOP_S if conversing else _STEP_S - (self.now + 1e-6) % _STEP_S + 1e-6
        self._due_s = max(self._due_s + dt / speedup, time.monotonic() - 0.02)
        if (early_s := self._due_s - time.monotonic()) > 0.001:
            time.sleep(early_s)
        self.firmware.step(dt)
        body, self.now = self.firmware.body, self.firmware.now
        speed_mps = math.hypot(abs(body.velocity), body.climb_mps)
        return [Truth(self.now, *self.firmware.plane.latlon(body.position), body.height_m, speed_mps)]

    def send(self, channel: str, message: Message) -> None:
        self.firmware.hear(channel, message)

    def receive(self, channel: str) -> list[Message]:
        messages = []
        for message in self.firmware.take(channel):
            if not message.get_msgbuf():
                message = _copy(message)
                pack(self._codecs[channel], message)
            messages.append(message)
        return messages

    def close(self) -> None:
        """It holds nothing."""


def _copy(message: Message) -> Message:
    """A broadcast is one object in several outboxes, and each channel numbers and signs its own."""
    twin = object.__new__(type(message))
    twin.__dict__.update(message.__dict__)
    return twin
