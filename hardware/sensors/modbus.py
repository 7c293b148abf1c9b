"""Modbus RTU probes, by a register map. Only ever reads."""

import struct
from abc import abstractmethod
from collections.abc import Iterator, Sequence
from math import inf, isfinite
from typing import NamedTuple

from pymodbus.framer import FramerRTU

from hardware.sensors.decoder import Decoder
from hardware.sensors.reading import Reading

_FORMATS = {"int16": ">h", "uint16": ">H", "int32": ">i", "uint32": ">I", "float32": ">f"}
_EXCEPTIONS = {1: "an unknown function", 2: "an unknown address", 3: "a bad value", 4: "a device failure", 6: "busy"}
_TIMEOUT_S, _SLOWEST_S, _TRIES = 1.0, 3.0, 3
_GAP_S, _MAX_REGISTERS = 0.02, 125


class Register(NamedTuple):
    quantity: str
    address: int
    format: str = "float32"
    order: str = "ABCD"
    scale: float = 1.0
    function: int = 3
    quality_address: int | None = None
    quality_max: int = 0

    @property
    def size(self) -> int:
        return struct.calcsize(_FORMATS[self.format]) // 2

    @property
    def start(self) -> int:
        """Like `end`, with its register of quality."""
        return self.address if self.quality_address is None else min(self.address, self.quality_address)

    @property
    def end(self) -> int:
        return max(self.address + self.size, (self.quality_address or 0) + 1)

    def value(self, data: bytes) -> float:
        if self.order in ("BADC", "DCBA"):
            data = bytes(data[index ^ 1] for index in range(len(data)))
        if self.order in ("CDAB", "DCBA"):
            data = data[2:] + data[:2]
        return float(struct.unpack(_FORMATS[self.format], data)[0] * self.scale)


class Request(NamedTuple):
    address: int
    registers: int
    function: int = 3

    def frame(self, unit: int) -> bytes:
        return with_crc(struct.pack(">BBHH", unit, self.function, self.address, self.registers))

    def answers(self, unit: int, data: bytes) -> Iterator[tuple[bytes, int]]:
        """Each with where it ends. By content, not by gaps: USB adapters blur the timing, and some echo."""
        reply, refusal = bytes([unit, self.function, 2 * self.registers]), bytes([unit, self.function | 0x80])
        at = data.find(unit)
        while at >= 0:
            length = 2 * self.registers + 5 if data.startswith(reply, at) else 5 * data.startswith(refusal, at)
            found = data[at : at + length]
            is_whole = length and len(found) == length and with_crc(found[:-2]) == found
            if is_whole:
                yield found, at + length
            at = data.find(unit, at + (length if is_whole else 1))


def with_crc(body: bytes) -> bytes:
    return body + FramerRTU.compute_CRC(body).to_bytes(2, "big")


def _blocks(registers: Sequence[Register]) -> list[list[Register]]:
    """Neighbours are read in one request. Gaps are not bridged: many probes refuse an unmapped address."""
    blocks: list[list[Register]] = []
    for register in sorted(registers, key=lambda each: (each.function, each.start, each.end)):
        last = blocks[-1] if blocks else None
        if (
            last
            and last[0].function == register.function
            and register.start <= last[-1].end <= register.end <= last[0].start + _MAX_REGISTERS
        ):
            last.append(register)
        else:
            blocks.append([register])
    return blocks


