"""A fluorometer that prints a line of text twice a second."""

from typing import Any

from sitl.sensors.base import Emulator, Measure


class AsciiEmulator(Emulator):
    name = "ascii"
    quantity = "chlorophyll"
    interval_s = 0.5

    def profile(self, port: object) -> dict[str, Any]:
        return super().profile(port) | {"pattern": r"^CHL=(?P<chlorophyll>\S*) ug/L T=(?P<temperature>\S*) C$"}

    def _speak(self, now: float, measure: Measure) -> bytes:
        if not self._due(now):
            return b""
        value = self._random.choice(["", "---", "nan"]) if self.fault == "bad-fields" else f"{self._take(measure):.4f}"
        return f"CHL={value} ug/L T=17.5 C\r\n".encode()
