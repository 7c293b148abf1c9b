"""What the autopilot says in words, put together from its chunks."""

from collections import deque
from typing import NamedTuple

from hardware.mav import Message

_LONGEST = 250


class Text(NamedTuple):
    time_s: float
    severity: int
    words: str


class Texts:
    def __init__(self) -> None:
        self.recent: deque[Text] = deque(maxlen=30)
        self.count = 0
        """Of all that have come."""
        self._group, self._begun = 0, ""

    def hear(self, message: Message, now: float) -> None:
        begun = self._begun if message.chunk_seq and message.id == self._group else ""
        self._group, self._begun = message.id, (begun + message.text)[:_LONGEST]
        if begun and self.recent:  # PX4 marks no chunk as the last, so each is told and then lengthened
            self.recent.pop()
        self.say(now, message.severity, self._begun)

    def say(self, now: float, severity: int, words: str) -> None:
        if words := " ".join("".join(letter if letter.isprintable() else " " for letter in words).split()):
            self.recent.append(Text(now, severity, words))
            self.count += 1

    def since(self, count: int) -> list[Text]:
        return list(self.recent)[max(len(self.recent) - (self.count - count), 0) :]
