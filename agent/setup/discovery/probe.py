"""What is on a port. It only listens and asks: no setting of any device is changed."""

import os
import struct
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from dataclasses import replace
from pathlib import Path

from serial.tools import list_ports

from agent.setup.discovery import buses
from agent.setup.discovery.device import Device, Verdict
from agent.setup.discovery.signs import autopilot_in, last_guess, recognise, sentence_kinds
from hardware.link import make_codec, pack, unpack
from hardware.mav import COMPANION, mav
from hardware.ports import Address
from hardware.sensors import ping, s500
from hardware.sensors.i2c import I2cPort, is_i2c
from hardware.sensors.nmea import DEEPER_START, NmeaDecoder
from hardware.sensors.port import Port
from hardware.sensors.rangefinder import MESSAGE_IDS
from hardware.sensors.sockets import SCHEMES

BAUDS = (115200, 9600, 57600, 4800, 38400, 921600, 19200, 230400)
STABLE_NAMES, SOCKET_NAMES = Path("/dev/serial/by-id"), Path("/dev/serial/by-path")
_PI_UART, _PI_5_UART, _PI_5_DEBUG = Path("/dev/serial0"), Path("/dev/ttyAMA0"), "ttyAMA10"
_MODBUS_LINES = (9600, "N"), (19200, "E"), (9600, "E"), (19200, "N")
_MOST_BYTES = 1 << 16
_GLANCE_S = 0.05


def stable_name(port: str) -> str:
    """The name that survives a reboot and a replug, where there is one.

    Adapters with no serial number, such as a CH340, all have one name by id. They are known by their socket.
    """
    if port.startswith(SCHEMES):
        return port
    device = os.path.realpath(port)
    is_nameless = any(each.device == device and each.vid and not each.serial_number for each in list_ports.comports())
    links = sorted((SOCKET_NAMES if is_nameless else STABLE_NAMES).glob("*"))
    names = [link for link in (*links, _PI_UART) if os.path.realpath(link) == device]
    return str(names[0]) if names else str(Path(port).absolute())


def serial_ports() -> list[str]:
    """USB adapters, and the UART on a Raspberry Pi's header. A PC's own ports are often a console, so must be named."""
    found = sorted(each.device for each in list_ports.comports() if each.vid is not None)
    header = _PI_5_UART if _PI_UART.resolve().name == _PI_5_DEBUG else _PI_UART
    return found + [str(header)] * header.exists()


def _questions(baud: int, address: str) -> Iterator[bytes]:
    if baud == 115200:  # an S500 is told from a Ping by the size of its answer to the first
        wanted = s500.PROCESSOR_TEMPERATURE, ping.DEVICE_INFORMATION
        yield b"".join(ping.frame(ping.GENERAL_REQUEST, struct.pack("<H", each)) for each in wanted)
    if baud == 9600 or address.startswith(SCHEMES):
        yield from (b"\r", b"i\r")  # the first only clears an EZO's line, or wakes it
    if baud != 9600:
        yield _heartbeat()  # PX4 starts MAVLink on USB only once it hears some


def _heartbeat() -> bytes:
    message = mav.MAVLink_heartbeat_message(mav.MAV_TYPE_ONBOARD_CONTROLLER, mav.MAV_AUTOPILOT_INVALID, 0, 0, 0, 3)
    return pack(make_codec(1, COMPANION), message) * 3


def _listen(read: Callable[[], bytes], seconds: float, enough: Callable[[bytes], object]) -> bytes:
    heard, until_s = b"", time.monotonic() + seconds
    while time.monotonic() < until_s and len(heard) < _MOST_BYTES:
        time.sleep(min(_GLANCE_S, seconds))
        if data := read():
            heard += data
            if enough(heard):
                break
    return heard


def _looked_at_again(
    device: Device, heard: bytes, read: Callable[[], bytes], write: Callable[[bytes], None], wait_s: float
) -> Device:
    """An autopilot is asked for its rangefinder, and other vehicles get the time to be heard."""
    if device.kind != "autopilot":
        return device
    system, wanted = int(device.facts["system"]), MESSAGE_IDS["DISTANCE_SENSOR"]
    request = mav.MAVLink_command_long_message(system, 1, mav.MAV_CMD_REQUEST_MESSAGE, 0, wanted, 0, 0, 0, 0, 0, 0)
    write(pack(make_codec(system, COMPANION), request))
    _, about, facts = autopilot_in(heard + _listen(read, wait_s, lambda heard: False)) or (
        "",
        device.about,
        device.facts,
    )
    return replace(device, about=about, facts=facts)


