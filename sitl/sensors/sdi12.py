"""An SDI-12 turbidity probe behind a USB adapter. It promises its values in 2 s, and has them sooner."""

from math import inf
from typing import Any

from sitl.sensors.base import Emulator, Measure

_READY_S = 0.5


class Sdi12Emulator(Emulator):
    name = "sdi12"
    quantity = "turbidity"
    interval_s = 1.0
    address = "0"

    def profile(self, port: object) -> dict[str, Any]:
        values = ["turbidity", "", "temperature"]
        return super().profile(port) | {"address": self.address, "values": values, "interval_s": self.interval_s}

    def power_cycle(self) -> None:
        super().power_cycle()
        self._ready_s, self._is_ready = inf, False

    def _speak(self, now: float, measure: Measure) -> bytes:
        *commands, self._inbox = self._inbox.split(b"!")
        answers = []
        if now >= self._ready_s:
            self._ready_s, self._is_ready, answers = inf, True, [""]
        for command in (each[-3:].decode("latin-1") for each in commands):
            self._ready_s = inf  # any command on the wire ends a measurement
            if command.endswith(f"{self.address}M"):
                self._ready_s, self._is_ready = now + _READY_S, False
                answers.append("0023")
            elif command.endswith(f"{self.address}I"):
                answers.append("14LEADLINETURB01100")
            elif command == f"{self.address}D0":
                answers.append(
                    f"{self._take(measure):+.3f}+12.1" if self._is_ready and self.fault != "bad-fields" else ""
                )
            elif command == f"{self.address}D1":
                answers.append("+17.5" * self._is_ready)
        return "".join(f"{self.address}{answer}\r\n" for answer in answers).encode()
