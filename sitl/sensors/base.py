"""What the emulated sensors share: their pace and their faults."""

from collections.abc import Callable
from random import Random
from typing import Any

Measure = Callable[[], float]
FAULTS = ("silent", "frozen", "garbage", "bad-fields", "zeros")


class Emulator:
    """Written apart from the decoders, so that a mistake in one does not cancel in the other."""

    name: str
    quantity = "depth"
    interval_s = 0.1

    def __init__(self, seed: int = 0) -> None:
        self.fault: str | None = None
        self.readings_sent = 0
        self._random = Random(seed)
        self._due_s = float("-inf")
        self._last: float | None = None
        self.power_cycle()

    def profile(self, port: object) -> dict[str, Any]:
        return {"type": self.name, "name": self.name, "port": str(port)}

    def power_cycle(self) -> None:
        """Forgets what the real device forgets."""
        self._inbox = b""

    def exchange(self, received: bytes, now: float, measure: Measure) -> bytes:
        if self.fault == "silent":
            return b""
        if self.fault == "garbage":
            return self._random.randbytes(self._random.randrange(8, 48)) + b"\xff\r"
        self._inbox = (self._inbox + received)[-4096:]
        return self._speak(now, measure)

    def messages(self, now: float, measure: Measure) -> list[Any]:
        return []

    def _speak(self, now: float, measure: Measure) -> bytes:
        return b""

    def _due(self, now: float) -> bool:
        if now < self._due_s - 1e-6:
            return False
        self._due_s = (self._due_s if now - self._due_s < self.interval_s else now) + self.interval_s
        return True

    def _take(self, measure: Measure) -> float:
        """The next value to send, counted as a reading."""
        self.readings_sent += 1
        if self.fault == "zeros":
            return 0.0
        if self.fault != "frozen" or self._last is None:
            self._last = measure()
        return self._last
