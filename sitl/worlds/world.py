"""One world as it truly is: the water, the vehicle and its computer, and what has been done to them."""

import math
from concurrent.futures import Future
from pathlib import Path
from random import Random
from typing import Any

import numpy as np
import shapely

from agent.runtime.status import Order, Status
from hardware.items import LAND, LOITER_FOREVER, LOITER_TIME, TAKEOFF, WAYPOINT, MissionItem
from sitl.autopilot import make_firmware
from sitl.autopilot.ardupilot import ArduPilotFirmware
from sitl.autopilot.body import TwinBoat
from sitl.sensors.ping import PingEmulator
from sitl.worlds.computer import TRANSDUCER_M, Computer
from sitl.worlds.link import DirectLink
from sitl.worlds.scenario import Scenario
from sitl.worlds.water import Water
from sitl.worlds.ways import Ways

ENDED = ("finished", "needs_battery")
_TICK_S, _TICKS_A_STEP = 0.05, 4
_ANCHOR_AFTER_M = 10.0
_HOLD_WITHIN_M = 30.0


class World:
    def __init__(self, scenario: Scenario, folder: Path) -> None:
        self.scenario, self.chance = scenario, Random(f"acts {scenario.seed}")
        self.firmware = firmware = make_firmware(
            scenario.autopilot, "copter" if scenario.flies else "twin", scenario.origin, scenario.battery_wh
        )
        self.body, self.runner, self.plane = firmware.body, firmware.runner, firmware.plane
        self._fit_out()
        self.link = DirectLink(firmware, Random(f"link {scenario.seed}"), lossy=scenario.lossy)
        self.lake = self.water = Water(
            scenario.shore.outline, scenario.bank, scenario.current, scenario.wind, scenario.hazards
        )
        self.computer = Computer(scenario, folder, self.lonlat(self.lake.charted), self.link)
        self.put_down(scenario.shore.launch)

        self.now = self.dt = self.offshore_m = self.driven_m = 0.0
        self.track: list[tuple[float, complex, bool]] = []
        """The time, the place, and whether a mission was running, once a second."""
        self.timeline: list[tuple[float, str]] = []
        self.acts: list[str] = []
        """Those that took place."""
        self.zones: list[Any] = []
        self.zones_drawn: list[Any] = []
        self.user_items: list[MissionItem] = []
        self.order: Order | None = None
        self.ordered_s = self.pilot_s = self.surprised_s = -math.inf
        """When the last order was given, the pilot last overruled it, and the list was last upset."""
        self.pilot_has_it = False
        """Taken in mid-outing, and not handed back."""
        self.in_touch_s = 0.0
        """For how long the daemon has been alive and linked, and the autopilot has had a fix."""
        self._noise, self._ticks, self._adrift_from = Random(f"noise {scenario.seed}"), 0, self.launch
        self._shown: dict[str, str] = {}
        self._seen: tuple[object, ...] = ()
        if isinstance(self.computer.sensor, PingEmulator):
            self.computer.sensor.canopy = lambda: self.water.canopy_m(self.body.position, self._noise)

    @property
    def status(self) -> Status:
        return self.computer.status

    @property
    def phase(self) -> str:
        return str(self.computer.status.phase)

    @property
    def from_launch_m(self) -> float:
        return abs(self.body.position - self.launch)

    @property
    def on_our_mission(self) -> bool:
        return self.firmware.running and self.runner.active not in self.user_items

    @property
    def holding(self) -> bool:
        """On an item that holds it wherever it is or, since PX4 has none, on a list of one that holds it nearby."""
        item = self.runner.active
        if item is None or item.command != LOITER_FOREVER:
            return False
        is_near = abs(self.plane.point(item.lat, item.lon) - self.body.position) < _HOLD_WITHIN_M
        return not (item.lat or item.lon) or (len(self.runner.items) == 1 and is_near)

    @property
    def spare_wh(self) -> float:
        """Above the reserve."""
        return self.body.battery_wh * (self.body.percent - self.scenario.reserve_percent) / 100

    @property
    def reaction_s(self) -> float:
        """A fair time in which to plan a mission and put it on board."""
        return 30 + 3 * self.scenario.slowness + 90 * self.scenario.lossy

    def items_left(self) -> list[MissionItem]:
        """What the autopilot would carry out from here, as far as the first item that it never leaves."""
        runner = self.runner
        if self.firmware.running:
            items = [runner.active, *runner.items[runner.seq + 1 :]] if runner.active else []
        else:
            items = runner.items[max(runner.seq, isinstance(self.firmware, ArduPilotFirmware)) :]
        last = next((index for index, item in enumerate(items) if item.command in (LOITER_FOREVER, LAND)), len(items))
        return items[: last + 1]

    def path_left(self) -> list[complex]:
        places = (item for item in self.items_left() if (item.lat or item.lon) and item.command != TAKEOFF)
        return [self.body.position, *(self.plane.point(item.lat, item.lon) for item in places)]

    def list_wh(self) -> float:
        """What the rest of the list truly takes, less its corners and any dwell that has begun."""
        body, path = self.body, self.path_left()
        dwell_s = sum(item.params[0] for item in self.items_left()[1:] if item.command in (WAYPOINT, LOITER_TIME))
        track_wh = self.ways.wh_along(path) if len(path) > 1 else 0.0
        return track_wh + body.cruise_w(abs(body.drift)) * dwell_s / 3600

    def lonlat(self, shape: Any) -> Any:
        return shapely.transform(shape, lambda xy: np.array([self.plane.latlon(complex(*at))[::-1] for at in xy]))

    def put_down(self, launch: complex) -> None:
        """At the launch of a new outing, where the operator holds it until it sets off."""
        self.launch, self.body.position, self.body.held, self.body.height_m = launch, launch, 0j, 0.0
        self.ways = Ways(self.water, self.body, self.scenario.speed_mps, launch)

    def note(self, text: str) -> None:
        self.timeline.append((self.now, text))

    def give(self, order: Order) -> Future[None]:
        assert self.computer.daemon is not None
        self.note(f"operator: presses {order.value}")
        self.order, self.ordered_s, self.pilot_has_it = order, self.now, False
        return self.computer.daemon.orders.order(order)

    def overrule(self) -> None:
        """The pilot, or a failsafe, has just changed the mode or disarmed."""
        self.pilot_s, self.pilot_has_it = self.now, self.phase not in ENDED

    def step(self) -> None:
        firmware, link = self.firmware, self.link
        # An autopilot answers within a fiftieth of a second, so a conversation needs shorter steps.
        conversing = any(message.get_type().startswith("MISSION") for message in link.sent)
        ticks = 1 if conversing else _TICKS_A_STEP - self._ticks % _TICKS_A_STEP
        self._ticks, self.dt = self._ticks + ticks, ticks * _TICK_S
        link.carry_up()
        firmware.step(self.dt)
        self.now = firmware.now
        link.carry_down()
        self.computer.step(self.now, self._measure)
        in_touch = self.computer.daemon and not link.cut and firmware.senses.has_fix
        self.in_touch_s = self.in_touch_s + self.dt if in_touch else 0.0
        self._tend()
        if self._ticks % round(1 / _TICK_S) == 0:
            self._each_second()
        self._note_changes()

    def _fit_out(self) -> None:
        scenario, body = self.scenario, self.body
        body.cells, body.heading = 4, 1j ** self.chance.uniform(0, 4)
        self.runner.short_m, self.firmware.senses.reports_percent = scenario.short_m, scenario.reports_percent
        if isinstance(body, TwinBoat):
            body.pivot_rate, body.floats = math.radians(scenario.pivot_deg_s), self._floats
        if isinstance(self.firmware, ArduPilotFirmware):
            self.firmware.mis_restart = scenario.mis_restart

    def _floats(self, at: complex) -> bool:
        return (self.offshore_m > 5 and not self.water.hazards) or self.water.floats(at)

    def _measure(self) -> float:
        at = self.body.position
        is_far_out = self.body.flies or (self.offshore_m > 10 and not self.water.hazards)
        depth_m = self.water.depth_m(at, math.inf if is_far_out else self.water.offshore_m(at))
        return self.water.echo_m(at, depth_m, self._noise) - TRANSDUCER_M + self._noise.gauss(0, 0.02)

    def _tend(self) -> None:
        """The operator lets go when it sets off, and anchors a boat that drifts away with its motors off."""
        firmware, body = self.firmware, self.body
        if firmware.running or firmware.stick:
            body.held = None
        steered = firmware.armed and firmware.mode not in (firmware.modes["idle"], firmware.modes["manual"])
        if steered or firmware.stick or body.held is not None:
            self._adrift_from = body.position
        elif abs(body.position - self._adrift_from) > _ANCHOR_AFTER_M:
            body.held = 0j

    def _each_second(self) -> None:
        body, water = self.body, self.water
        self.offshore_m = water.offshore_m(body.position)
        if hazards := water.hazards:
            water.level_m = hazards.level_m_an_hour * self.now / 3600
            self.firmware.senses.gps_error = hazards.gps_error(self.now) * (body.held is None)
        exposure = 1.0 if body.flies else water.exposure(self.offshore_m)
        body.current, body.wind = exposure * water.current, exposure * water.wind
        if self.track and self.firmware.armed and body.held is None:
            self.driven_m += abs(body.position - self.track[-1][1])
        self.track.append((self.now, body.position, self.firmware.running))

    def _note_changes(self) -> None:
        firmware, status = self.firmware, self.status
        seen = firmware.mode, firmware.armed, status.phase, status.words, self.runner.seq, firmware.transfer is None
        if seen == self._seen:
            return
        self._seen = seen
        mode = next((name for name, number in firmware.modes.items() if number == firmware.mode), "another mode")
        shown = {
            "autopilot": f"{mode}, {'armed' if firmware.armed else 'disarmed'}",
            "phase": f"{status.phase}: {status.words}",
            "item": f"{self.runner.seq} of {len(self.runner.items)}" if firmware.transfer is None else "",
        }
        for name, text in shown.items():
            if text and text != self._shown.get(name):
                self._shown[name], at = text, self.body.position
                where = f" (at {at.real:.0f}, {at.imag:.0f}; battery {self.body.percent:.0f}%)"
                self.note(f"{name}: {text}{where}")
