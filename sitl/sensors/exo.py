"""A YSI EXO, behind its DCP adapter or its Modbus one. It is set to send specific conductance."""

import struct
from typing import Any

from sitl.sensors.base import Emulator, Measure
from sitl.sensors.modbus import ModbusProbe

_SPECIFIC_CONDUCTANCE = 7
_VALUES = {53: 260528.0, 54: 120000.0, 1: 17.5, _SPECIFIC_CONDUCTANCE: 0.0, 212: 9.1, 22: 0.4}


class ExoEmulator(Emulator):
    """With the echo and the prompt that it comes with."""

    name = "exo"
    quantity = "conductivity"
    interval_s = 1.0

    def _speak(self, now: float, measure: Measure) -> bytes:
        *commands, self._inbox = self._inbox.split(b"\r")
        return b"".join(command + f"\r\n{self._answer(command, measure)}\r\n# ".encode() for command in commands)

    def _answer(self, command: bytes, measure: Measure) -> str:
        if command == b"para":
            return " ".join(map(str, _VALUES))
        if command != b"data" or self.fault == "bad-fields":
            return "?Command"
        values = _VALUES | {_SPECIFIC_CONDUCTANCE: self._take(measure)}
        return " ".join(f"{value:.0f}" if code in (53, 54) else f"{value:.3f}" for code, value in values.items())


class ExoModbusEmulator(ModbusProbe):
    name = "exo"
    quantity = "conductivity"

    def profile(self, port: object) -> dict[str, Any]:
        return super().profile(port) | {"adapter": "modbus", "unit": self.unit}

    def _registers(self, address: int, count: int, measure: Measure) -> bytes:
        spare = 32 - len(_VALUES)
        words = {0: [10], 128: [*_VALUES, *[0] * spare], 256: [0] * len(_VALUES) + [1] * spare}.get(address, [])
        if address == 384:
            values = [*(_VALUES | {_SPECIFIC_CONDUCTANCE: self._take(measure)}).values(), *[0.0] * spare]
            words = list(struct.unpack("<64H", struct.pack("<32f", *values)))
        return b"".join(word.to_bytes(2) for word in words[:count])
