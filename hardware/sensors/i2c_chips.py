"""Blue Robotics' Celsius thermometer (a TSYS01) and Bar30 pressure sensor (an MS5837-30BA), on I2C."""

from abc import abstractmethod
from collections.abc import Generator, Sequence
from math import inf

from hardware.sensors.decoder import Decoder
from hardware.sensors.i2c import transfer
from hardware.sensors.reading import Reading

CELSIUS_ADDRESS, BAR30_ADDRESS = 0x77, 0x76
PROM = 0xA0
_RESET, _RESULT, _CONVERSION_S, _RETRY_S = 0x1E, 0x00, 0.02, 1.0
_GRAVITY = 9.80665

_Steps = Generator[tuple[bytes, float], bytes, None]
"""Yields a transfer and how long to wait after it, and is given what was read."""


def is_celsius(prom: Sequence[int]) -> bool:
    """Its eight words' bytes add up to nothing."""
    return len(prom) == 8 and len(set(prom)) > 2 and not sum(word // 256 + word for word in prom) % 256


def is_bar30(prom: Sequence[int]) -> bool:
    """The top four bits of its seven words are a CRC of the rest."""
    if len(prom) < 7 or len(set(prom)) <= 2:
        return False
    rest = int.from_bytes(b"".join(word.to_bytes(2) for word in (prom[0] & 0x0FFF, *prom[1:7], 0))) >> 4
    for bit in reversed(range(4, rest.bit_length())):
        rest ^= (0b10011 << bit - 4) * (rest >> bit & 1)
    return rest == prom[0] >> 12


class _Chip(Decoder):
    """Reads its calibration, then converts every `interval_s`. Whatever goes wrong, it begins again."""

    _words: int
    _conversions: tuple[int, ...]

    def __init__(self, interval_s: float) -> None:
        super().__init__()
        self._interval_s = interval_s
        self.restart()

    def restart(self) -> None:
        super().restart()
        self._steps: _Steps | None = None
        self._due_s, self._prom, self._counts = -inf, list[int](), list[int]()

    def poll(self, now: float) -> bytes:
        if now < self._due_s:
            return b""
        answer, self.buffer = self.buffer, b""
        try:
            request, wait_s = self._steps.send(answer) if self._steps else next(self._begin())
        except StopIteration:
            self._steps, request, wait_s = None, b"", _RETRY_S
        self._due_s = now + wait_s
        return request

    def feed(self, data: bytes) -> list[Reading]:
        self.buffer = data
        if len(data) != 3 or len(self._counts) >= len(self._conversions) or len(self._prom) < self._words:
            return []
        self._counts.append(int.from_bytes(data))
        if len(self._counts) < len(self._conversions) or not all(0 < count < 0xFFFFFF for count in self._counts):
            return []
        self.frames += 1
        return self._measured(self._prom, *self._counts)

    def _begin(self) -> _Steps:
        self._prom, self._steps = [], self._run()
        return self._steps

    def _run(self) -> _Steps:
        yield transfer(bytes([_RESET])), _CONVERSION_S
        for word in range(self._words):
            if len(answer := (yield transfer(bytes([PROM + 2 * word]), 2), 0.0)) != 2:
                return
            self._prom.append(int.from_bytes(answer))
        if not self._is_sound(self._prom):
            self.frames, self.complaint = self.frames + 1, "its calibration fails its checksum; is it another chip?"
            return
        self.complaint = None
        while True:
            self._counts = []
            for conversion in self._conversions:
                yield transfer(bytes([conversion])), _CONVERSION_S
                rest_s = self._interval_s - _CONVERSION_S * len(self._conversions)
                if not any((yield transfer(bytes([_RESULT]), 3), rest_s * (conversion == self._conversions[-1]))):
                    return

    @abstractmethod
    def _is_sound(self, prom: Sequence[int]) -> bool: ...

    @abstractmethod
    def _measured(self, prom: Sequence[int], *counts: int) -> list[Reading]: ...


class CelsiusDecoder(_Chip):
    _words, _conversions = 8, (0x48,)

    def _is_sound(self, prom: Sequence[int]) -> bool:
        return is_celsius(prom)

    def _measured(self, prom: Sequence[int], *counts: int) -> list[Reading]:
        celsius = 0.0
        for word, scale in zip(prom[1:6], (-2e-21, 4e-16, -2e-11, 1e-6, -1.5e-2), strict=True):
            celsius = celsius * counts[0] / 256 + word * scale
        return [Reading("temperature", round(celsius, 4))]


class Bar30Decoder(_Chip):
    """Its thermometer is only good to a few degrees, so it serves the pressure and is not passed on."""

    _words, _conversions = 7, (0x4A, 0x5A)

    def __init__(self, interval_s: float, air_hpa: float, density: float) -> None:
        super().__init__(interval_s)
        self._air_hpa, self._density = air_hpa, density

    def _is_sound(self, prom: Sequence[int]) -> bool:
        return is_bar30(prom)

    def _measured(self, prom: Sequence[int], *counts: int) -> list[Reading]:
        warmth = counts[1] - prom[5] * 2**8
        above_20 = warmth * prom[6] / 2**23  # in hundredths of a degree
        offset = prom[2] * 2**16 + prom[4] * warmth / 2**7 - above_20**2 * (3 / 2 if above_20 < 0 else 1 / 16)
        gain = prom[1] * 2**15 + prom[3] * warmth / 2**8 - above_20**2 * (5 / 8 if above_20 < 0 else 0)
        hpa = (counts[0] * gain / 2**21 - offset) / 2**13 / 10
        depth_m = 100 * (hpa - self._air_hpa) / (self._density * _GRAVITY)
        return [Reading("probe_depth", round(depth_m, 3)), Reading("pressure", round(hpa, 1))]
