"""Atlas Scientific EZO circuits, in UART mode or on I2C."""

from collections.abc import Sequence
from math import inf
from typing import Any

from hardware.sensors.decoder import LineDecoder, number
from hardware.sensors.i2c import transfer
from hardware.sensors.reading import Reading

CIRCUITS = {"EC": "conductivity", "RTD": "temperature", "PH": "ph", "DO": "oxygen", "ORP": "orp"}
# In the order of the data, which is not always the order in which the circuit lists them.
_OUTPUTS = {
    "conductivity": {"EC": "conductivity", "TDS": "tds", "S": "salinity", "SG": "specific_gravity"},
    "oxygen": {"MG": "oxygen", "%": "oxygen_saturation"},
}
I2C_ADDRESSES = {"oxygen": 97, "orp": 98, "ph": 99, "conductivity": 100, "temperature": 102}
I2C_ANSWER_BYTES, I2C_DONE, _I2C_BUSY, _I2C_READING_S = 41, 1, 254, 0.6
_I2C_TELL_EVERY = 10
_NO_PROBE = -1023.0
_COMMAND_GAP_S, _SET_UP_AFTER_S = 0.4, 3.0


class EzoDecoder(LineDecoder):
    """Asks the circuit what it is and how its output is laid out, then lets it stream.

    A conductivity circuit is held at `T,25`, where it compensates nothing. That is also its state after a power
    cut, so its output always means the same. With no `circuit`, the decoder takes the device's word for it.
    """

    keep_alive = b"i\r"

    def __init__(
        self,
        circuit: str | None = None,
        temperature_c: float | None = None,
        salinity_psu: float = 0.0,
        cell_constant: float | None = None,
    ) -> None:
        """The temperature and the salinity hold until another sensor tells of them."""
        super().__init__()
        self.circuit = self._expected = circuit
        self._layout: Sequence[str] | None = None if circuit in (None, *_OUTPUTS) else [str(circuit)]
        self._scale = "C"
        self._wanted: dict[str, str] = {}
        if temperature_c is not None:
            self.tell(Reading("temperature", temperature_c))
        if circuit == "oxygen":
            self._wanted["S"] = f"{salinity_psu:g},ppt"
        self._cell_constant, self._told = cell_constant, dict[str, float | None]()
        self.restart()

    def restart(self) -> None:
        super().restart()
        self._commands = self._set_up()
        self._sent: dict[str, str] = {}
        self._sent_s = self._heard_s = -inf
        self._heard, self._is_new = False, True

    def _set_up(self) -> list[str]:
        own = {"conductivity": ["T,25", "O,?"], "oxygen": ["O,?"], "temperature": ["S,?"]}
        questions = ["Cal,?", "K,?"] if self.circuit == "conductivity" else ["Cal,?"]
        return ["", *own.get(self.circuit or "", []), "i", "C,1", *questions]  # the first only wakes a sleeping circuit

    def cautions(self) -> dict[str, str]:
        found, constant = {}, self._told.get("K")
        if self._told.get("CAL") == 0 and self.circuit != "temperature":
            found["it has never been calibrated"] = "calibrate it as its maker says"
        if constant and self._cell_constant and constant != self._cell_constant:
            found[f"it is set for a probe of K {constant:g}"] = f"send it K,{self._cell_constant:g} and calibrate it"
        if self.circuit == "oxygen" and "T" not in self._wanted:
            found["it takes the water to be at 20 °C"] = "set water_temperature_c, or add a thermometer"
        return found

    def tell(self, reading: Reading) -> None:
        if reading.quantity == "temperature" and self.circuit in ("ph", "oxygen") and -5 < reading.value < 60:
            self._wanted["T"] = f"{reading.value:.1f}"
        elif reading.quantity == "conductivity" and self.circuit == "oxygen" and 0 < reading.value < 1e5:
            self._wanted["S"] = f"{round(reading.value, -2):.0f}"

    def poll(self, now: float) -> bytes:
        if self._heard:
            self._heard, self._heard_s = False, now
        if not self._commands and now - max(self._heard_s, self._sent_s) >= _SET_UP_AFTER_S:
            self._commands, self._sent = self._set_up(), {}
        # Seldom, since a command can cost a reading; but at once where the circuit has not been told at all.
        if not self._commands and (now - self._sent_s >= 2.0 or self._wanted.keys() - self._sent.keys()):
            due = {name: value for name, value in self._wanted.items() if self._sent.get(name) != value}
            self._commands = [f"{name},{value}" for name, value in due.items()]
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
            self._commands, self._sent, self._is_new = self._set_up(), {}, True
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
        elif name in ("CAL", "K") and rest:
            self._told[name] = number(rest[0])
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
        is_untold = self._wanted.keys() - self._sent.keys() or any(each[:2] in ("T,", "S,") for each in self._commands)
        detail = {"invalid": True} if self.circuit == "oxygen" and is_untold and self._is_new else {}
        self._is_new = bool(detail)
        return [Reading(quantity, value, detail=detail) for quantity, value in zip(layout, values, strict=True)]


class EzoI2cDecoder(EzoDecoder):
    """On I2C a circuit does not stream: it is asked for each reading, and then whether it has finished."""

    keep_alive = b""
    round_s = 2.0

    def __init__(self, interval_s: float, *settings: Any) -> None:
        self._interval_s, self._rounds = interval_s, 0
        super().__init__(*settings)

    def restart(self) -> None:
        super().restart()
        self._fetch_s, self._read_s, self._asked_s = inf, -inf, -inf

    def _set_up(self) -> list[str]:
        return [command for command in super()._set_up() if command not in ("", "C,1")]

    def poll(self, now: float) -> bytes:
        if self._fetch_s < inf and now - self._asked_s < _SET_UP_AFTER_S:
            if now < self._fetch_s:
                return b""
            self._fetch_s = now + _COMMAND_GAP_S / 4
            return transfer(wanted=I2C_ANSWER_BYTES)
        if self._fetch_s < inf:
            self.restart()
        self._heard = True  # only an unanswered question sets it up again
        command, wait_s = super().poll(now).strip(), _COMMAND_GAP_S
        if not command and (self._commands or now - self._read_s < self._interval_s):
            return b""
        if not command:
            command, wait_s, self._read_s = b"R", _I2C_READING_S, now
            self._rounds += 1
            if not self._rounds % _I2C_TELL_EVERY:  # it says nothing of a power cut, which makes it forget
                self._sent = {}
        self._asked_s, self._fetch_s = now, now + wait_s
        return transfer(command)

    def feed(self, data: bytes) -> list[Reading]:
        if data[0] == _I2C_BUSY:
            return []
        self._fetch_s = inf
        return self.decode(i2c_text(data) or "*OK") if data[0] == I2C_DONE else []


def i2c_text(answer: bytes) -> str:
    """A Raspberry Pi can set the top bit of these bytes by mistake."""
    return bytes(byte & 0x7F for byte in answer[1:]).partition(b"\0")[0].decode()
