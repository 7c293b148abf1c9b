"""Any instrument that prints lines of text."""

import re
from collections.abc import Mapping
from math import inf, isfinite

from hardware.sensors.decoder import MAX_LINE, LineDecoder, number
from hardware.sensors.reading import Reading


class AsciiDecoder(LineDecoder):
    """Each named group of `pattern` is a quantity. `request` is sent every `interval_s`, where it needs asking."""

    def __init__(
        self, pattern: str, scales: Mapping[str, float] | None = None, request: bytes = b"", interval_s: float = 1.0
    ) -> None:
        super().__init__()
        self._pattern, self._scales = re.compile(pattern), scales or {}
        self._request, self._interval_s, self._asked_s = request, interval_s, -inf
        self.keep_alive = b"" if request and interval_s < 8 else self.keep_alive

    def poll(self, now: float) -> bytes:
        if now - self._asked_s < self._interval_s:
            return b""
        self._asked_s = now
        return self._request

    def decode(self, line: str) -> list[Reading]:
        # With no checksum, a control character is the only sign of line noise.
        if len(line) > MAX_LINE or re.search(r"[\x00\x01\x04-\x08\x0e-\x1f]", line):
            return []
        try:
            text = line.encode("latin-1").decode()
        except UnicodeDecodeError:
            text = line
        if not (match := self._pattern.search(text)):
            return []
        self.frames += 1
        values = {name: number((found or "").replace(",", ".")) for name, found in match.groupdict().items()}
        scaled = {name: value * self._scales.get(name, 1.0) for name, value in values.items() if value is not None}
        return [Reading(name, value) for name, value in scaled.items() if isfinite(value)]
