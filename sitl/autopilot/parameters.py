"""The parameters that a simulated autopilot reports and takes. Only MIS_RESTART changes what it does."""

import struct

from hardware.mav import Message, mav


class Parameters(dict[str, float]):
    """An `int` is an integer parameter."""

    def __init__(self, values: dict[str, float], *, bytewise: bool) -> None:
        super().__init__(values)
        self._bytewise = bytewise

    def report(self, name: str) -> Message:
        value = self[name]
        kind = mav.MAV_PARAM_TYPE_INT32 if isinstance(value, int) else mav.MAV_PARAM_TYPE_REAL32
        if self._bytewise and isinstance(value, int):
            (value,) = struct.unpack("<f", struct.pack("<i", value))
        return mav.MAVLink_param_value_message(name.encode(), value, kind, len(self), list(self).index(name))

    def take(self, name: str, value: float) -> None:
        if isinstance(self[name], int):
            value = struct.unpack("<i", struct.pack("<f", value))[0] if self._bytewise else round(value)
        self[name] = value
