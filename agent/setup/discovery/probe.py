"""What is on a port. It only listens and asks: no setting of any device is changed."""

import os
import re
import struct
import time
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path

from serial.tools import list_ports

from hardware.autopilots import autopilot_of
from hardware.link import make_codec, pack, unpack
from hardware.mav import COMPANION, mav
from hardware.ports import Address
from hardware.sensors import ping, split_sentence
from hardware.sensors.ezo import EzoDecoder
from hardware.sensors.modbus import with_crc
from hardware.sensors.nmea import DEPTH_SENTENCES
from hardware.sensors.port import Port
from hardware.sensors.rangefinder import MESSAGE_IDS, RangefinderDecoder

BAUDS = (115200, 9600, 57600, 4800, 38400, 921600, 19200, 230400)
STABLE_NAMES = Path("/dev/serial/by-id")
_PI_UART = Path("/dev/serial0")
_MODBUS_QUESTION = with_crc(struct.pack(">BBHH", 1, 3, 0, 1))
_MOST_BYTES = 1 << 16
_GLANCE_S = 0.05


@dataclass(frozen=True)
class Device:
    port: str
    kind: str
    """autopilot, ping, ezo, nmea, modbus, ascii; or unusable, with the reason in `about`."""
    about: str
    baud: int = 0
    facts: dict[str, str] = field(default_factory=dict)


def stable_name(port: str) -> str:
    """The name that survives a reboot and a replug, where there is one."""
    if port.startswith("udp://"):
        return port
    device = os.path.realpath(port)
    names = [link for link in (*sorted(STABLE_NAMES.glob("*")), _PI_UART) if os.path.realpath(link) == device]
    return str(names[0]) if names else str(Path(port).absolute())


def serial_ports() -> list[str]:
    """USB adapters, and the Raspberry Pi's own UART. A PC's built-in ports are often a console, so must be named."""
    found = sorted(each.device for each in list_ports.comports() if each.vid is not None)
    return found + [str(_PI_UART)] * _PI_UART.exists()


def _autopilot(heard: bytes) -> tuple[str, str, dict[str, str]] | None:
    messages = unpack(make_codec(1, COMPANION), heard)
    for message in messages:
        if message.get_type() == "HEARTBEAT" and message.autopilot != mav.MAV_AUTOPILOT_INVALID:
            if (autopilot := autopilot_of(message)) is None:
                return "unusable", "an autopilot, but not ArduPilot or PX4 on a boat, a rover or a multirotor", {}
            vehicle = {mav.MAV_TYPE_SURFACE_BOAT: "boat", mav.MAV_TYPE_GROUND_ROVER: "rover"}.get(
                message.type, "copter"
            )
            facts = {"vehicle": vehicle, "system": str(message.get_srcSystem())}
            if any(RangefinderDecoder().hear(each, 0.0) for each in messages):
                facts["rangefinder"] = "downward"
            return "autopilot", f"{autopilot.name} {vehicle}, system {facts['system']}", facts
    return None


def _sensor(heard: bytes) -> tuple[str, str, dict[str, str]] | None:
    for message_id, payload in ping.split_frames(heard)[0]:
        if message_id == ping.DEVICE_INFORMATION and payload[:1] == b"\2":
            return "unusable", "a Ping360 scanning sonar, which does not measure depth", {}
        if payload and message_id in (ping.DEVICE_INFORMATION, ping.DISTANCE_SIMPLE, ping.DISTANCE, ping.PROFILE):
            return "ping", "Blue Robotics Ping echo sounder", {}
    if kinds := [kind for kind in DEPTH_SENTENCES if kind in _sentence_kinds(heard)]:
        return "nmea", f"NMEA 0183 echo sounder ({', '.join(kinds)})", {}
    ezo = EzoDecoder()
    ezo.feed(heard)
    if ezo.circuit:
        return "ezo", f"Atlas Scientific EZO {ezo.circuit} circuit", {"circuit": ezo.circuit}
    for match in re.finditer(rb"(?=(\x01\x83...|\x01\x03\x02....))", heard, re.DOTALL):
        if with_crc(match[1][:-2]) == match[1]:
            return "modbus", "Modbus RTU device at unit 1", {}
    return None


def _sentence_kinds(heard: bytes) -> set[str]:
    return {sentence.kind for line in heard.splitlines() if (sentence := split_sentence(line.decode("latin-1")))}


