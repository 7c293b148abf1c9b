"""The In-Situ Aqua TROLL 400, on Modbus. Beside each value it says what that is, in which unit, and if it is good."""

import struct
from collections.abc import Sequence
from typing import NamedTuple

from hardware.sensors.modbus import ModbusPoller, Request
from hardware.sensors.reading import Reading

CONDUCTIVITY_SENSOR, CONDUCTIVITY_SENSOR_ID = Request(500, 1), 35
_WARM_UP_S = 3.0
_NORMAL, _CALIBRATION_EXPIRED = 0, (1, 2)


class _Parameter(NamedTuple):
    address: int
    code: int
    units: dict[int, tuple[float, float]]
    """By their codes: a scale and an offset."""


_PARAMETERS = {
    "oxygen": _Parameter(37, 20, {117: (1, 0), 118: (0.001, 0)}),
    "oxygen_saturation": _Parameter(53, 21, {177: (1, 0)}),
    "conductivity": _Parameter(537, 9, {65: (1, 0), 66: (1000, 0)}),
    "temperature": _Parameter(545, 1, {1: (1, 0), 2: (1 / 1.8, -32 / 1.8)}),
    "ph": _Parameter(1537, 17, {145: (1, 0)}),
    "orp": _Parameter(1553, 19, {162: (1, 0), 163: (1000, 0)}),
}


class AquaTrollDecoder(ModbusPoller):
    _sleeps_after_s = 4.0

    def __init__(self, unit: int, quantities: Sequence[str], interval_s: float) -> None:
        self._quantities = sorted(quantities, key=lambda name: name != "temperature")  # the others need it
        self._expired: set[str] = set()
        requests = [Request(_PARAMETERS[name].address, 5) for name in self._quantities]
        super().__init__(unit, requests, interval_s, CONDUCTIVITY_SENSOR.frame(unit)[1:-2], _WARM_UP_S)
        self.round_s = _WARM_UP_S

    def cautions(self) -> dict[str, str]:
        return {f"its calibration for {name} has expired": "calibrate it" for name in sorted(self._expired)}

    def _decode(self, index: int, data: bytes) -> list[Reading]:
        name, (value, code, unit, quality) = self._quantities[index], struct.unpack(">fHHH", data)
        if code != _PARAMETERS[name].code or unit not in _PARAMETERS[name].units:
            self.complaint = f"it gives parameter {code} in unit {unit} for {name}; is it an Aqua TROLL 400?"
            return []
        scale, offset = _PARAMETERS[name].units[unit]
        self._expired |= {name} if quality in _CALIBRATION_EXPIRED else set()
        detail = {} if quality in (_NORMAL, *_CALIBRATION_EXPIRED) else {"invalid": True}
        return [Reading(name, value * scale + offset, detail=detail)]
