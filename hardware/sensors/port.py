"""One reader for every sensor: never blocks, and opens the port again when it is lost."""

import errno
import os
import termios
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

import serial
from serial.tools import list_ports

from hardware.sensors.sockets import SCHEMES, open_socket, place_of

_RETRY_S, _CHUNK, _MAX_READ = 0.5, 4096, 65536
_BREAK_S, _AFTER_BREAK_S = 0.01, 0.001


def explain(address: str, error: OSError) -> str:
    """Why a port will not open, and the mend."""
    if address.startswith(SCHEMES):
        whose = "this computer's" if address.startswith("udpin:") else "the device's"
        return f"{address} will not open ({error.strerror or error}); check the network, and that it is {whose} address"
    if error.errno in (errno.ENOENT, errno.ENODEV, errno.ENXIO):
        return f"{address} is not there; plug the device in, or find its port with `leadline init`"
    if error.errno in (errno.EACCES, errno.EPERM):
        group = "i2c" if "i2c" in address else "dialout"
        return f"{address} is not permitted to this user; run `sudo usermod -aG {group} $USER` and log in again"
    if error.errno in (errno.EBUSY, errno.EAGAIN):
        return f"{address} is in use; stop the program that has it open"
    return f"{address} will not open ({error}); check that it names a serial port, and the baud rate"


def _usb_identity(device: Any) -> tuple[object, ...] | None:
    """Cheap adapters have no serial number, and are known by the socket that they are in."""
    if device.vid is None:
        return None
    interface = (device.location or "").partition(":")[2]
    return (device.vid, device.pid, device.serial_number or device.location, interface)


class Port:
    """A serial device, `tcp://HOST:PORT`, `udp://HOST:PORT` for a bridge, or `udpin://HOST:PORT` to listen."""

    is_watchable = True
    """Its `fileno()` becomes readable only when there is something to read."""
    neighbours = 0
    """Other sensors on the same wire."""

    def __init__(self, address: str, baud: int, parity: str = "N", stop_bits: int = 1) -> None:
        self.address = address
        self.problem: str | None = None
        self._line = {"baudrate": baud, "parity": parity, "stopbits": stop_bits}
        self._handle: Any = None
        self._identity: tuple[object, ...] | None = None
        self._peer: tuple[str, int] | None = None
        self._retry_s: float | None = float("-inf")

    def fileno(self) -> int | None:
        return None if self._handle is None else int(self._handle.fileno())

    def open(self) -> bool:
        """False, with `problem` set, where it will not."""
        if self._handle is None:
            try:
                self._handle = self._connect()
            except (OSError, ValueError, termios.error) as error:
                self.problem = explain(self.address, error if isinstance(error, OSError) else OSError(str(error)))
                return False
        if not self.address.startswith("tcp://"):  # which has only begun to connect
            self.problem = None
        return True

    def keep_open(self, now: float) -> bool:
        """True when the port has just been opened. A caller always sees `fileno()` go to None in between."""
        if self._handle is not None:
            return False
        due = self._retry_s is not None and now >= self._retry_s
        if due or self._retry_s is None:
            self._retry_s = now + _RETRY_S
        return due and self.open()

    def _connect(self) -> Any:
        if not self.address.startswith(SCHEMES):
            return self._open_serial()
        self._peer = self._peer or place_of(self.address)
        return open_socket(self.address, self._peer)

    def _open_serial(self) -> Any:
        path = os.path.realpath(self.address)
        if self._identity is not None:
            same = [each.device for each in list_ports.comports() if _usb_identity(each) == self._identity]
            if same and path not in same:
                path = same[0]
            elif not same and Path(path).exists() and path == self.address:
                # Names such as ttyUSB0 are handed out again: this may be the autopilot by now.
                raise FileNotFoundError(errno.ENOENT, "another device has its name")
        handle = serial.Serial(path, timeout=0, exclusive=True, **self._line)
        if self._identity is None:
            self._identity = next((_usb_identity(each) for each in list_ports.comports() if each.device == path), None)
        return handle

    def may_speak(self, now: float, *, is_waiting: bool) -> bool:
        """On a shared wire, one sensor at a time asks and waits for its answer."""
        return True

    def wake(self) -> None:
        """A break and a "U", from which a Ping learns the baud rate."""
        if isinstance(self._handle, serial.Serial):
            with suppress(OSError):
                self._handle.break_condition = True
                time.sleep(_BREAK_S)
                self._handle.break_condition = False
                time.sleep(_AFTER_BREAK_S)
            self.write(b"U")
        elif self._handle is not None and self.address.startswith("udp://"):
            with suppress(OSError):
                self._handle.send(b"")  # which is how the bridge of BlueOS is asked for them

    def read(self) -> bytes:
        data = b""
        while self._handle is not None and len(data) < _MAX_READ:
            try:
                chunk = os.read(self._handle.fileno(), _CHUNK)
            except OSError as error:
                self._fail(error)
                break
            if not chunk:
                if self.address.startswith("tcp://"):
                    self._lose()
                # With no minimum count set, an idle terminal and an unplugged one both read as empty.
                if not data and isinstance(self._handle, serial.Serial) and not os.isatty(self._handle.fileno()):
                    self._lose()
                break
            data, self.problem = data + chunk, None
        return data

    def write(self, data: bytes) -> None:
        """What does not fit is dropped: every request is repeated when it gets no answer."""
        if data and self._handle is not None and not self.address.startswith("udpin://"):
            try:
                os.write(self._handle.fileno(), data)
            except OSError as error:
                self._fail(error)

    def _fail(self, error: OSError) -> None:
        is_unheard = isinstance(error, ConnectionRefusedError) and self.address.startswith("udp://")
        if not (isinstance(error, BlockingIOError) or is_unheard):
            self._lose()

    def _lose(self) -> None:
        self.close()
        self.problem = f"{self.address} has gone; check the {'network' if '://' in self.address else 'cable'}"

    def close(self) -> None:
        handle, self._handle, self._retry_s = self._handle, None, None
        if handle is not None:
            with suppress(OSError, termios.error):
                if isinstance(handle, serial.Serial):
                    handle.reset_output_buffer()  # or closing waits for unsent bytes
            with suppress(OSError):
                handle.close()
