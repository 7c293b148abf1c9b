"""One vehicle on the bench: its autopilot, its sensors, its operator and its daemon."""

import hashlib
import json
import math
import shutil
from array import array
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing
from typing import Any

import numpy as np
import shapely
import tomli_w

from agent.arrays import Array
from agent.errors import InputError
from agent.geo import Frame
from hardware.autopilots import autopilot_of
from hardware.link import make_codec, unpack
from sitl.autopilot import Firmware, make_firmware
from sitl.harness import real
from sitl.harness.operator import Operator
from sitl.harness.process import DaemonProcess
from sitl.harness.radio import Radio, Socket, VirtualRadio
from sitl.harness.setup import DIP_M, Setup
from sitl.harness.virtual_daemon import VirtualDaemon
from sitl.harness.wires import Cable, Wire
from sitl.harness.world import GROUND, BuiltInWorld, Truth, World
from sitl.sensors import Terminal, make_emulator

_HEADER = "# Written by leadline-sim, which replaces this file and the folder `survey` at each run.\n"
_PASSPHRASE = "bench only"
_COMPUTING_SPEEDUP = 3.0  # as if the computer on board were three times slower than this one
_UNLINKED_SPEEDUP = 30.0
_PROBE_LAG_S = 0.7


def frame_through(point: Array, latlon: tuple[float, float]) -> Frame:
    """Puts a field anywhere on Earth."""
    return Frame(f"+proj=aeqd +lat_0={latlon[0]} +lon_0={latlon[1]} +x_0={point[0]} +y_0={point[1]} +datum=WGS84")


