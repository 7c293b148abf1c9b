"""Probes that speak only when asked by their address: on Modbus, SDI-12 and I2C. Nothing is written to them."""

import re
import struct
from collections.abc import Callable, Iterator

from agent.setup.discovery.device import Verdict
from agent.setup.discovery.signs import ezo_verdict
from hardware.sensors import aquatroll, exo, ezo, i2c_chips
from hardware.sensors.i2c import transfer
from hardware.sensors.modbus import Request

Ask = Callable[[bytes, Callable[[bytes], object]], bytes]
"""Sends something, and gives what comes back: until that is enough, or for a short while."""
_UNITS, _SDI12_ADDRESSES = range(1, 9), "0123456789"
_ANYTHING = Request(0, 1)


def modbus_probes(ask: Ask) -> Iterator[Verdict]:
    def registers(unit: int, request: Request) -> tuple[int, ...] | None:
        """Empty for a refusal."""
        heard = ask(request.frame(unit), lambda data: any(request.answers(unit, data)))
        for answer, _ in request.answers(unit, heard):
            return () if answer[1] & 0x80 else struct.unpack(f">{request.registers}H", answer[3:-2])
        return None

    for unit in (_UNITS[0], *_UNITS):  # a sleeping Aqua TROLL is only woken by the first question
        if registers(unit, _ANYTHING) is None:
            continue
        facts = {"unit": str(unit)}
        codes = registers(unit, exo.MODBUS_CODES) or ()
        if registers(unit, aquatroll.CONDUCTIVITY_SENSOR) == (aquatroll.CONDUCTIVITY_SENSOR_ID,):
            yield "aquatroll", f"In-Situ Aqua TROLL 400 at unit {unit}", facts
        elif max(codes, default=0) < 256 and len(measures := exo.quantities_of(codes)) > 1:
            yield "exo", f"YSI EXO at unit {unit}", facts | {"adapter": "modbus", "measures": " ".join(measures)}
        else:
            yield "modbus", f"Modbus RTU device at unit {unit}", facts


def exo_on_dcp(ask: Ask) -> Iterator[Verdict]:
    def measures(heard: bytes) -> list[str]:
        lines = re.split(r"[\r\n]", heard.decode("latin-1"))[:-1]
        return max((exo.quantities_of(exo.codes_in(line)) for line in lines), key=len, default=[])

    ask(b"\r", lambda heard: False)
    if len(found := measures(ask(b"para\r", measures))) > 1:
        yield "exo", "YSI EXO on a DCP adapter", {"measures": " ".join(found)}


def sdi12_probes(ask: Ask) -> Iterator[Verdict]:
    for address in _SDI12_ADDRESSES:
        identity = re.compile(rf"(?:^|[\n!\0]){address}1\d([ -~]{{8}})([ -~]{{6}})[ -~]*\r".encode())
        if found := identity.search(ask(f"{address}I!".encode(), identity.search)):
            maker, model = (part.decode().strip() for part in found.groups())
            yield "sdi12", f"SDI-12 probe at address {address}: {maker} {model}", {"address": address}


def i2c_probes(ask_at: Callable[[int, bytes, float], bytes]) -> Iterator[Verdict]:
    """`ask_at` takes a device's address, a transfer, and how long to wait after it."""
    for address in ezo.I2C_ADDRESSES.values():
        if ask_at(address, transfer(wanted=1), 0.0):
            ask_at(address, transfer(b"i"), 0.4)
            decoder = ezo.EzoDecoder()
            decoder.decode(ezo.i2c_text(ask_at(address, transfer(wanted=ezo.I2C_ANSWER_BYTES), 0.0)))
            if decoder.circuit:
                kind, about, facts = ezo_verdict(decoder.circuit)
                yield kind, about, facts | {"address": str(address)}
    for address, words, is_it, verdict in (
        (i2c_chips.CELSIUS_ADDRESS, 8, i2c_chips.is_celsius, ("celsius", "Blue Robotics Celsius thermometer")),
        (i2c_chips.BAR30_ADDRESS, 7, i2c_chips.is_bar30, ("bar30", "Blue Robotics Bar30 pressure sensor")),
    ):
        prom = [ask_at(address, transfer(bytes([i2c_chips.PROM + 2 * word]), 2), 0.0) for word in range(words)]
        if is_it([*map(int.from_bytes, prom)]):
            yield *verdict, {}
