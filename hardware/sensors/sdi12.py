"""An SDI-12 probe behind a USB adapter, which passes its commands and answers as plain text."""

import re
from collections.abc import Mapping, Sequence
from math import inf

from hardware.sensors.decoder import LineDecoder, number
from hardware.sensors.reading import Reading

_ANSWER_S, _MOST_PAGES = 1.0, 10
_VALUE = r"[-+](?:\d+\.?\d*|\.\d+)"
_NO_READING = (-9999.0, -9990.0, -999.0, 9999999.0, -9999999.0)


class Sdi12Decoder(LineDecoder):
    """Asks it to measure, waits for as long as it says, and fetches the values. `quantities` names them in order."""

    keep_alive = b""

    def __init__(
        self, address: str, quantities: Sequence[str], scales: Mapping[str, float], command: str, interval_s: float
    ) -> None:
        super().__init__()
        self._address, self._quantities, self._scales = address, quantities, scales
        self._command, self._interval_s = command, interval_s
        self.restart()

    def restart(self) -> None:
        super().restart()
        self.is_waiting, self._began_s, self._due_s = False, -inf, -inf
        self._count, self._page, self._values = 0, -1, list[float]()
        self._wait_s: float | None = None
        """Set by an answer: how long until the next page is asked for."""
        self._is_measuring = False

    def poll(self, now: float) -> bytes:
        if self._wait_s is not None:
            self._due_s, self._wait_s, self._is_measuring = now + self._wait_s, None, True
        if self.is_waiting and now < self._due_s:
            return b""
        if self.is_waiting and self._is_measuring:
            self._page, self._is_measuring, self._due_s = self._page + 1, False, now + _ANSWER_S
            return f"{self._address}D{self._page}!".encode()
        if self.is_waiting or now - self._began_s < self._interval_s:
            self.is_waiting = False
            return b""
        self.restart()
        self.is_waiting, self._began_s, self._due_s = True, now, now + _ANSWER_S
        return f"{self._address}{self._command}!".encode()

    def decode(self, line: str) -> list[Reading]:
        line = line.rpartition("!")[2].strip("\0 ")  # some adapters echo the command
        if not (self.is_waiting and line.startswith(self._address)):
            return []
        answer = line[1:]
        if not self._count and (promise := re.fullmatch(r"(\d{3})(\d)", answer)):
            self.frames, self._count = self.frames + 1, int(promise[2])
            self._wait_s, self.round_s = float(promise[1]), float(promise[1]) + _ANSWER_S
            if self._count < len(self._quantities):
                self.is_waiting, self._wait_s = False, None
                self.complaint = f"it gives {self._count} values, and the profile names {len(self._quantities)}"
        elif self._count and self._page < 0 and not answer:  # it is ready early
            self._wait_s = 0.0
        elif self._page >= 0 and re.fullmatch(f"({_VALUE})+", answer):
            self.frames += 1
            self._values += [number(text) or 0.0 for text in re.findall(_VALUE, answer)]
            if len(self._values) < self._count and self._page + 1 < _MOST_PAGES:
                self._wait_s = 0.0
            else:
                self.is_waiting = False
                return self._readings() if len(self._values) == self._count else []
        return []

    def _readings(self) -> list[Reading]:
        self.complaint = None
        return [
            Reading(name, value * self._scales.get(name, 1.0), detail={"invalid": True} if value in _NO_READING else {})
            for name, value in zip(self._quantities, self._values, strict=False)
            if name
        ]
