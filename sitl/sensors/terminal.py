"""A serial port for an emulated sensor."""

import fcntl
import os
import select
import struct
import termios
import tty
from contextlib import suppress
from pathlib import Path

_MAX_BACKLOG = 1 << 20


class Terminal:
    """A raw pseudo-terminal behind a symlink. As on a wire, what is sent while nobody listens is lost."""

    def __init__(self, link: Path) -> None:
        self.link = link
        self._master = -1
        self.replug()

    def replug(self) -> None:
        """The old device hangs up, and the link leads to a new one of another name."""
        master, slave = os.openpty()
        tty.setraw(slave)
        self.device = os.ttyname(slave)
        os.close(slave)
        os.set_blocking(master, False)
        # Packet mode reports the flush with which a serial library finishes opening the port.
        fcntl.ioctl(master, termios.TIOCPKT, struct.pack("i", 1))
        self.close()
        self._master, self._ready, self._received, self._backlog = master, False, b"", b""
        self.link.symlink_to(self.device)

    def _pump(self) -> None:
        while True:
            try:
                packet = os.read(self._master, 4096)
            except BlockingIOError:
                break
            except OSError:  # nobody has the other end open
                self._ready, self._backlog = False, b""
                break
            if packet[0] == termios.TIOCPKT_DATA or packet[0] & termios.TIOCPKT_FLUSHREAD:
                self._ready = True
            self._received += packet[1:]
        if self._backlog:
            with suppress(OSError):
                self._backlog = self._backlog[os.write(self._master, self._backlog) :]

    @property
    def listening(self) -> bool:
        """Whether a program has the port open, and so will get what is written."""
        self._pump()
        return self._ready

    def read(self) -> bytes:
        self._pump()
        data, self._received = self._received, b""
        return data

    def write(self, data: bytes) -> None:
        if data and self.listening and len(self._backlog) < _MAX_BACKLOG:
            self._backlog += data
            self._pump()

    def unread(self) -> int:
        if not self.listening:
            return 0
        slave = os.open(self.device, os.O_RDONLY | os.O_NOCTTY | os.O_NONBLOCK)
        try:
            watch = select.poll()
            watch.register(slave)
            watch.poll(0)  # makes the kernel deliver what is still on its way
            waiting: int = struct.unpack("i", fcntl.ioctl(slave, termios.FIONREAD, bytes(4)))[0]
        finally:
            os.close(slave)
        return waiting + len(self._backlog)

    def close(self) -> None:
        self.link.unlink(missing_ok=True)
        if self._master >= 0:
            os.close(self._master)
            self._master = -1