def identify(address: str, wait_s: float = 1.2) -> Device:
    """Tries each usual baud rate. It listens first, so a device that talks by itself is mostly sent nothing."""
    name, is_remote = stable_name(address), address.startswith(SCHEMES)
    if is_i2c(address):
        return _on_i2c(address)
    guess = Device(name, "unusable", "nothing recognised; check its power and wiring, or add it by hand")
    for baud in BAUDS[:1] if is_remote else BAUDS:
        with closing(Port(address, baud)) as port:
            if not port.open():
                return Device(name, "unusable", str(port.problem))
            heard = _hear_out(port, baud, wait_s)
            if not heard and address.startswith("udp://"):
                port.write(NmeaDecoder(start=DEEPER_START).keep_alive)
                if sentence_kinds(_listen(port.read, 2 * wait_s, sentence_kinds)):
                    return Device(name, "deeper", "Deeper sonar")
            if found := recognise(heard):
                return _looked_at_again(Device(name, *found[:2], baud, found[2]), heard, port.read, port.write, wait_s)
            if (found := last_guess(heard)) and not guess.baud:
                guess = Device(name, found[0], found[1], baud, found[2])
                if found[0] == "unusable" or baud != BAUDS[0]:  # an EZO is asked only at the second rate
                    break
            if baud == 9600 and (device := _asked(port, name, baud, {}, wait_s, buses.exo_on_dcp, buses.sdi12_probes)):
                return device
    return guess if guess.baud else _on_modbus(address, name, wait_s) or guess


def _hear_out(port: Port, baud: int, wait_s: float) -> bytes:
    if port.address.startswith("udp://"):
        port.write(b"\r\n")  # a bridge sends only to those that have spoken to it
    heard = _listen(port.read, wait_s, recognise)
    if not recognise(heard) and not sentence_kinds(heard):
        if baud == 115200:
            port.wake()
        for question in _questions(baud, port.address):
            port.write(question)
            heard += _listen(port.read, wait_s / 2, recognise)
            if recognise(heard):
                break
    if not recognise(heard) and (last_guess(heard) or unpack(make_codec(1, COMPANION), heard)):
        heard += _listen(port.read, 2 * wait_s, recognise)  # the right rate, and a slow talker
    return heard


def _on_modbus(address: str, name: str, wait_s: float) -> Device | None:
    for baud, parity in _MODBUS_LINES[: 1 if address.startswith(SCHEMES) else None]:
        with closing(Port(address, baud, parity)) as port:
            if port.open() and (device := _asked(port, name, baud, {"parity": parity}, wait_s, buses.modbus_probes)):
                return device
    return None


def _asked(
    port: Port,
    name: str,
    baud: int,
    line: dict[str, str],
    wait_s: float,
    *searches: Callable[[buses.Ask], Iterable[Verdict]],
) -> Device | None:
    def ask(question: bytes, enough: Callable[[bytes], object]) -> bytes:
        port.write(question)
        heard = _listen(port.read, wait_s / 5, enough)
        return (
            heard + _listen(port.read, wait_s / 2, lambda more: enough(heard + more))
            if heard and not enough(heard)
            else heard
        )

    found = next(filter(None, (list(search(ask)) for search in searches)), [])
    return _together(name, baud, [(kind, about, facts | line) for kind, about, facts in found])


def _on_i2c(address: str) -> Device:
    def ask_at(device: int, request: bytes, wait_s: float) -> bytes:
        with closing(I2cPort(address, device)) as port:
            port.open()
            port.write(request)
            time.sleep(wait_s)
            return port.read()

    with closing(I2cPort(address, 0)) as bus:
        if not bus.open():
            return Device(address, "unusable", str(bus.problem))
    nothing = Device(address, "unusable", "no EZO, Celsius or Bar30 answers at its usual address")
    return _together(address, 0, buses.i2c_probes(ask_at)) or nothing


def _together(name: str, baud: int, found: Iterable[Verdict]) -> Device | None:
    devices = list({about: Device(name, kind, about, baud, facts) for kind, about, facts in found}.values())
    return replace(devices[0], beside=tuple(devices[1:])) if devices else None


def identify_autopilot(address: Address, wait_s: float = 1.2) -> Device:
    """An autopilot on the network, as behind BlueOS or mavlink-router."""
    try:
        with closing(address.open()) as port:
            port.write(_heartbeat())
            if found := autopilot_in(heard := _listen(port.read, 3 * wait_s, autopilot_in)):
                device = Device(str(address), found[0], found[1], 0, found[2])
                return _looked_at_again(device, heard, port.read, port.write, wait_s)
    except OSError as error:
        return Device(str(address), "unusable", f"will not open ({error.strerror or error})")
    return Device(str(address), "unusable", "no heartbeat; check that the autopilot's messages are sent here")
