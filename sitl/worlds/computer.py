"""The computer on board: its profile, its sensor's cable, and the daemon from one power cut to the next."""

import json
import pkgutil
from collections.abc import Callable
from pathlib import Path
from typing import Any

import shapely

from agent.daemon.loop import Daemon
from agent.profile import Profile
from agent.runtime.jobs import Export, Exported
from agent.runtime.status import Status
from agent.runtime.worker import Host
from sitl.sensors.ascii import AsciiEmulator
from sitl.sensors.ping import PingEmulator
from sitl.virtual import Pace, VirtualEnvironment, VirtualPort, VirtualWorker
from sitl.worlds.link import DirectLink
from sitl.worlds.scenario import Scenario
from sitl.worlds.water import LEAST_DEPTH_M

TRANSDUCER_M = 0.1
_PORT = "/dev/ttyUSB0"
_BLIND_M = 0.3
_REDRAW_S = 120.0  # only the shallows have any use for the live map


class WithoutResults:
    """The daemon's own maths, less the pictures and the report at the end, which take longer than a whole world."""

    def __init__(self, setup: tuple[str, Any], host: Host) -> None:
        self._service = pkgutil.resolve_name(setup[0])(setup[1], host)

    def do(self, job: Any) -> Any:
        return Exported("results", "") if isinstance(job, Export) else self._service.do(job)

    def idle(self) -> None:
        self._service.idle()


class _Environment(VirtualEnvironment):
    def start_worker(self, service: str, setup: Any) -> VirtualWorker:
        return super().start_worker(f"{__name__}:WithoutResults", (service, setup))


class Computer:
    def __init__(self, scenario: Scenario, folder: Path, area_lonlat: Any, link: DirectLink) -> None:
        self.sensor = AsciiEmulator(scenario.seed) if scenario.flies else PingEmulator(scenario.seed)
        if isinstance(self.sensor, PingEmulator):
            self.sensor.blind_m = _BLIND_M
        self.daemon: Daemon | None = None
        self.environment: VirtualEnvironment | None = None
        self.status = Status()
        self.power_cuts = 0
        self.survey = folder / "survey"
        self._scenario, self._link, self._port = scenario, link, VirtualPort(_PORT)
        (folder / "area.geojson").write_text(json.dumps(shapely.geometry.mapping(area_lonlat)))
        self.profile = Profile.model_validate(self._tables(), context={"folder": folder})

    def start(self, now: float) -> None:
        scenario, self._port = self._scenario, VirtualPort(_PORT)
        self.environment = _Environment(
            self.survey,
            now,
            lambda address, key: self._link,
            {self.sensor.name: self._port},
            seed=scenario.seed + self.power_cuts,
            pace=Pace(
                scenario.slowness, glance_s=0.05, idle_every_s=_REDRAW_S if scenario.hazards else 1e6, commit_s=1.0
            ),
        )
        self.daemon = Daemon(self.profile, self.environment)

    def step(self, now: float, measure: Callable[[], float]) -> None:
        if self.daemon and self.environment:
            port = self._port
            if port.is_open and port.plugged:
                written, port.written = bytes(port.written), bytearray()
                port.waiting += self.sensor.exchange(written, now, measure)
            self.environment.advance(now)
            self.daemon.step(now)
            self.status = self.daemon.orders.status()

    def replug_sensor(self, *, plugged: bool) -> None:
        self._port.plugged = plugged
        self.sensor.power_cycle()

    def cut_power(self) -> None:
        self.power_cuts += 1
        if self.environment:
            self.environment.close()
        self.daemon, self.environment, self.status = None, None, Status()
        self.sensor.power_cycle()

    def shut_down(self) -> None:
        if self.daemon and self.environment:
            self.daemon.close()
            self.environment.flush()
            self.environment.close()
        self.daemon = self.environment = None

    def _tables(self) -> dict[str, Any]:
        scenario = self._scenario
        boat, sounder = {"turn_radius_m": 1.0, "min_depth_m": LEAST_DEPTH_M}, {"draft_m": TRANSDUCER_M}
        # The adaptive planner takes all the time that it is given. A slow computer's owner gives it more.
        time_limit_s = (1.0 if scenario.planner == "adaptive" else 10.0) * scenario.slowness
        return {
            "survey": {"folder": "survey", "seed": scenario.seed},
            "link": {"address": "udpin:127.0.0.1:14550"},
            "area": {"file": "area.geojson", "margin_m": scenario.margin_m},
            "vehicle": {"speed_mps": scenario.speed_mps} | ({} if scenario.flies else boat),
            "budget": scenario.budget,
            "planner": {"name": scenario.planner, "time_limit_s": min(time_limit_s, 15.0)},
            "estimator": {"name": "idw"},
            "control": dict.fromkeys(scenario.control, True),
            "sensors": [self.sensor.profile(_PORT) | {"interval_s": 0.5} | ({} if scenario.flies else sounder)],
        }
