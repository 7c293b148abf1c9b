"""The MAVLink connection: messages in and out, signed if there is a key, over a port that reopens itself."""

import math
from collections.abc import Callable

from hardware.mav import COMPANION, Message, mav
from hardware.ports import Address, Port, UdpPort

_REOPEN_S = 1.0
_SILENCE_S = 6.0
_PACKET_BYTES = 1200  # under any network's MTU


class _Codec(mav.MAVLink):  # type: ignore[misc]
    def check_signature(self, msgbuf: bytearray, system: int, component: int) -> bool:
        # pymavlink keeps even a bad signature's timestamp, and no checksum covers it: one flipped bit on the wire
        # would make every later message look like a replay.
        timestamps = dict(self.signing.stream_timestamps)
        if not (good := bool(super().check_signature(msgbuf, system, component))):
            self.signing.stream_timestamps = timestamps
        return good


def make_codec(system: int, component: int, key: bytes | None = None) -> Message:
    """A pymavlink parser and packer that passes over noise."""
    codec = _Codec(None, system, component)
    codec.robust_parsing = True
    if key:
        # The timestamp starts at zero and catches up with the autopilot's: a Pi's own clock may be years out.
        codec.signing.secret_key, codec.signing.sign_outgoing = key, True
        codec.signing.allow_unsigned_callback = lambda *_: False  # with none, it does not count what it rejects
    return codec


def pack(codec: Message, message: Message) -> bytes:
    data = bytes(message.pack(codec))
    codec.seq = (codec.seq + 1) % 256
    return data


def unpack(codec: Message, data: bytes) -> list[Message]:
    messages = codec.parse_buffer(data) if data else None
    return [message for message in messages or () if message.get_msgId() >= 0]


class Link:
    """`wall_s` is any steady clock: the autopilot's own time stands still when the link does."""

    def __init__(
        self,
        address: Address,
        key: bytes | None = None,
        open_port: Callable[[Address], Port] = lambda address: address.open(),
    ) -> None:
        self.address, self._open_port = address, open_port
        self.problem = ""
        """Why the port is not open."""
        self._codec = make_codec(1, COMPANION, key)
        self._port: Port | None = None
        self._speaker: tuple[int, int] | None = None
        self._outbox: list[bytes] = []
        self._tried_s = self._heard_s = -math.inf

    @property
    def rejects_signatures(self) -> bool:
        """Whether messages arrive, but none with our key."""
        signing = self._codec.signing
        return bool(signing.reject_count and not signing.goodsig_count)

    def speak_as(self, system: int, component: int | None = None) -> None:
        self._codec.srcSystem, self._codec.srcComponent = system, component or self._codec.srcComponent

    def answer(self, speaker: tuple[int, int]) -> None:
        """This system and component, and not whoever spoke last."""
        self._speaker = speaker

    def fileno(self) -> int | None:
        return self._port.fileno() if self._port else None

    def open(self, wall_s: float) -> None:
        """Raises OSError. Only a caller that wants to know needs this: `receive` opens the port too."""
        self._tried_s = self._heard_s = wall_s
        self._port = self._open_port(self.address)

    def receive(self, wall_s: float) -> list[Message]:
        try:
            if self._port is None and wall_s - self._tried_s >= _REOPEN_S:
                self.open(wall_s)
            data = self._port.read() if self._port else b""
        except OSError as error:
            self._lose(error)
            return []
        if data:
            self._heard_s, self.problem = wall_s, ""
        elif wall_s - self._heard_s > _SILENCE_S:
            self.close()  # a half-dead TCP connection or a replugged cable looks just like silence
        return unpack(self._codec, data)

    def send(self, message: Message) -> None:
        self._outbox.append(pack(self._codec, message))

    def flush(self) -> None:
        outbox, self._outbox = self._outbox, []
        if isinstance(self._port, UdpPort):
            self._port.speaker = self._speaker
        try:
            while outbox and self._port:
                packet = b""
                while outbox and len(packet) + len(outbox[0]) <= _PACKET_BYTES:
                    packet += outbox.pop(0)
                self._port.write(packet)
        except OSError as error:
            self._lose(error)

    def close(self) -> None:
        if self._port:
            self._port.close()
        self._port = None

    def _lose(self, error: OSError) -> None:
        self.problem = error.strerror or str(error)
        self.close()
