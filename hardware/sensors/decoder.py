"""What the decoders share. They do no I/O: bytes go in, readings and the bytes to send come out."""

import re
from abc import ABC, abstractmethod

from hardware.sensors.reading import Reading

MAX_LINE = 512
_LINE_END = re.compile(rb"[\r\n]")
_NUMBER = re.compile(r"[-+]?(?:[0-9]{1,15}(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]{1,2})?")


def number(text: str) -> float | None:
    """A plain finite number. `float` alone would also take "nan", "inf" and "1_0"."""
    return float(text) if _NUMBER.fullmatch(text.strip(" \t")) else None


class Decoder(ABC):
    keep_alive = b""
    """Harmless to the device. A serial bridge sends only to those that have spoken to it lately."""
    is_waiting = False
    """For an answer, and so needs a shared wire to itself."""
    round_s = 0.0
    """How long it may take to ask for all of its values once."""

    def __init__(self) -> None:
        self.buffer = b""
        self.frames = 0
        """Messages understood, with or without a value: tells a lost bottom from a wrong baud rate."""
        self.complaint: str | None = None
        """Why there are no readings, where the device has said."""

    @abstractmethod
    def feed(self, data: bytes) -> list[Reading]:
        """Takes any bytes, cut anywhere."""

    def poll(self, now: float) -> bytes:
        """What to send to the device now."""
        return b""

    def tell(self, reading: Reading) -> None:  # noqa: B027
        """Another sensor's reading, for a device that compensates by itself."""

    def cautions(self) -> dict[str, str]:
        """What makes its readings doubtful, each with the mend."""
        return {}

    def restart(self) -> None:
        """The port was opened anew."""
        self.buffer = b""


class LineDecoder(Decoder):
    """Lines ended by CR, LF or both."""

    keep_alive = b"\r\n"

    def feed(self, data: bytes) -> list[Reading]:
        *lines, rest = _LINE_END.split(self.buffer + data)
        # One byte over the limit is kept, so that the tail of an endless line is not taken for a line.
        self.buffer = rest[-MAX_LINE - 1 :]
        readings = []
        for line in lines:
            if line:
                readings += self.decode(line[-MAX_LINE - 1 :].decode("latin-1"))
        return readings

    @abstractmethod
    def decode(self, line: str) -> list[Reading]: ...
