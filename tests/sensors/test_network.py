"""Sensors behind a bridge, a multiplexer or a gateway, on loopback; and how `init` finds each kind."""

import socket
import time
from contextlib import closing
from types import SimpleNamespace

import pytest
import serial
import smbus2

from agent.cli.commands import init
from agent.profile import load_profile
from agent.setup.discovery import probe
from agent.setup.discovery.draft import draft_profile
from agent.setup.discovery.signs import autopilot_in
from hardware.link import make_codec, pack
from hardware.mav import mav
from hardware.sensors import port
from sitl.sensors import Terminal, i2c, make_emulator
from sitl.sensors.exo import ExoModbusEmulator
from sitl.sensors.network import Bridge, Multiplexer, Sender
from tests.sensors.test_commands import SteppedTime
from tests.sensors.wiring import Rig, Wire


def sender():
    with socket.socket(type=socket.SOCK_DGRAM) as free:
        free.bind(("127.0.0.1", 0))
        return Sender(free.getsockname()[1])


WAYS = [(name, Bridge) for name in ("nmea", "ascii", "ping", "s500", "ezo", "deeper")]
WAYS += [("nmea", Multiplexer), ("s500", Multiplexer), ("nmea", sender)]


@pytest.mark.parametrize(("name", "make_wire"), WAYS)
def test_readings_keep_coming_over_the_network(name, make_wire):
    with closing(make_wire()) as wire, closing(Rig([make_emulator(name)], wire)) as rig:
        rig.run(5)
        before = rig.emulators[0].readings_sent
        rig.run(40)
        assert len(rig.values(rig.emulators[0].quantity)) >= rig.emulators[0].readings_sent - before - 1 > 35
        assert not rig.troubles and getattr(wire, "breaks", 0) == (name == "ping")


def test_a_multiplexer_that_hangs_up_is_called_again_and_one_that_is_gone_is_named():
    with closing(Multiplexer()) as wire, closing(Rig([make_emulator("nmea")], wire)) as rig:
        rig.run(2)
        wire.hang_up()
        assert len(rig.run(4)) > 12
        wire.close()
        rig.wire = Wire()
        rig.run(2), rig.run(10)
        assert len(rig.troubles) == 1 and "has no port" in rig.troubles.pop()


def test_a_ping_is_woken_by_a_break_of_ten_milliseconds_and_a_pause(tmp_path, monkeypatch):
    steps = []
    monkeypatch.setattr(serial.Serial, "_update_break_state", lambda line: steps.append(line.break_condition))
    monkeypatch.setattr(port, "time", SimpleNamespace(sleep=steps.append))
    with closing(Terminal(tmp_path / "a")) as terminal, closing(port.Port(str(terminal.link), 115200)) as line:
        line.open(), line.wake()
        assert (steps, terminal.read()) == ([True, 0.01, False, 0.001], b"U")


def found_at(wire, emulators, monkeypatch, hears=lambda: True):
    def step():
        heard = wire.read(clock.now)
        for each in emulators if hears() else ():
            wire.write(each.exchange(heard, clock.now, lambda: 3.5))

    monkeypatch.setattr(probe, "time", clock := SteppedTime(step))
    device = probe.identify(wire.link)
    return [device, *device.beside]


@pytest.mark.parametrize(("name", "make_wire"), WAYS)
def test_init_finds_a_sensor_on_the_network(monkeypatch, name, make_wire):
    with closing(make_wire()) as wire:
        assert [each.kind for each in found_at(wire, [make_emulator(name)], monkeypatch)] == [name]


@pytest.mark.parametrize(
    ("emulators", "line"),
    [
        (["s500"], (115200, "N")),
        (["exo"], (9600, "N")),
        (["sdi12", "sdi12"], (9600, "N")),
        (["aquatroll", "exo on modbus"], (19200, "E")),
    ],
)
def test_init_finds_probes_on_a_wire_and_their_tables_load(tmp_path, monkeypatch, emulators, line):
    probes = [ExoModbusEmulator() if " " in name else make_emulator(name) for name in emulators]
    for number, each in enumerate(probes, 1):
        each.unit, each.address = number, str(number)
    wire, opened = Wire(), []
    monkeypatch.setattr(probe, "Port", lambda _, baud, parity="N": opened.append((baud, parity)) or wire.port)
    devices = found_at(wire, probes, monkeypatch, lambda: opened[-1] == line)
    (tmp_path / "a.toml").write_text(draft_profile(devices[:1])[0])
    sensors = load_profile(tmp_path / "a.toml").sensors
    assert [(each.type, each.baud, each.parity) for each in sensors] == [(each.name, *line) for each in probes]
    assert len({each.drop for each in sensors}) == len(probes)


def test_init_finds_probes_on_i2c(tmp_path, monkeypatch):
    chips = {0x77: i2c.celsius(), 0x76: i2c.bar30(), 100: i2c.I2cEzo(make_emulator("ezo"), lambda: 500.0)}
    monkeypatch.setattr(smbus2, "SMBus", lambda: i2c.I2cBus(chips, time.monotonic))
    init.command(tmp_path / "a.toml", ["/dev/i2c-6"])
    sensors = load_profile(tmp_path / "a.toml").sensors
    assert [(each.type, each.drop[1]) for each in sensors] == [("ezo", 100), ("celsius", 0x77), ("bar30", 0x76)]


@pytest.mark.parametrize(("serial_number", "folder"), [("A50285BI", "by-id"), (None, "by-path")])
def test_an_adapter_with_no_serial_number_is_named_by_its_socket(tmp_path, monkeypatch, serial_number, folder):
    device = tmp_path / "ttyUSB0"
    for name, setting in (("by-id", "STABLE_NAMES"), ("by-path", "SOCKET_NAMES")):
        (tmp_path / name).mkdir()
        (tmp_path / name / "usb").symlink_to(device)
        monkeypatch.setattr(probe, setting, tmp_path / name)
    adapter = SimpleNamespace(device=str(device), vid=0x1A86, serial_number=serial_number)
    monkeypatch.setattr(probe.list_ports, "comports", lambda: [adapter])
    assert probe.stable_name(str(device)) == str(tmp_path / folder / "usb")


@pytest.mark.parametrize(("behind", "tried"), [("ttyAMA10", "ttyAMA0"), ("ttyS0", "serial0")])
def test_the_uart_on_the_header_is_tried_and_not_a_pi_5s_debug_socket(tmp_path, monkeypatch, behind, tried):
    for name in (behind, "ttyAMA0"):
        (tmp_path / name).touch()
    (tmp_path / "serial0").symlink_to(behind)
    monkeypatch.setattr(probe, "_PI_UART", tmp_path / "serial0")
    monkeypatch.setattr(probe, "_PI_5_UART", tmp_path / "ttyAMA0")
    monkeypatch.setattr(probe.list_ports, "comports", list)
    assert probe.serial_ports() == [str(tmp_path / tried)]


def test_with_two_vehicles_on_the_link_init_leaves_the_choice_to_the_owner():
    heard = b"".join(pack(make_codec(n, 1), mav.MAVLink_heartbeat_message(11, 3, 0, 0, 3, 3)) for n in (4, 2))
    kind, about, facts = autopilot_in(heard)
    text, chores = draft_profile([probe.Device("udpin:127.0.0.1:14550", kind, about, 0, facts)])
    assert "\n# system_id = 2" in text and any("link.system_id" in chore for chore in chores)