def _other(heard: bytes) -> tuple[str, str, dict[str, str]] | None:
    """What can be said only once nothing better has come."""
    if kinds := _sentence_kinds(heard):
        return "unusable", f"NMEA 0183 with no depth ({', '.join(sorted(kinds))}); is the sounder in water?", {}
    lines = [line for line in heard.splitlines() if re.fullmatch(rb"[\t -~]{1,200}", line) and re.search(rb"\d", line)]
    if lines and sum(map(len, lines)) > len(heard) / 2 and len(heard) > 3:
        return "ascii", "An instrument that prints lines of text", {"line": max(lines, key=len).decode()}
    return None


def _questions(baud: int, bridged: bool) -> Iterator[bytes]:
    if baud == 115200:
        yield ping.frame(ping.GENERAL_REQUEST, struct.pack("<H", ping.DEVICE_INFORMATION))
    if baud in (9600, 19200) and not bridged:
        yield _MODBUS_QUESTION
    if baud == 9600:
        yield from (b"\r", b"i\r")  # the first only clears an EZO's line, or wakes it
    else:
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


def _ask_for_rangefinder(
    device: Device, read: Callable[[], bytes], write: Callable[[bytes], None], wait_s: float
) -> None:
    system, wanted = int(device.facts["system"]), MESSAGE_IDS["DISTANCE_SENSOR"]
    request = mav.MAVLink_command_long_message(system, 1, mav.MAV_CMD_REQUEST_MESSAGE, 0, wanted, 0, 0, 0, 0, 0, 0)
    write(pack(make_codec(system, COMPANION), request))

    def sounded(heard: bytes) -> bool:
        return any(RangefinderDecoder().hear(each, 0.0) for each in unpack(make_codec(1, COMPANION), heard))

    if sounded(_listen(read, wait_s, sounded)):
        device.facts["rangefinder"] = "downward"


def identify(address: str, wait_s: float = 1.2) -> Device:
    """Tries each usual baud rate. It listens first, so a device that talks by itself is mostly sent nothing."""
    name, bridged = stable_name(address), address.startswith("udp://")
    guess = Device(name, "unusable", "nothing recognised; check its power and wiring, or add it by hand")
    for baud in BAUDS[:1] if bridged else BAUDS:
        with closing(Port(address, baud)) as port:
            if not port.open():
                return Device(name, "unusable", str(port.problem))
            heard = _listen(port.read, wait_s, _recognise)
            if not _recognise(heard) and not _sentence_kinds(heard):
                if baud == 115200:
                    port.wake()
                for question in _questions(baud, bridged):
                    port.write(question)
                    heard += _listen(port.read, wait_s / 2, _recognise)
                    if _recognise(heard):
                        break
            if not _recognise(heard) and (_other(heard) or unpack(make_codec(1, COMPANION), heard)):
                heard += _listen(port.read, 2 * wait_s, _recognise)  # the right rate, and a slow talker
            if found := _recognise(heard):
                device = Device(name, found[0], found[1], baud, found[2])
                if device.kind == "autopilot":
                    _ask_for_rangefinder(device, port.read, port.write, wait_s / 2)
                return device
            if (found := _other(heard)) and not guess.baud:
                guess = Device(name, found[0], found[1], baud, found[2])
                if found[0] == "unusable" or baud != BAUDS[0]:  # an EZO is asked only at the second rate
                    break
    return guess


def _recognise(heard: bytes) -> tuple[str, str, dict[str, str]] | None:
    return _sensor(heard) or _autopilot(heard)


def identify_autopilot(address: Address, wait_s: float = 1.2) -> Device:
    """An autopilot on the network, as behind BlueOS or mavlink-router."""
    try:
        with closing(address.open()) as port:
            port.write(_heartbeat())
            if found := _autopilot(_listen(port.read, 3 * wait_s, _autopilot)):
                device = Device(str(address), found[0], found[1], 0, found[2])
                if device.kind == "autopilot":
                    _ask_for_rangefinder(device, port.read, port.write, wait_s / 2)
                return device
    except OSError as error:
        return Device(str(address), "unusable", f"will not open ({error.strerror or error})")
    return Device(str(address), "unusable", "no heartbeat; check that the autopilot's messages are sent here")
