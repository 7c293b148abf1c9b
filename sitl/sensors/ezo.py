"""An Atlas Scientific EZO conductivity circuit in water of 18 °C, and an oxygen circuit."""

from typing import Any

from sitl.sensors.base import Emulator, Measure

_WATER_C, _RISE_PER_C = 18.0, 0.0191
_ORDER = ("EC", "TDS", "S", "SG")


class EzoEmulator(Emulator):
    """`measure` gives conductivity at 25 °C. The layout and streaming survive a power cut; `T` does not."""

    name = "ezo"
    quantity = "conductivity"
    interval_s = 1.0
    calibrations = 2

    def __init__(self, seed: int = 0) -> None:
        super().__init__(seed)
        self.outputs = {"EC", *self._random.sample(_ORDER[1:], self._random.randrange(4))}
        self.streaming = False

    def profile(self, port: object) -> dict[str, Any]:
        return super().profile(port) | {"circuit": "conductivity", "water_temperature_c": _WATER_C}

    def power_cycle(self) -> None:
        super().power_cycle()
        self.compensation_c, self._greeting = 25.0, ["*RS", "*RE"]

    def _speak(self, now: float, measure: Measure) -> bytes:
        *commands, self._inbox = self._inbox.split(b"\r")
        lines, self._greeting = self._greeting, []
        for command in commands:
            lines += self.obey(command.decode("latin-1").upper().split(","), measure)
        if self.streaming and self._due(now):
            lines.append(self._line(measure))
        return "".join(f"{line}\r" for line in lines).encode()

    def obey(self, words: list[str], measure: Measure) -> list[str]:
        match words:
            case ["I"]:
                return ["?i,EC,2.16", "*OK"]
            case ["O", "?"]:
                return [",".join(["?,O", *(name for name in _ORDER if name in self.outputs)]), "*OK"]
            case ["CAL", "?"]:
                return [f"?CAL,{self.calibrations}", "*OK"]
            case ["K", "?"]:
                return ["?K,1.0", "*OK"]
            case ["R"]:
                return [self._line(measure), "*OK"]
            case ["O", name, "0" | "1" as state] if name in _ORDER:
                self.outputs = self.outputs | {name} if state == "1" else self.outputs - {name}
            case ["C", "0" | "1" as state]:
                self.streaming = state == "1"
            case ["T", degrees] if degrees.replace(".", "", 1).isdecimal():
                self.compensation_c = float(degrees)
            case _:
                return ["*ER"]
        return ["*OK"]

    def _line(self, measure: Measure) -> str:
        if self.fault == "bad-fields":
            return self._random.choice([",,", "1.2.3", "*ER", "1,2,3,4,5"])
        at_25 = max(0.0, self._take(measure) if "EC" in self.outputs else measure())
        shown = at_25 * (1 + _RISE_PER_C * (_WATER_C - 25)) / (1 + _RISE_PER_C * (self.compensation_c - 25))
        fields = {"EC": f"{shown:.2f}", "TDS": f"{shown * 0.54:.0f}", "S": f"{shown / 1600:.2f}", "SG": "1.000"}
        return ",".join(fields[name] for name in _ORDER if name in self.outputs) or "no output"


class OxygenEmulator(EzoEmulator):
    """`measure` gives the saturation in percent. It works out mg/L for 20 °C and fresh water, until it is told."""

    quantity = "oxygen"

    def profile(self, port: object) -> dict[str, Any]:
        return {"type": "ezo", "name": self.name, "port": str(port), "circuit": "oxygen"}

    def power_cycle(self) -> None:
        super().power_cycle()
        self.compensation_c, self.salinity_ppt = 20.0, 0.0

    def obey(self, words: list[str], measure: Measure) -> list[str]:
        match words:
            case ["I"]:
                return ["?i,D.O.,1.98", "*OK"]
            case ["O", "?"]:
                return ["?,O,%,mg", "*OK"]
            case ["S", amount, *unit]:
                self.salinity_ppt = float(amount) / (1 if unit == ["PPT"] else 1520)
                return ["*OK"]
        return super().obey(words, measure)

    def _line(self, measure: Measure) -> str:
        percent, celsius = self._take(measure), self.compensation_c
        saturated_mg_l = (14.62 - 0.3898 * celsius + 0.006969 * celsius**2 - 5.897e-5 * celsius**3) * (
            1 - 0.0058 * self.salinity_ppt
        )
        return f"{saturated_mg_l * percent / 100:.2f},{percent:.1f}"
