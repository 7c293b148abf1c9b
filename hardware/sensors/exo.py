"""A YSI EXO sonde, through either of its signal output adapters. It lists by code what it has been set to send."""

import struct
from collections.abc import Iterable, Sequence
from math import inf

from hardware.sensors.decoder import LineDecoder, number
from hardware.sensors.modbus import ModbusPoller, Register, Request
from hardware.sensors.reading import Reading

MODBUS_CODES = Request(128, 32)
_MODBUS_STATES, _MODBUS_VALUES = Request(256, 32), Request(384, 64)
_ANSWER_S, _ASK_CODES_EVERY = 2.0, 30
# A quantity, a scale and an offset. Of two codes for one quantity, the earlier here is taken.
_CODES = {
    1: ("temperature", 1.0, 0.0),
    2: ("temperature", 1 / 1.8, -32 / 1.8),
    5: ("conductivity", 1.0, 0.0),
    7: ("conductivity", 1.0, 0.0),
    4: ("conductivity", 1000.0, 0.0),
    6: ("conductivity", 1000.0, 0.0),
    12: ("salinity", 1.0, 0.0),
    18: ("ph", 1.0, 0.0),
    19: ("orp", 1.0, 0.0),
    22: ("probe_depth", 1.0, 0.0),
    110: ("tds", 1.0, 0.0),
    193: ("chlorophyll", 1.0, 0.0),
    211: ("oxygen_saturation", 1.0, 0.0),
    212: ("oxygen", 1.0, 0.0),
    223: ("turbidity", 1.0, 0.0),
}
_AT_25_C = (6, 7)


def quantities_of(codes: Iterable[int]) -> list[str]:
    return list(dict.fromkeys(_CODES[code][0] for code in codes if code in _CODES))


def codes_in(line: str) -> list[int]:
    """The answer to `para`, or nothing."""
    words = line.strip("# ").split()
    return [*map(int, words)] if all(word.isascii() and word.isdecimal() and len(word) <= 3 for word in words) else []


def _readings(values: dict[int, float], invalid: Iterable[int] = ()) -> list[Reading]:
    found: dict[str, Reading] = {}
    for code, (name, scale, offset) in _CODES.items():
        if code in values:
            detail = {"compensated": True} if code in _AT_25_C else {}
            detail |= {"invalid": True} if code in invalid else {}
            found.setdefault(name, Reading(name, values[code] * scale + offset, detail=detail))
    return list(found.values())


def _lacking(wanted: Sequence[str], codes: Sequence[int]) -> dict[str, str]:
    missing = [name for name in wanted if name not in quantities_of(codes)] if codes else []
    return {f"it is not set to send {', '.join(missing)}": "add that to its output in Kor"} if missing else {}


class ExoDecoder(LineDecoder):
    """The DCP adapter, on RS-232. Its echo is left as it is."""

    keep_alive = b""

    def __init__(self, quantities: Sequence[str], interval_s: float) -> None:
        super().__init__()
        self._wanted, self._interval_s = quantities, interval_s
        self.restart()

    def restart(self) -> None:
        super().restart()
        self._codes: list[int] = []
        self._asked, self._asked_s, self._rounds = "", -inf, 0

    def cautions(self) -> dict[str, str]:
        return _lacking(self._wanted, self._codes)

    def poll(self, now: float) -> bytes:
        if now - self._asked_s < (max(self._interval_s, _ANSWER_S) if self._asked else self._interval_s):
            return b""
        self._rounds += 1
        is_sure = self._codes and not self._asked and self._rounds % _ASK_CODES_EVERY
        self._asked, self._asked_s = "data" if is_sure else "para", now
        return f"{self._asked}\r".encode()

    def decode(self, line: str) -> list[Reading]:
        values = [value for value in map(number, line.strip("# ").split()) if value is not None]
        if self._asked == "para" and quantities_of(codes := codes_in(line)):
            self.frames, self._codes, self._asked, self._asked_s = self.frames + 1, codes, "", -inf
            self.complaint = next(("; ".join(each) for each in self.cautions().items()), None)
        elif self._asked == "data" and len(values) == len(self._codes) == len(line.strip("# ").split()):
            self.frames, self._asked = self.frames + 1, ""
            return _readings(dict(zip(self._codes, values, strict=True)))
        return []


class ExoModbusDecoder(ModbusPoller):
    """The Modbus adapter, which holds the values of its last sample."""

    def __init__(self, unit: int, quantities: Sequence[str], interval_s: float) -> None:
        super().__init__(unit, [MODBUS_CODES, _MODBUS_STATES, _MODBUS_VALUES], interval_s)
        self._wanted, self._codes, self._states = quantities, list[int](), list[int]()

    def cautions(self) -> dict[str, str]:
        return _lacking(self._wanted, self._codes)

    def _decode(self, index: int, data: bytes) -> list[Reading]:
        if self._requests[index] is not _MODBUS_VALUES:
            (self._states if index else self._codes)[:] = struct.unpack(">32H", data)
            self.complaint = next(("; ".join(each) for each in self.cautions().items()), None)
            return []
        word_swapped = Register("", 0, order="CDAB")
        values = {code: word_swapped.value(data[4 * slot :][:4]) for slot, code in enumerate(self._codes)}
        return _readings(values, [code for code, state in zip(self._codes, self._states, strict=False) if state])