class Rig:
    """`profile` may be changed until `start`."""

    def __init__(self, setup: Setup, stack: ExitStack, warn: Callable[[str], None]) -> None:
        if setup.virtual and (setup.binary or setup.connect or setup.by_page or setup.ground_port is not None):
            raise InputError("--virtual runs in one process: leave out --binary, --connect, --operator, --ground-port")
        self.setup, self.scene = setup, setup.scene
        self.emulators = [make_emulator(name, self.scene.seed) for name in setup.sensors]
        self._clear_folder()
        self._key = hashlib.sha256(_PASSPHRASE.encode()).digest() if setup.signing else None
        self.frame = self.scene.field.frame or frame_through(self.scene.start, (52.0, 13.0))
        self.world = self._make_world(stack, warn)
        self.terminals: Sequence[Terminal | Cable]
        self.daemon: DaemonProcess | VirtualDaemon
        self.radio: Radio
        (self._connect_virtual if setup.virtual else self._connect_process)(stack)
        self.ground = None if setup.ground_port is None else Socket(setup.ground_port)
        if self.ground:
            stack.callback(self.ground.close)
        self.operator = Operator(self.world, arms=not setup.by_page)
        pairs = zip(self.emulators, self.terminals, strict=True)
        self.profile = setup.profile(self.radio.socket.port, [sensor.profile(port.link) for sensor, port in pairs])
        self.position = self.scene.start
        self.truth = Truth(self.world.now, 0.0, 0.0, 0.0, 0.0)
        self.log = array("d")
        """Rows of time, x, y, speed."""
        self.heights_m = array("d")
        """For each of those rows."""
        self.driven_m = 0.0
        self.most_speedup = math.inf
        self.sensor_lag_s = 0.0
        self.bend: Callable[[Array, float], float] = lambda position, value: value
        """Changes what a sensor finds at a place."""
        self.sensing = True
        self.lost_to_kills = 0
        self.battery_percent: float | None = None
        """As it was on getting home, and not after waiting there."""
        self._recent: deque[tuple[float, Array]] = deque(maxlen=200)
        self._random = np.random.default_rng(self.scene.seed)
        self._ground_parser = make_codec(0, 0)
        self._dry_s = 0.0

    @property
    def now(self) -> float:
        return self.world.now

    @property
    def firmware(self) -> Firmware:
        assert isinstance(self.world, BuiltInWorld)
        return self.world.firmware

    @property
    def home_m(self) -> float:
        return math.dist(self.position, self.scene.start)

    def start(self) -> None:
        self.write_profile()
        self.daemon.start()

    def write_profile(self) -> None:
        out = self.setup.out
        outline = shapely.geometry.mapping(self.frame.unproject(self.scene.field.area.polygon))
        (out / "area.geojson").write_text(json.dumps(outline))
        if self._key:
            (out / "signing.key").write_text(_PASSPHRASE)
        (out / "profile.toml").write_text(_HEADER + tomli_w.dumps(self.profile))

    def speedup(self) -> float:
        """As fast as is fair to the daemon now."""
        limit = min(self.setup.speedup or math.inf, self.most_speedup)
        if self.daemon.pid is None:
            return limit
        if self.radio.cut:
            return min(limit, _UNLINKED_SPEEDUP)
        return min(limit, _COMPUTING_SPEEDUP) if not self.radio.in_step or self.daemon.is_computing() else limit

    def step(self, speedup: float) -> None:
        if (status := self.daemon.exit_status) is not None:
            words = self.daemon.last_words()
            raise InputError(words) if status == 2 else OSError(f"the daemon ended with status {status}: {words}")
        speedup = (self.setup.speedup or math.inf) if self.setup.virtual else speedup
        for truth in self.world.step(speedup, conversing=self.radio.conversing or not self.operator.idle):
            self._record(truth)
        hears = self.sensing and self.radio.in_step and not self.radio.cut
        self.radio.deliver(
            [each for sensor in self.emulators if hears for each in sensor.messages(self.now, self._measure)]
        )
        for sensor, terminal in zip(self.emulators, self.terminals, strict=True):
            if self.sensing and terminal.listening:
                terminal.write(sensor.exchange(terminal.read(), self.now, self._measure))
        self.radio.catch_up()
        if self.radio.deliver([]):
            self.radio.catch_up()
        self.operator.step()
        if self.ground:
            self._serve_ground(self.ground)

    def _connect_process(self, stack: ExitStack) -> None:
        out = self.setup.out.absolute()
        self.radio = Radio(self.world, self.scene.seed, self._key)
        stack.callback(self.radio.socket.close)
        self.terminals = [stack.enter_context(closing(Terminal(out / f"port-{name}"))) for name in self.setup.sensors]
        self.daemon = DaemonProcess(self.setup.out / "profile.toml")
        stack.callback(self.daemon.kill)

    def _connect_virtual(self, stack: ExitStack) -> None:
        out, wire = self.setup.out.absolute(), Wire()
        self.terminals = cables = [Cable(out / f"port-{name}") for name in self.setup.sensors]
        self.daemon = VirtualDaemon(wire, cables, lambda: self.now, self.setup)
        stack.callback(self.daemon.close)
        self.radio = VirtualRadio(self.world, self.scene.seed, self._key, wire, self.daemon.step)

    def _record(self, truth: Truth) -> None:
        position = self.frame.to_xy(truth.lat, truth.lon)
        if self.driven_m or self.operator.armed:
            self.driven_m += math.dist(position, self.position) + 1e-12
            self.log.extend((truth.time_s, *position, truth.speed_mps))
            self.heights_m.append(truth.height_m)
        self.position, self.truth = position, truth
        self._recent.append((truth.time_s, position))
        if self.home_m > 2 or truth.height_m > 0.5:
            built_in = isinstance(self.world, BuiltInWorld)
            self.battery_percent = self.firmware.body.percent if built_in else self.operator.battery_percent
        if truth.height_m > DIP_M + 0.7:
            self._dry_s = truth.time_s

    def _measure(self) -> float:
        then_s = self.now - self.sensor_lag_s + 1e-6
        position = next((place for time_s, place in reversed(self._recent) if time_s <= then_s), self.position)
        volume = self.scene.field.altitude_range_m
        point = np.r_[position, self.truth.height_m] if volume else position
        value = self.bend(position, float(self.scene.field.value(point)[0]))
        if self.setup.dwell_s and self.setup.vehicle == "copter" and not volume:
            if self._dry_s == self.truth.time_s:
                return 0.0
            value *= 1 - math.exp((self._dry_s - self.now) / _PROBE_LAG_S)
        return value + self._random.normal(0, float(self.scene.noise_sd_at(value)))

    def _serve_ground(self, ground: Socket) -> None:
        ground.accept()
        for message in unpack(self._ground_parser, ground.read()):
            self.world.send(GROUND, message)
        ground.write(b"".join(bytes(message.get_msgbuf()) for message in self.world.receive(GROUND)))

    def _clear_folder(self) -> None:
        out = self.setup.out
        out.mkdir(parents=True, exist_ok=True)
        profile, survey = out / "profile.toml", out / "survey"
        ours = profile.is_file() and profile.read_text(errors="replace").startswith(_HEADER)
        if not ours and (profile.exists() or survey.exists()):
            raise InputError(f"--out {out}: this holds a profile or a survey that is not a simulation's; name another")
        shutil.rmtree(survey, ignore_errors=True)
        (out / "page.txt").unlink(missing_ok=True)

    def _make_world(self, stack: ExitStack, warn: Callable[[str], None]) -> World:
        setup, scene = self.setup, self.scene
        lat, lon = self.frame.to_latlon(scene.start).tolist()
        if not math.isfinite(lat + lon):
            raise InputError("--start: this is far outside the field; give X,Y in the field's own coordinates")
        # The operator points it at open water.
        around = np.radians(np.arange(0, 360, 15))
        ahead = scene.start + 12 * np.column_stack([np.sin(around), np.cos(around)])
        heading_deg = 15.0 * int(np.argmax(scene.field.area.shore_distance(ahead) * scene.field.area.contains(ahead)))
        if setup.connect or setup.binary:
            world = real.attach(setup.connect) if setup.connect else self._launch((lat, lon), heading_deg, warn)
            stack.callback(world.close)
            truth = world.wait_until_ready(self._key)
            autopilot = autopilot_of(world.heartbeat)
            if autopilot and (kind := "copter" if autopilot.flies else "boat") != setup.vehicle:
                raise InputError(f"the autopilot is a {kind}'s: give --vehicle {kind}")
            self.frame = frame_through(scene.start, (truth.lat, truth.lon)) if setup.connect else self.frame
            return world
        firmware = make_firmware(setup.autopilot, setup.vehicle, (lat, lon))
        needed_wh = firmware.body.cruise_w(setup.cruise_mps) * scene.budget_m / setup.cruise_mps / 3600
        firmware.body.battery_wh = 10 * needed_wh
        return BuiltInWorld(firmware, heading_deg, self._key)

    def _launch(self, home: tuple[float, float], heading_deg: float, warn: Callable[[str], Any]) -> real.RealWorld:
        assert self.setup.binary is not None
        return real.launch(self.setup.binary, self.setup.vehicle, home, heading_deg, self.setup.out / "autopilot", warn)
