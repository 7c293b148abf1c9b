"""A methane sensor that prints a line of text five times a second."""

from typing import Any

from sitl.sensors.base import Emulator, Measure


class GasEmulator(Emulator):
    name = "gas"
    quantity = "methane"
    interval_s = 0.2

    def profile(self, port: object) -> dict[str, Any]:
        lines = {"type": "ascii", "pattern": r"^CH4 (?P<methane>\S*) ppm$", "interval_s": self.interval_s}
        return super().profile(port) | lines

    def _speak(self, now: float, measure: Measure) -> bytes:
        if not self._due(now):
            return b""
        value = "----" if self.fault == "bad-fields" else f"{self._take(measure):.3f}"
        return f"CH4 {value} ppm\r\n".encode()
