"""`leadline init` and `leadline correct`, on pseudo-terminals and loopback sockets of their own."""

import itertools
import json
import os
import re
import socket
import termios
import threading
import tomllib
from contextlib import contextmanager, suppress

import pytest
from pymavlink.dialects.v20 import ardupilotmega as mavlink

from agent.cli.commands import correct, init
from agent.errors import InputError
from agent.profile import load_profile
from agent.setup.discovery import probe
from agent.setup.discovery.draft import draft_profile
from agent.survey.ingest.instrument import make_decoder
from agent.survey.mapping.snapshot import FILE_NAME
from agent.survey.record.store import Sample, Store
from sitl.sensors import Terminal, make_emulator

BAUDS = {"ping": 115200, "nmea": 4800, "ezo": 9600, "modbus": 9600, "ascii": 9600, "autopilot": 57600}


class Autopilot:
    """Beats beside a ground station, and reports its rangefinder only when asked."""

    def __init__(self, kind=mavlink.MAV_TYPE_SURFACE_BOAT, firmware=mavlink.MAV_AUTOPILOT_ARDUPILOTMEGA):
        self.codec, self.heartbeat = mavlink.MAVLink(None, 7, 1), (kind, firmware, 0, 0, 3)
        self.codec.robust_parsing = True

    def exchange(self, received, now, measure):
        out = [self.codec.heartbeat_encode(6, 8, 0, 0, 3), self.codec.heartbeat_encode(*self.heartbeat)]
        for message in self.codec.parse_buffer(received) or []:
            if message.get_type() == "COMMAND_LONG":
                assert (message.target_system, message.command) == (7, mavlink.MAV_CMD_REQUEST_MESSAGE)
                out += make_emulator("autopilot").messages(now, measure)
        return b"".join(message.pack(self.codec) for message in out)


class SteppedTime(threading.local):
    """Stands in for the search's clock: the devices speak whenever it sleeps, however busy the machine is."""

    lock, now = threading.Lock(), 0.0

    def __init__(self, step):
        self.step = step

    def monotonic(self):
        return self.now

    def sleep(self, seconds):
        self.now += seconds
        with self.lock:
            self.step()


@contextmanager
def plugged(folder, names, monkeypatch):
    """Each is understood at its own baud rate only."""
    devices = {name: Autopilot() if name == "autopilot" else make_emulator(name) for name in names}
    terminals = {name: Terminal(folder / name) for name in names}
    seconds = itertools.count()

    def step():
        for name, terminal in terminals.items():
            if terminal.listening:
                line = os.open(terminal.device, os.O_RDONLY | os.O_NOCTTY)
                right = termios.tcgetattr(line)[4] == getattr(termios, f"B{BAUDS[name]}")
                os.close(line)
                received = terminal.read()
                sent = devices[name].exchange(received * right, next(seconds), lambda: 3.5)
                terminal.write(sent if right else b"\xf8\x00" * bool(sent))

    monkeypatch.setattr(probe, "time", SteppedTime(step))
    yield devices
    for terminal in terminals.values():
        terminal.close()


def test_init_recognises_every_device_and_its_profile_loads(tmp_path, capsys, monkeypatch):
    by_id, profile = tmp_path / "by-id", tmp_path / "boat.toml"
    by_id.mkdir()
    (by_id / "usb-FTDI_1-if00").symlink_to(tmp_path / "ping")
    monkeypatch.setattr(probe, "STABLE_NAMES", by_id)
    with plugged(tmp_path, BAUDS, monkeypatch) as devices:
        init.command(profile, [str(tmp_path / name) for name in (*BAUDS, "absent")], as_json=True)
    found = json.loads(capsys.readouterr().out)["devices"]
    assert [(device["kind"], device["baud"]) for device in found] == [*BAUDS.items(), ("unusable", 0)]
    assert not devices["ezo"].streaming
    loaded = load_profile(profile)
    sensors = {sensor.type: sensor for sensor in loaded.sensors}
    assert list(sensors) == ["ping", "nmea", "autopilot", "ezo", "ascii"]
    assert (loaded.link.address, loaded.link.baud) == (str(tmp_path / "autopilot"), 57600)
    assert sensors["ping"].port == str(by_id / "usb-FTDI_1-if00")
    assert make_decoder(sensors["ascii"]).feed(b"CHL=-12.25 ug/L T=9 C\n")[0].value == -12.25


