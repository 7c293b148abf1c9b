"""An Aqua TROLL 400. It sleeps when left alone, warms a sensor before it reads, and gives 0.0 for a fault."""

import struct
from math import inf, nan
from typing import Any

from sitl.sensors.base import Measure
from sitl.sensors.modbus import ModbusProbe

# By register number: the parameter's code, its unit's, and its value.
_PARAMETERS = {38: (20, 117, 9.1), 46: (1, 1, 25.0), 54: (21, 177, 96.0), 538: (9, 65, nan), 546: (1, 1, 25.0)}
_PARAMETERS |= {1538: (17, 145, 7.4), 1554: (19, 162, 210.0)}
_CONDUCTIVITY, _SENSOR_ID, _NO_CONTACT = 538, 501, 7
_SLEEPS_AFTER_S, _KEEPS_S = 5.0, 1.0


class AquaTrollEmulator(ModbusProbe):
    name = "aquatroll"
    quantity = "conductivity"
    interval_s = 2.0
    delay_s = 1.2
    broken: tuple[int, ...] = ()
    """Register numbers whose sensor has failed."""

    def profile(self, port: object) -> dict[str, Any]:
        # A pseudo-terminal has no parity.
        return super().profile(port) | {"unit": self.unit, "parity": "N", "measures": ["conductivity", "temperature"]}

    def power_cycle(self) -> None:
        super().power_cycle()
        self._heard_s, self._read_s = -inf, dict[int, float]()

    def _hears(self, now: float) -> bool:
        was_awake, self._heard_s = now - self._heard_s < _SLEEPS_AFTER_S, now
        return was_awake

    def _takes_s(self, address: int, now: float) -> float:
        sensor = address // 500
        if address + 1 not in _PARAMETERS or now - self._read_s.get(sensor, -inf) < _KEEPS_S / 2:
            return 0.0
        self._read_s[sensor] = now + self.delay_s
        return self.delay_s

    def _registers(self, address: int, count: int, measure: Measure) -> bytes:
        number = address + 1
        if number not in _PARAMETERS:
            return struct.pack(">H", 35) * (number == _SENSOR_ID)
        code, unit, value = _PARAMETERS[number]
        if number == _CONDUCTIVITY and self.fault != "bad-fields":
            value = self._take(measure)
        is_broken = number in self.broken
        return struct.pack(">fHHH", 0.0 if is_broken else value, code, unit, _NO_CONTACT * is_broken)[: 2 * count]
