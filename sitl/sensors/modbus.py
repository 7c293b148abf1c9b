"""A Modbus RTU turbidity probe, with the registers and byte order of a Yosemitech."""

import struct
from typing import Any

from hardware.sensors.modbus import with_crc
from sitl.sensors.base import Emulator, Measure

_UNIT, _FIRST = 1, 0x2600


class ModbusEmulator(Emulator):
    name = "modbus"
    quantity = "turbidity"

    def profile(self, port: object) -> dict[str, Any]:
        registers = [
            {"quantity": "turbidity", "address": _FIRST + 2, "order": "DCBA"},
            {"quantity": "temperature", "address": _FIRST, "order": "DCBA"},
        ]
        return super().profile(port) | {"unit": _UNIT, "interval_s": 0.5, "registers": registers}

    def _speak(self, now: float, measure: Measure) -> bytes:
        request, self._inbox = self._inbox[-8:], b""
        if len(request) < 8 or request[0] != _UNIT or with_crc(request[:6]) != request:
            return b""
        function, address, count = struct.unpack(">BHH", request[1:6])
        if function != 3 or not _FIRST <= address < address + count <= _FIRST + 4:
            return with_crc(bytes([_UNIT, function | 0x80, 2 if function == 3 else 1]))
        wanted = self.fault != "bad-fields" and address + count == _FIRST + 4
        data = struct.pack("<ff", 17.5, self._take(measure) if wanted else float("nan"))
        return with_crc(bytes([_UNIT, 3, 2 * count]) + data[2 * (address - _FIRST) :][: 2 * count])