class ModbusPoller(Decoder):
    """Sends its requests in turn. `wake` is one, less the unit and the CRC, that some probes need before they measure.

    An answer does not name its registers. So an unanswered request is repeated, and the next one waits until every
    late answer has come or cannot come any more. The wait for an answer grows to suit the probe.
    """

    _sleeps_after_s = inf

    def __init__(
        self,
        unit: int,
        requests: Sequence[Request],
        interval_s: float,
        wake: bytes = b"",
        timeout_s: float = _TIMEOUT_S,
    ) -> None:
        super().__init__()
        self._unit, self._interval_s, self._requests = unit, interval_s, requests
        self._wake = with_crc(bytes([unit]) + wake) if wake else b""
        self._timeout_s, self._slowest_s = timeout_s, max(timeout_s, _SLOWEST_S)
        self._refused: Request | None = None
        self.restart()

    def restart(self) -> None:
        super().restart()
        self._index, self._awake, self.is_waiting = len(self._requests) - 1, False, False
        self._tries = self._lost = self._answers = self._counted = 0
        self._is_waking, self._spoke_s = False, -inf
        self._due_s = self._began_s = -inf

    def poll(self, now: float) -> bytes:
        if self._answers > self._counted:
            self._note_answer(now)
        if now < self._due_s:
            return b""
        if self.is_waiting:
            self.is_waiting = False
            if self._is_waking:
                self._is_waking = False
            elif not self._answers:
                self._lost += self._patience_s() >= self._slowest_s
                self._awake = False
                if self._tries >= _TRIES and len(self._requests) > 1:
                    self._tries, self._due_s = 0, now + self._slowest_s
            return b""
        is_asleep = now - self._spoke_s > self._sleeps_after_s and now - self._began_s >= self._interval_s
        if self._wake and (is_asleep or not self._awake):
            self._spoke_s = now
            self._awake, self.is_waiting, self._due_s = True, True, now + _TIMEOUT_S / 2
            self._is_waking = True
            return self._wake
        if self._answers or not self._tries:
            following = (self._index + 1) % len(self._requests)
            if following == 0:
                if now - self._began_s < self._interval_s:
                    return b""
                self._began_s = now
            self._index, self.buffer = following, b""
            self._tries = self._lost = self._answers = self._counted = 0
        self._tries, self.is_waiting = self._tries % _TRIES + 1, True
        self._due_s, self._spoke_s = now + self._patience_s(), now
        return self._requests[self._index].frame(self._unit)

    def _patience_s(self) -> float:
        return min(self._timeout_s * self._tries, self._slowest_s)

    def _note_answer(self, now: float) -> None:
        is_first, self._counted = not self._counted, self._answers
        if is_first and self._tries > 1:
            self._timeout_s = self._patience_s()
        if is_first:
            took_s = min(now - self._began_s, self._slowest_s * (self._index + 1))
            self.round_s = max(0.99 * self.round_s, took_s)
        is_owed = self._answers + self._lost < self._tries and len(self._requests) > 1
        self._due_s, self.is_waiting = now + (self._slowest_s if is_owed else _GAP_S), is_owed

    def feed(self, data: bytes) -> list[Reading]:
        request, data, readings, used = self._requests[self._index], self.buffer + data, [], 0
        for answer, end in request.answers(self._unit, b"" if self._is_waking else data):
            self.frames, self._answers, used = self.frames + 1, self._answers + 1, end
            if answer[1] & 0x80:
                reason, self._refused = _EXCEPTIONS.get(answer[2], f"exception {answer[2]}"), request
                self.complaint = (
                    f"it refuses register {request.address} ({reason}); check the register map, which counts from 0"
                )
            else:
                self.complaint = None if request is self._refused else self.complaint
                readings += self._decode(self._index, answer[3:-2])
        self.buffer = data[used:][-2 * request.registers - 4 :]
        return [reading for reading in readings if isfinite(reading.value)]

    @abstractmethod
    def _decode(self, index: int, data: bytes) -> list[Reading]:
        """The registers of one of the requests."""


class ModbusDecoder(ModbusPoller):
    def __init__(
        self,
        unit: int,
        registers: Sequence[Register],
        interval_s: float = 1.0,
        wake: bytes = b"",
        timeout_s: float = _TIMEOUT_S,
    ) -> None:
        self._blocks = _blocks(registers)
        requests = [Request(each[0].start, each[-1].end - each[0].start, each[0].function) for each in self._blocks]
        super().__init__(unit, requests, interval_s, wake, timeout_s)

    def _decode(self, index: int, data: bytes) -> list[Reading]:
        def at(address: int, size: int) -> bytes:
            return data[2 * (address - self._requests[index].address) :][: 2 * size]

        readings = []
        for each in self._blocks[index]:
            quality = 0 if each.quality_address is None else int.from_bytes(at(each.quality_address, 1))
            detail = {"invalid": True} if quality > each.quality_max else {}
            readings.append(Reading(each.quantity, each.value(at(each.address, each.size)), detail=detail))
        return readings
