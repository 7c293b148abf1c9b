"""An I2C bus with probes on it, in place of smbus2's `SMBus`: there is no pseudo-terminal for I2C."""

import ctypes
import errno
from collections.abc import Callable
from math import inf
from typing import Any, Protocol

from sitl.sensors.base import Measure
from sitl.sensors.ezo import EzoEmulator

_READ = 1  # a message's flag


class Chip(Protocol):
    def take(self, data: bytes, now: float) -> None: ...

    def give(self, count: int, now: float) -> bytes: ...


class Converter:
    """A TSYS01 or an MS5837. A result that is fetched too soon, or twice, is zero."""

    def __init__(self, prom: list[int], counts: dict[int, int], takes_s: float) -> None:
        self.prom, self.counts, self._takes_s = prom, counts, takes_s
        self._command, self._result, self._ready_s = 0, 0, inf

    def take(self, data: bytes, now: float) -> None:
        self._command = data[0]
        if data[0] in self.counts:
            self._result, self._ready_s = self.counts[data[0]], now + self._takes_s

    def give(self, count: int, now: float) -> bytes:
        if self._command >= 0xA0:
            return self.prom[(self._command - 0xA0) // 2].to_bytes(count)
        result, self._ready_s = self._result * (now >= self._ready_s), inf
        return result.to_bytes(count)


def celsius() -> Converter:
    """With the worked example of its datasheet, which is 10.58 °C."""
    prom = [0, 28446, 24926, 36016, 32791, 40781, 0]
    return Converter([*prom, -sum(sum(word.to_bytes(2)) for word in prom) % 256], {0x48: 9378708}, 0.0091)


def bar30() -> Converter:
    """With the worked example of its datasheet, which is 3999.8 hPa."""
    return Converter([0x2000, 34982, 36352, 20328, 22354, 26646, 26146], {0x4A: 4958179, 0x5A: 6815414}, 0.0181)


class I2cEzo:
    """Any of the emulated circuits, in I2C mode."""

    def __init__(self, circuit: EzoEmulator, measure: Measure) -> None:
        self._circuit, self._measure = circuit, measure
        self._answer, self._ready_s = b"\xff", -inf

    def take(self, data: bytes, now: float) -> None:
        *lines, verdict = self._circuit.obey(data.decode().upper().split(","), self._measure)
        self._answer = b"\1" + "".join(lines).encode() if verdict == "*OK" else b"\2"
        self._ready_s = now + (0.6 if data.upper() == b"R" else 0.3)

    def give(self, count: int, now: float) -> bytes:
        if now < self._ready_s:
            return b"\xfe".ljust(count, b"\0")
        answer, self._answer = self._answer, b"\xff"
        return answer.ljust(count, b"\0")[:count]


class I2cBus:
    fd = -1

    def __init__(self, chips: dict[int, Chip], clock: Callable[[], float]) -> None:
        self.chips, self._clock = chips, clock
        self.is_open = False

    def open(self, path: str) -> None:
        self.is_open = True

    def close(self) -> None:
        self.is_open = False

    def i2c_rdwr(self, *messages: Any) -> None:
        for message in messages:
            if (chip := self.chips.get(message.addr)) is None:
                raise OSError(errno.EREMOTEIO, "Remote I/O error")
            if message.flags & _READ:
                ctypes.memmove(message.buf, chip.give(message.len, self._clock()), message.len)
            else:
                chip.take(bytes(message), self._clock())
