"""Non-blocking byte pipes to an autopilot: serial, UDP or TCP."""

import errno
import os
import socket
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
        return _Serial(self) if self.scheme == "serial" else _Tcp(self) if self.scheme == "tcp" else _Udp(self)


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


class _Udp(_Socket):
    def __init__(self, address: Address) -> None:
        super().__init__(address, socket.SOCK_DGRAM)
        self._listens = address.scheme == "udpin"
        self._peer = None if self._listens else self._address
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
            self._peer = sender if self._listens else self._peer
        return data

    def write(self, data: bytes) -> None:
        try:
            if self._peer:
                self._socket.sendto(data, self._peer)
        except BlockingIOError:
            return
