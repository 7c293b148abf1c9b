"""A socket and a pseudo-terminal in memory, for a daemon on the virtual clock."""

import errno
from pathlib import Path

from hardware.ports import Address
from sitl.virtual import VirtualPort


class WireEnd:
    """The daemon's end of one connection: a `hardware.ports.Port`."""

    def __init__(self) -> None:
        self.waiting, self.written, self.is_open = bytearray(), bytearray(), True

    def fileno(self) -> int:
        return 0

    def read(self) -> bytes:
        if not self.is_open:
            raise ConnectionResetError(errno.ECONNRESET, "closed by the other end")
        return _drain(self.waiting)

    def write(self, data: bytes) -> None:
        self.written += data

    def close(self) -> None:
        self.is_open = False


class Wire:
    """In place of the radio's `Socket`."""

    port = 5760
    """Only a name for the profile: nothing listens."""

    def __init__(self) -> None:
        self.client: WireEnd | None = None

    def connect(self, address: Address) -> WireEnd:
        if address != Address("tcp", "127.0.0.1", self.port):
            raise FileNotFoundError(errno.ENOENT, "nothing is there")
        self.hang_up()
        self.client = WireEnd()
        return self.client

    def accept(self) -> None:
        if self.client and not self.client.is_open:
            self.client = None

    def read(self, wait_s: float = 0.0) -> bytes:
        return _drain(self.client.written) if self.client else b""

    def write(self, data: bytes) -> None:
        if self.client:
            self.client.waiting += data

    def hang_up(self) -> None:
        if self.client:
            self.client.close()
        self.client = None

    def close(self) -> None:
        self.hang_up()


class Cable:
    """In place of a sensor's `Terminal`."""

    def __init__(self, link: Path) -> None:
        self.link, self.port = link, VirtualPort(str(link))

    @property
    def listening(self) -> bool:
        if not self.port.is_open:
            self.port.plugged = True  # a replugged device is back once the daemon has let go of the old one
        return self.port.is_open and self.port.plugged

    def replug(self) -> None:
        self.port.plugged = False

    def read(self) -> bytes:
        return _drain(self.port.written)

    def write(self, data: bytes) -> None:
        self.port.waiting += data


def _drain(buffer: bytearray) -> bytes:
    data = bytes(buffer)
    buffer.clear()
    return data
