"""Atlas Scientific EZO circuits in UART mode."""

from collections.abc import Sequence
from math import inf

from hardware.sensors.decoder import LineDecoder, number
from hardware.sensors.reading import Reading

CIRCUITS = {"EC": "conductivity", "RTD": "temperature", "PH": "ph", "DO": "oxygen", "ORP": "orp"}
# In the order of the data, which is not always the order in which the circuit lists them.
_OUTPUTS = {
    "conductivity": {"EC": "conductivity", "TDS": "tds", "S": "salinity", "SG": "specific_gravity"},
    "oxygen": {"MG": "oxygen", "%": "oxygen_saturation"},
}
_NO_PROBE = -1023.0
_COMMAND_GAP_S, _SET_UP_AFTER_S = 0.4, 3.0


class EzoDecoder(LineDecoder):
    """Asks the circuit what it is and how its output is laid out, then lets it stream.

    A conductivity circuit is held at `T,25`, where it compensates nothing. That is also its state after a power
    cut, so its output always means the same. With no `circuit`, the decoder takes the device's word for it.
    """

    def __init__(self, circuit: str | None = None) -> None:
        super().__init__()
        self.circuit = self._expected = circuit
        self._layout: Sequence[str] | None = None if circuit in (None, *_OUTPUTS) else [str(circuit)]
        self._scale = "C"
        self._wanted: dict[str, float] = {}
        self.restart()

    def restart(self) -> None:
        super().restart()
        self._commands = self._set_up()
        self._sent: dict[str, float] = {}
        self._sent_s = self._heard_s = -inf
        self._heard = False

    def _set_up(self) -> list[str]:
        own = {"conductivity": ["T,25", "O,?"], "oxygen": ["O,?"], "temperature": ["S,?"]}
        return ["", *own.get(self.circuit or "", []), "i", "C,1"]  # the first only wakes a sleeping circuit

    def tell(self, reading: Reading) -> None:
        if reading.quantity == "temperature" and self.circuit in ("ph", "oxygen") and -5 < reading.value < 60:
            self._wanted["T"] = round(reading.value, 1)
        elif reading.quantity == "conductivity" and self.circuit == "oxygen" and 0 < reading.value < 1e5:
            self._wanted["S"] = round(reading.value, -2)

    def poll(self, now: float) -> bytes:
        if self._heard:
            self._heard, self._heard_s = False, now
        if not self._commands and now - max(self._heard_s, self._sent_s) >= _SET_UP_AFTER_S:
            self._commands, self._sent = self._set_up(), {}
        if not self._commands and now - self._sent_s >= 2.0:  # seldom: a command can cost a reading
            due = {name: value for name, value in self._wanted.items() if self._sent.get(name) != value}
            self._commands = [f"{name},{value:g}" for name, value in due.items()]
            self._sent |= due
        if not self._commands or now - self._sent_s < _COMMAND_GAP_S:
            return b""
        self._sent_s = now
        return self._commands.pop(0).encode() + b"\r"

    def decode(self, line: str) -> list[Reading]:
        words = line.upper().strip().split(",")
        values = [value for value in map(number, words) if value is not None]
        if len(values) == len(words):
            self.frames += 1
            return self._readings(values)
        if words[0] in ("*RS", "*RE"):
            self._commands, self._sent = self._set_up(), {}
        elif words[0].startswith("?"):
            self._answer([word for word in (words[0][1:], *words[1:]) if word] or [""])
        elif words[0] in ("*UV", "*OV"):
            self.complaint = f"its supply voltage is too {'low' if words[0] == '*UV' else 'high'}"
        elif words[0] not in ("*OK", "*ER", "*WA", "NO OUTPUT"):
            return []
        self.frames += 1
        return []

    def _answer(self, words: list[str]) -> None:
        name, *rest = words
        if name == "I" and rest and (found := CIRCUITS.get(rest[0].replace(".", ""))):
            if self._expected is None and found != self.circuit:
                self.circuit, self._layout = found, None if found in _OUTPUTS else [found]
            self.circuit = found
            if self._expected not in (None, found):
                self.complaint = f'this circuit measures {found}, not {self._expected}; set circuit = "{found}"'
        elif name == "S" and rest in (["C"], ["K"], ["F"]):
            self._scale = rest[0]
        elif name == "O":
            if self.circuit is None:
                self.circuit = "oxygen" if {"MG", "%"} & set(rest) else "conductivity"
            outputs = _OUTPUTS.get(self.circuit, {})
            if outputs:
                self._layout = [quantity for key, quantity in outputs.items() if key in rest]
                if self.circuit not in self._layout and "O,?" not in self._commands:
                    self._commands += [f"O,{next(iter(outputs))},1", "O,?"]

    def _readings(self, values: list[float]) -> list[Reading]:
        layout = self._layout
        if layout is None and len(values) == 4 and self._expected is None:
            layout = list(_OUTPUTS["conductivity"].values())
        if layout is None or len(layout) != len(values) or self._expected not in (None, self.circuit):
            return []
        self._heard, self.complaint = self.circuit is None or self.circuit in layout, None
        if self.circuit == "temperature":
            if values[0] == _NO_PROBE:
                self.complaint = "no probe is plugged into the circuit"
                return []
            values = [{"C": values[0], "K": values[0] - 273.15, "F": (values[0] - 32) / 1.8}[self._scale]]
        return [Reading(quantity, value) for quantity, value in zip(layout, values, strict=True)]
