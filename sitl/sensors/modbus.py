"""Modbus RTU probes: what they share, and a turbidity probe with the registers and byte order of a Yosemitech."""

import struct
from typing import Any

from hardware.sensors.modbus import with_crc
from sitl.sensors.base import Emulator, Measure

_FIRST = 0x2600


class ModbusProbe(Emulator):
    """Serves its requests one after another, each after `delay_s`, whether anyone still waits or not."""

    unit = 1
    delay_s = 0.0

    def power_cycle(self) -> None:
        super().power_cycle()
        self._queue: list[tuple[float, bytes]] = []

    def _speak(self, now: float, measure: Measure) -> bytes:
        request, self._inbox = self._inbox[-8:], b""
        if len(request) == 8 and request[0] == self.unit and with_crc(request[:6]) == request and self._hears(now):
            start_s = max([now, *(due_s for due_s, _ in self._queue)])
            self._queue.append((start_s + self._takes_s(int.from_bytes(request[2:4]), start_s), request))
        if not self._queue or now < self._queue[0][0]:
            return b""
        function, address, count = struct.unpack(">BHH", self._queue.pop(0)[1][1:6])
        data = self._registers(address, count, measure) if function == 3 else b""
        if len(data) != 2 * count:
            return with_crc(bytes([self.unit, function | 0x80, 2 if function == 3 else 1]))
        return with_crc(bytes([self.unit, 3, 2 * count]) + data)

    def _hears(self, now: float) -> bool:
        return True

    def _takes_s(self, address: int, now: float) -> float:
        return self.delay_s

    def _registers(self, address: int, count: int, measure: Measure) -> bytes:
        """Too few for those that it lacks."""
        return b""


class ModbusEmulator(ModbusProbe):
    name = "modbus"
    quantity = "turbidity"

    def profile(self, port: object) -> dict[str, Any]:
        registers = [
            {"quantity": "turbidity", "address": _FIRST + 2, "order": "DCBA"},
            {"quantity": "temperature", "address": _FIRST, "order": "DCBA"},
        ]
        return super().profile(port) | {"unit": self.unit, "interval_s": 0.5, "registers": registers}

    def _registers(self, address: int, count: int, measure: Measure) -> bytes:
        if address < _FIRST:
            return b""
        wanted = self.fault != "bad-fields" and address + count == _FIRST + 4
        data = struct.pack("<ff", 17.5, self._take(measure) if wanted else float("nan"))
        return data[2 * (address - _FIRST) :][: 2 * count]