@pytest.mark.parametrize("kind", [mavlink.MAV_TYPE_QUADROTOR, mavlink.MAV_TYPE_SURFACE_BOAT])
def test_init_finds_an_autopilot_on_the_network_and_only_a_boats_rangefinder_is_a_sounder(tmp_path, monkeypatch, kind):
    monkeypatch.setattr(probe, "serial_ports", list)
    autopilot = Autopilot(kind, mavlink.MAV_AUTOPILOT_PX4)
    with socket.socket(type=socket.SOCK_DGRAM) as server:
        server.bind(("127.0.0.1", 0))
        server.setblocking(False)

        def step():
            with suppress(BlockingIOError):
                received, peer = server.recvfrom(1000)
                server.sendto(autopilot.exchange(received, 1, lambda: 3.5), peer)

        monkeypatch.setattr(probe, "time", SteppedTime(step))
        init.command(tmp_path / "p.toml", link=(link := f"udpout:127.0.0.1:{server.getsockname()[1]}"))
    tables, flies = tomllib.loads((tmp_path / "p.toml").read_text()), kind == mavlink.MAV_TYPE_QUADROTOR
    assert (tables["link"], tables["vehicle"]["speed_mps"]) == ({"address": link, "system_id": 7}, 5 if flies else 1.5)
    assert [sensor["type"] for sensor in tables.get("sensors", [])] == ["autopilot"] * (not flies)


def test_init_never_overwrites_and_writes_nothing_for_nothing(tmp_path):
    profile, silent = tmp_path / "p.toml", Terminal(tmp_path / "silent")
    profile.write_text("mine")
    with pytest.raises(InputError, match="--force"):
        init.command(profile, [str(silent.link)])
    with pytest.raises(InputError, match=r"(?s)nothing recognised.*absent is not there"):
        init.command(profile, [str(silent.link), str(tmp_path / "absent")], wait_s=0.05, force=True)
    assert profile.read_text() == "mine"
    silent.close()


def test_correct_applies_a_draft_and_a_gauge_that_came_later(tmp_path, capsys):
    text, _ = draft_profile([probe.Device("/dev/sonar", "ping", "Ping", 115200)])
    level = '[water_level]\nsource = "gauge"\nfile = "gauge.csv"\n'
    (tmp_path / "p.toml").write_text(text.replace("# draft_m", "draft_m") + level, "utf-8")
    (tmp_path / "gauge.csv").write_text("time,level_cm\n1800000000,20\n1800000600,40\n")
    (folder := tmp_path / "survey").mkdir()
    (folder / FILE_NAME).touch()
    own = Sample(1, "ping", "depth", 5, 5, 52, 5, utc_s=1800000300, antenna_lat=52, antenna_lon=5)
    with Store(folder, create=True) as store:
        store.write([own, own._replace(vehicle="other", origin_id=1)])
        correct.command(tmp_path / "p.toml", as_json=True)
        assert [sample.value for _, sample in store.samples()] == pytest.approx([4.8, 5])
        assert store.meta("profile")["sensors"][0]["draft_m"] == 0.1
    assert json.loads(capsys.readouterr().out)["passed_over"] == {"ping of other": 1}
    assert not (folder / FILE_NAME).exists()


def test_the_manuals_examples_load(tmp_path, request):
    manual = (request.config.rootpath / "docs" / "sensors.md").read_text("utf-8")
    text, _ = draft_profile([])
    examples = re.findall(r"(?s)```toml(.*?)```", manual)
    levels = [each for each in examples if "[water_level]" in each]
    assert len(levels) == 2
    for level in levels:
        others = "".join(each for each in examples if each not in levels)
        (tmp_path / "p.toml").write_text(text + others + level, "utf-8")
        assert [sensor.type for sensor in load_profile(tmp_path / "p.toml").sensors] == [
            "ping",
            "aquatroll",
            "modbus",
            "ascii",
        ]
