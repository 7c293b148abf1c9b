"""The daemon's link to the autopilot. Messages cross it as objects, since packing them is slow."""

from collections import deque
from random import Random

from hardware.link import Link, make_codec, pack
from hardware.mav import COMPANION, Message
from hardware.ports import Address
from sitl.autopilot import Firmware

_CHANNEL = "daemon"
_LOSS, _DELAY_S = 0.1, 0.1


class DirectLink(Link):
    def __init__(self, firmware: Firmware, chance: Random, *, lossy: bool) -> None:
        super().__init__(Address.parse("udpin:127.0.0.1:14550", 115200))
        self.cut = False
        self.sent: list[Message] = []
        """By the daemon in this step, whether or not they arrive."""
        self.delivered: list[Message] = []
        """To the daemon in this step."""
        self._firmware, self._chance = firmware, chance
        self._loss, self._delay_s = _LOSS * lossy, _DELAY_S * lossy
        self._up: deque[tuple[float, Message]] = deque()
        self._down: deque[tuple[float, Message]] = deque()
        self._packer = make_codec(1, 1)
        firmware.take(_CHANNEL)

    def carry_up(self) -> None:
        self._launch(self.sent, self._up, COMPANION)
        for message in self._arrivals(self._up):
            self._firmware.hear(_CHANNEL, message)
        self.sent = []

    def carry_down(self) -> None:
        self._launch(self._firmware.take(_CHANNEL), self._down, 1)
        self.delivered = self._arrivals(self._down)

    def open(self, wall_s: float) -> None:
        """It has no port."""

    def receive(self, wall_s: float) -> list[Message]:
        return self.delivered

    def send(self, message: Message) -> None:
        self.sent.append(message)

    def _launch(self, messages: list[Message], queue: deque[tuple[float, Message]], component: int) -> None:
        for message in messages:
            if self.cut or (self._loss and self._chance.random() < self._loss):
                continue
            if hasattr(message, "mission_id"):  # PX4's checksum can be read only from the bytes
                pack(self._packer, message)
            header = message.get_header()
            header.srcSystem, header.srcComponent = 1, component
            queue.append((self._firmware.now + self._delay_s - 1e-6, message))

    def _arrivals(self, queue: deque[tuple[float, Message]]) -> list[Message]:
        arrived, now = [], self._firmware.now
        while queue and queue[0][0] <= now:
            arrived.append(queue.popleft()[1])
        return arrived
