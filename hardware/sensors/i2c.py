"""A device on an I2C bus, as a port. What is written to it is one `transfer`, and the answer is then there to read."""

import errno
from typing import Any

from hardware.sensors.port import Port

_UNANSWERED = errno.EREMOTEIO, errno.ENXIO, errno.EIO, errno.ETIMEDOUT, errno.EAGAIN


def transfer(sent: bytes = b"", wanted: int = 0) -> bytes:
    """Writes some bytes, then reads so many."""
    return bytes([wanted]) + sent


def is_i2c(port: str) -> bool:
    return port.rpartition("/")[2].startswith("i2c-")


class _Bus:
    def __init__(self, path: str) -> None:
        import smbus2

        self._smbus, self._messages = smbus2.SMBus(), smbus2.i2c_msg
        self.close = self._smbus.close
        try:
            self._smbus.open(path)
        except OSError:
            self.close()
            raise

    def fileno(self) -> Any:
        return self._smbus.fd

    def exchange(self, device: int, sent: bytes, wanted: int) -> bytes:
        messages = [self._messages.write(device, sent)] if sent else []
        messages += [self._messages.read(device, wanted)] if wanted else []
        self._smbus.i2c_rdwr(*messages)
        return bytes(messages[-1]) if wanted else b""


class I2cPort(Port):
    """The kernel lets several share a bus. A transfer holds the caller for about 0.1 ms a byte."""

    is_watchable = False

    def __init__(self, address: str, device: int) -> None:
        super().__init__(address, 0)
        self._device, self._answer = device, b""

    def _connect(self) -> _Bus:
        return _Bus(self.address)

    def read(self) -> bytes:
        answer, self._answer = self._answer, b""
        return answer

    def write(self, data: bytes) -> None:
        if data and self._handle is not None:
            try:
                self._answer = self._handle.exchange(self._device, data[1:], data[0])
            except OSError as error:
                if error.errno not in _UNANSWERED:
                    self._lose()
