"""The MAVLink dialect, imported directly so that none of `mavutil`'s global state is involved."""

import struct
from typing import Any, ClassVar

from pymavlink.dialects.v20 import ardupilotmega as mav

__all__ = ["COMPANION", "EventMessage", "Message", "mav"]

Message = Any
COMPANION = 191  # MAV_COMP_ID_ONBOARD_COMPUTER


class EventMessage(mav.MAVLink_message):  # type: ignore[misc]
    """MAVLink's EVENT, which this dialect lacks. PX4 sends a companion these in place of texts."""

    id, msgname, crc_extra = 410, "EVENT", 160
    fieldnames = ordered_fieldnames = ("code", "time_boot_ms", "sequence", "target", "log_levels", "arguments")
    fieldtypes = ("uint32_t", "uint32_t", "uint16_t", "uint16_t", "uint8_t", "uint8_t")
    orders, lengths, array_lengths = tuple(range(6)), (1, 1, 1, 1, 1, 40), (0, 0, 0, 0, 0, 40)
    unpacker = struct.Struct("<IIHHB40B")
    instance_field, instance_offset = None, -1
    fieldenums_by_name: ClassVar[dict[str, str]] = {}

    def __init__(self, *fields: Any) -> None:
        super().__init__(self.id, self.msgname)
        self._fieldnames = self.fieldnames
        self.code, self.time_boot_ms, self.sequence, self.target, self.log_levels, self.arguments = fields

    def pack(self, codec: Message, force_mavlink1: bool = False) -> bytes:
        head = self.code, self.time_boot_ms, self.sequence, self.target, self.log_levels
        return bytes(self._pack(codec, self.crc_extra, self.unpacker.pack(*head, *self.arguments), force_mavlink1))


mav.mavlink_map[EventMessage.id] = EventMessage
