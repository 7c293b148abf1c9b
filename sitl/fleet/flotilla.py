"""A base and several rigs on one clock."""

import copy
import math
import shutil
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import replace
from typing import Any

import tomli_w

from agent.errors import InputError
from agent.fleet.protocol.keys import make_keys
from sitl.fleet.channel import Channel, reserved_port
from sitl.fleet.muster import base_tables, muster
from sitl.harness.process import DaemonProcess
from sitl.harness.rig import Rig, frame_through
from sitl.harness.setup import Setup
from sitl.sensors import make_emulator

_HEADER = "# Written by leadline-sim, which replaces this folder at each run.\n"
_COMPUTING_SPEEDUP = 3.0  # as if the computers were three times slower than this one
_ALONE_SPEEDUP = 30.0
_STEP_S = 0.45
_OVERDUE_S = 14.0
_SOUNDERS = ("ping", "nmea")


class Flotilla:
    def __init__(
        self, setup: Setup, count: int, unlike: bool, separation_m: float, stack: ExitStack, warn: Callable[[str], None]
    ) -> None:
        field = copy.copy(setup.scene.field)
        field.frame = field.frame or frame_through(setup.scene.start, (52.0, 13.0))
        self.scene, self.folder = replace(setup.scene, field=field), setup.out / "base"
        recruits = muster(self.scene, count, setup.vehicle, setup.cruise_mps, separation_m, unlike)
        self._clear_folder()
        make_keys(self.folder / "keys", [recruit.name for recruit in recruits])
        port = stack.enter_context(reserved_port())
        self.channel = Channel([recruit.name for recruit in recruits], port)
        stack.callback(self.channel.close)
        self.rigs: dict[str, Rig] = {}
        for index, (name, scene, speed_mps) in enumerate(recruits):
            fleet = {"name": name, "connect": [f"tls/127.0.0.1:{self.channel.ports[name]}"]}
            tables: dict[str, Any] = {"fleet": fleet | {"keys": f"../base/keys/{name}"}, "web": {"enabled": False}}
            sensors = (_SOUNDERS[index % 2],) if unlike and setup.sensors == _SOUNDERS[:1] else setup.sensors
            own = replace(setup, scene=scene, out=setup.out / name, speed_mps=speed_mps, sensors=sensors, faults=())
            self.rigs[name] = rig = Rig(replace(own, tables=setup.tables | tables), stack, warn)
            if unlike and scene.noise_sd:
                rig.profile["sensors"][0]["noise_sd"] = scene.noise_sd
        self.profile = base_tables(self.scene, recruits, separation_m)
        self.profile["survey"]["quantity"] = make_emulator(setup.sensors[0]).quantity
        self.profile["fleet"] |= {"listen": [f"tls/127.0.0.1:{port}"], "keys": "keys/base"}
        self.profile |= {"planner": {"name": setup.planner}, "estimator": {"name": setup.estimator}, "web": {"port": 0}}
        for table in ("survey", "planner", "estimator"):
            self.profile[table] |= {key: value for key, value in setup.tables.get(table, {}).items() if value}
        self.base = DaemonProcess(self.folder / "profile.toml", "base")
        stack.callback(self.base.kill)
        self.ashore: set[str] = set()
        """Vehicles that are not switched on yet."""
        self.lost: set[str] = set()
        self._threads = stack.enter_context(ThreadPoolExecutor(count))
        self._most_speedup = setup.speedup or math.inf

    @property
    def afloat(self) -> dict[str, Rig]:
        return {name: rig for name, rig in self.rigs.items() if name not in self.lost}

    @property
    def now(self) -> float:
        return min(rig.now for rig in self.afloat.values())

    @property
    def driven_m(self) -> float:
        return sum(rig.driven_m for rig in self.rigs.values())

    def start(self) -> None:
        started = [rig for name, rig in self.rigs.items() if name not in self.ashore]
        for rig in started:
            rig.start()
        shutil.copy(started[0].setup.out / "area.geojson", self.folder)
        (self.folder / "profile.toml").write_text(_HEADER + tomli_w.dumps(self.profile))
        self.base.start()

    def step(self, speedup: float | None = None) -> None:
        """Brings every vehicle a moment on."""
        if (status := self.base.exit_status) is not None:
            words = self.base.last_words()
            raise InputError(words) if status == 2 else OSError(f"the base ended with status {status}: {words}")
        pace, until_s = speedup or self._speedup(), self.now + _STEP_S

        def advance(rig: Rig) -> None:
            while rig.now < until_s:
                rig.step(pace)

        # A rig mostly waits for its daemon, so they wait side by side.
        list(self._threads.map(advance, self.afloat.values()))
        self.channel.now = self.now

    def _speedup(self) -> float:
        """As fast as is fair to whoever is planning now, and to a radio that is waiting for a core."""
        limit = min(self._most_speedup, *(rig.most_speedup for rig in self.afloat.values()))
        slow = self.base.pid is not None and self.base.is_computing()
        for name, rig in self.afloat.items():
            if rig.daemon.pid is None:
                continue
            computing = rig.daemon.is_computing()
            if name in self.channel.cut or self.base.pid is None:
                slow, limit = slow or computing, min(limit, _ALONE_SPEEDUP)
            else:
                slow |= self.now - self.channel.answered_s[name] > _OVERDUE_S
            slow |= not (rig.radio.in_step or rig.radio.cut)
        return min(limit, _COMPUTING_SPEEDUP) if slow else limit

    def _clear_folder(self) -> None:
        profile = self.folder / "profile.toml"
        if self.folder.exists() and not (profile.is_file() and profile.read_text(errors="replace").startswith(_HEADER)):
            raise InputError(f"--out {self.folder.parent}: its folder 'base' is not a simulation's; name another")
        shutil.rmtree(self.folder, ignore_errors=True)
        self.folder.mkdir(parents=True)
        profile.write_text(_HEADER)
