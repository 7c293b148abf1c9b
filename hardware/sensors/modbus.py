"""Modbus RTU probes, by a register map. Only ever reads."""

import struct
from collections.abc import Sequence
from math import inf, isfinite
from typing import NamedTuple

from pymodbus.framer import FramerRTU

from hardware.sensors.decoder import Decoder
from hardware.sensors.reading import Reading

_FORMATS = {"int16": ">h", "uint16": ">H", "int32": ">i", "uint32": ">I", "float32": ">f"}
_EXCEPTIONS = {1: "an unknown function", 2: "an unknown address", 3: "a bad value", 4: "a device failure", 6: "busy"}
_TIMEOUT_S, _GAP_S, _MAX_REGISTERS = 1.0, 0.02, 125


class Register(NamedTuple):
    quantity: str
    address: int
    format: str = "float32"
    order: str = "ABCD"
    scale: float = 1.0
    function: int = 3

    @property
    def end(self) -> int:
        return self.address + struct.calcsize(_FORMATS[self.format]) // 2

    def value(self, data: bytes) -> float:
        if self.order in ("BADC", "DCBA"):
            data = bytes(data[index ^ 1] for index in range(len(data)))
        if self.order in ("CDAB", "DCBA"):
            data = data[2:] + data[:2]
        return float(struct.unpack(_FORMATS[self.format], data)[0] * self.scale)


def with_crc(body: bytes) -> bytes:
    return body + FramerRTU.compute_CRC(body).to_bytes(2, "big")


def _blocks(registers: Sequence[Register]) -> list[list[Register]]:
    """Neighbours are read in one request. Gaps are not bridged: many probes refuse an unmapped address."""
    blocks: list[list[Register]] = []
    for register in sorted(registers, key=lambda each: (each.function, each.address, each.end)):
        last = blocks[-1] if blocks else None
        if (
            last
            and last[0].function == register.function
            and register.address <= last[-1].end <= register.end <= last[0].address + _MAX_REGISTERS
        ):
            last.append(register)
        else:
            blocks.append([register])
    return blocks


class ModbusDecoder(Decoder):
    """`wake` is a request, less the unit and the CRC, that some probes need before they measure."""

    def __init__(self, unit: int, registers: Sequence[Register], interval_s: float = 1.0, wake: bytes = b"") -> None:
        super().__init__()
        self._unit, self._interval_s, self._blocks = unit, interval_s, _blocks(registers)
        self._wake = with_crc(bytes([unit]) + wake) if wake else b""
        self._refused: list[Register] | None = None
        self.restart()

    def restart(self) -> None:
        super().restart()
        self._index, self._answered, self._awake = len(self._blocks) - 1, True, False
        self._due_s = self._round_s = self._asked_s = -inf

    def poll(self, now: float) -> bytes:
        if not self._answered:
            if now - self._asked_s < _TIMEOUT_S:
                return b""
            # A reply does not name its address, so leave a late one time to arrive before asking for another.
            self._answered, self._awake, self._due_s = True, False, now + _TIMEOUT_S / 2
        if now < self._due_s:
            return b""
        if self._wake and not self._awake:
            self._awake, self._due_s = True, now + _TIMEOUT_S / 2
            return self._wake
        following = (self._index + 1) % len(self._blocks)
        if following == 0:
            if now - self._round_s < self._interval_s:
                return b""
            self._round_s = now
        self._index, self._answered, self._asked_s, self._due_s = following, False, now, now + _GAP_S
        self.buffer = b""
        block = self._blocks[following]
        first = block[0]
        return with_crc(struct.pack(">BBHH", self._unit, first.function, first.address, block[-1].end - first.address))

    def feed(self, data: bytes) -> list[Reading]:
        block = self._blocks[self._index]
        first, size = block[0], 2 * (block[-1].end - block[0].address)
        data, readings, used = self.buffer + data, [], 0
        reply, refusal = bytes([self._unit, first.function, size]), bytes([self._unit, first.function | 0x80])
        at = data.find(self._unit)
        while at >= 0:  # by content, not by gaps: USB adapters blur the timing, and some echo the request
            length = size + 5 if data.startswith(reply, at) else 5 if data.startswith(refusal, at) else 0
            found = data[at : at + length]
            if length and len(found) == length and with_crc(found[:-2]) == found:
                readings += self._take(block, found)
                used = at + length
            at = data.find(self._unit, max(at + 1, used))
        self.buffer = data[used:][-size - 4 :]
        return readings

    def _take(self, block: list[Register], reply: bytes) -> list[Reading]:
        self.frames, self._answered = self.frames + 1, True
        start = block[0].address
        if reply[1] & 0x80:
            reason = _EXCEPTIONS.get(reply[2], f"exception {reply[2]}")
            self._refused = block
            self.complaint = f"it refuses register {start} ({reason}); check the register map, which counts from 0"
            return []
        if block is self._refused:
            self.complaint = None
        values = [
            (each, each.value(reply[3 + 2 * (each.address - start) : 3 + 2 * (each.end - start)])) for each in block
        ]
        return [Reading(each.quantity, value) for each, value in values if isfinite(value)]
