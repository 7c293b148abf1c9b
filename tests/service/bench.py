"""The built-in autopilot and emulated sensors on a bench, with a profile for them."""

import json
import socket
from contextlib import suppress

import shapely
import tomli_w

from hardware.items import MissionItem
from hardware.link import make_codec, pack, unpack
from sitl.autopilot import make_firmware
from sitl.sensors import Terminal, make_emulator

HOME = 52.0, 13.0
POND = shapely.box(-20, -100, 300, 100)
ISLAND = shapely.box(100, -30, 140, 30)


class Bench:
    """It is also the clock of the code under test: the devices move on only while that sleeps."""

    def __init__(self, folder, stack, autopilot="ardupilot", vehicle="boat", sensors=("ping",), key=None):
        self.folder = folder
        self.firmware = make_firmware(autopilot, vehicle, HOME)
        self.firmware.step(15)  # past its first fix
        self.firmware.take("companion")
        self.heard = []
        self.deaf = self.mute = self.speaks_v1 = False
        self.value = 4.25
        self._codec, self._parser, self._peer = make_codec(1, 1, key), make_codec(0, 0, key), None
        self._socket = stack.enter_context(socket.socket(type=socket.SOCK_DGRAM))
        self._socket.bind(("127.0.0.1", 0))
        self._socket.setblocking(False)
        self.sensors = {name: make_emulator(name) for name in sensors}
        self._terminals = {name: Terminal(folder / f"port-{name}") for name in sensors}
        for terminal in self._terminals.values():
            stack.callback(terminal.close)
        self.tables = {
            "survey": {"folder": "survey"},
            "link": {"address": f"udpout:127.0.0.1:{self._socket.getsockname()[1]}"},
            "area": {"file": self.draw("area", POND)},
            "budget": {"distance_m": 3000},
            "sensors": [sensor.profile(folder / f"port-{name}") for name, sensor in self.sensors.items()],
        }
        if any(sensor.quantity == "depth" for sensor in self.sensors.values()):
            self.tables["vehicle"] = {"min_depth_m": 0.7}

    def draw(self, name, polygon):
        """Writes a shape that is given in metres from home, and returns the file's name."""
        lonlat = shapely.transform(polygon, lambda points: [self._latlon(*xy)[::-1] for xy in points] + 0 * points)
        (self.folder / f"{name}.geojson").write_text(json.dumps(shapely.geometry.mapping(lonlat)))
        return f"{name}.geojson"

    def fence(self, inclusion=None, exclusion=None):
        for command, polygon in ((5001, inclusion), (5002, exclusion)):
            corners = polygon.exterior.coords[:-1] if polygon else []
            params = len(corners), 0, 0, 0
            self.firmware.fence += [MissionItem(command, *self._latlon(*xy), 0, params, 0) for xy in corners]

    def profile(self):
        path = self.folder / "boat.toml"
        path.write_text(tomli_w.dumps(self.tables))
        return path

    def monotonic(self):
        return self.firmware.now

    def sleep(self, seconds):
        with suppress(BlockingIOError):
            while True:
                data, self._peer = self._socket.recvfrom(65536)
                for message in unpack(self._parser, b"" if self.deaf else data):
                    self._hear(message)
        self.firmware.step(max(seconds, 0.05))
        said = self.firmware.take("companion")
        for name, sensor in self.sensors.items():
            terminal = self._terminals[name]
            said += sensor.messages(self.firmware.now, lambda: self.value)
            if terminal.listening:
                terminal.write(sensor.exchange(terminal.read(), self.firmware.now, lambda: self.value))
        if self._peer and not self.mute:
            for message in said:
                data = message.pack(self._codec, force_mavlink1=True) if self.speaks_v1 else pack(self._codec, message)
                self._socket.sendto(data, self._peer)

    def _hear(self, message):
        self.heard.append(message)
        self.firmware.hear("companion", message)

    def _latlon(self, east_m, north_m):
        return self.firmware.plane.latlon(complex(east_m, north_m))
