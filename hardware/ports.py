"""Non-blocking byte pipes to an autopilot: serial, UDP or TCP."""

import errno
import os
import re
import socket
from collections.abc import Iterator
from typing import Any, NamedTuple, Protocol

import serial

_SCHEMES = {"udp": "udpin", "udpin": "udpin", "udpout": "udpout", "tcp": "tcp"}
_MOST_BYTES = 65536


class Address(NamedTuple):
    scheme: str
    place: str
    number: int
    """The port number, or a serial port's baud rate."""

    @classmethod
    def parse(cls, text: str, baud: int = 115200) -> "Address":
        """Raises ValueError with the forms that are understood."""
        if text.startswith(("/", ".")):
            return cls("serial", text, baud)
        scheme, _, rest = text.partition(":")
        host, _, port = rest.removeprefix("//").rpartition(":")
        if scheme.lower() not in _SCHEMES or not host or not port.isdecimal() or not 0 < int(port) < 65536:
            raise ValueError("write a device such as /dev/ttyACM0, or udpin:HOST:PORT, udpout:HOST:PORT, tcp:HOST:PORT")
        return cls(_SCHEMES[scheme.lower()], host.strip("[]"), int(port))

    def __str__(self) -> str:
        return self.place if self.scheme == "serial" else f"{self.scheme}:{self.place}:{self.number}"

    def open(self) -> "Port":
        """Like every method of a port, raises OSError if the device is gone."""
        return _Serial(self) if self.scheme == "serial" else _Tcp(self) if self.scheme == "tcp" else UdpPort(self)


class Port(Protocol):
    def fileno(self) -> int: ...

    def read(self) -> bytes: ...

    def write(self, data: bytes) -> None:
        """What does not fit is dropped, as a radio would: MAVLink retries."""
        ...

    def close(self) -> None: ...


class _Serial:
    def __init__(self, address: Address) -> None:
        self._port = serial.Serial(address.place, address.number, timeout=0, exclusive=True)

    def fileno(self) -> int:
        return int(self._port.fileno())

    def read(self) -> bytes:
        return bytes(self._port.read(_MOST_BYTES))

    def write(self, data: bytes) -> None:
        try:
            os.write(self.fileno(), data)
        except BlockingIOError:
            return

    def close(self) -> None:
        self._port.close()


class _Socket:
    def __init__(self, address: Address, kind: socket.SocketKind) -> None:
        self._address: Any
        family, _, _, _, self._address = socket.getaddrinfo(address.place, address.number, type=kind)[0]
        self._socket = socket.socket(family, kind)
        self._socket.setblocking(False)

    def fileno(self) -> int:
        return self._socket.fileno()

    def close(self) -> None:
        self._socket.close()


class _Tcp(_Socket):
    def __init__(self, address: Address) -> None:
        super().__init__(address, socket.SOCK_STREAM)
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        if (problem := self._socket.connect_ex(self._address)) not in (0, errno.EINPROGRESS):
            self.close()
            raise OSError(problem, os.strerror(problem))

    def read(self) -> bytes:
        try:
            data = self._socket.recv(_MOST_BYTES)
        except BlockingIOError:
            return b""
        if not data:
            raise ConnectionResetError(errno.ECONNRESET, "closed by the other end")
        return data

    def write(self, data: bytes) -> None:
        try:
            self._socket.send(data)
        except BlockingIOError:
            return


def _speakers(packet: bytes) -> Iterator[tuple[int, int]]:
    """By the headers alone. A router may put several vehicles' frames in one packet, or cut it anywhere."""
    for start in re.finditer(rb"(?=\xfd.[\0\1]\0.(..)|\xfe..(..))", packet, re.DOTALL):
        at, (system, component) = start.start(), start[1] or start[2]
        end = at + packet[at + 1] + (12 + 13 * packet[at + 2] if start[1] else 8)
        if end == len(packet) or packet[end : end + 1] in (b"\xfd", b"\xfe"):
            yield system, component


class UdpPort(_Socket):
    def __init__(self, address: Address) -> None:
        super().__init__(address, socket.SOCK_DGRAM)
        self._listens = address.scheme == "udpin"
        self.speaker: tuple[int, int] | None = None
        """The system and component to answer, where several send to this port. Default: the last to speak."""
        self._last = None if self._listens else self._address
        self._senders: dict[tuple[int, int] | None, Any] = {}
        if self._listens:
            try:
                self._socket.bind(self._address)
            except OSError:
                self.close()
                raise

    def read(self) -> bytes:
        data = b""
        while len(data) < _MOST_BYTES:
            try:
                packet, sender = self._socket.recvfrom(_MOST_BYTES)
            except BlockingIOError:
                break
            data += packet
            if self._listens:
                self._last = sender
                self._senders |= dict.fromkeys(_speakers(packet), sender)
        return data

    def write(self, data: bytes) -> None:
        try:
            if peer := self._senders.get(self.speaker, self._last):
                self._socket.sendto(data, peer)
        except BlockingIOError:
            return
