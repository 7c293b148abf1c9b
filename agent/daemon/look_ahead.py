"""Feeds the soundings to the shoal monitor and to the record of shallows, at every reading."""

import cmath
import math
import statistics
from collections import deque

import numpy as np

from agent.arrays import Array
from agent.daemon.command import Command
from agent.daemon.control.monitors.bottom import Bottom, BottomTracker
from agent.daemon.control.monitors.shoal import ShoalMonitor
from agent.daemon.control.outing import Outing, State
from agent.daemon.observer import Observer
from agent.daemon.shallows import Shallows
from agent.daemon.water_builder import WaterBuilder
from agent.geo import Frame
from agent.profile import Profile
from agent.route.course import Aim
from agent.route.shallows import Shoal
from agent.route.slow_water import Slowness, SlowWater
from agent.route.stopping import CREEP_MPS, Stopping
from agent.route.transit import nearest_in
from agent.survey.ingest.clearance import clearance_of
from agent.survey.record.store import Sample, Store

_LOOK_S, _SILENT_S, _GIVEN_UP_S, _PUT_DOWN_S = 0.15, 5.0, 30.0, 30.0
_SLOWER_MPS, _FASTER_MPS, _FASTER_AFTER_S = 0.15, 0.25, 2.0
_SAME_PLACE_M, _STOPPING_S = 2.5, 3.0
_SHALLOW_LAUNCH_M, _FARTHEST_SHORE_M, _MOVED_M = 0.3, 40.0, 4.0
_MOST_RECALLED = 8000


def unwarned_stopping(profile: Profile) -> Stopping:
    return min(Stopping.unwarned(sensor.interval_s, sensor.latency_s) for sensor in profile.sounders)


class LookAhead:
    def __init__(
        self,
        profile: Profile,
        command: Command,
        observer: Observer,
        waters: WaterBuilder,
        shallows: Shallows,
        store: Store,
    ) -> None:
        self.speed_mps = self._cruise_mps = profile.vehicle.speed_mps
        """What the bottom allows."""
        self._min_depth_m, self._margin_m = profile.vehicle.min_depth_m or 0.0, profile.area.margin_m
        self._command, self._observer, self._waters = command, observer, waters
        self._shallows, self._soundings = shallows, shallows.soundings
        self._sounders = {sounder.name: sounder for sounder in profile.sounders}
        self._trackers = {name: BottomTracker() for name in self._sounders}
        self._monitor = ShoalMonitor(self._min_depth_m, self._cruise_mps, unwarned_stopping(profile), self._soundings)
        self._slow_water = SlowWater(self._cruise_mps, self._min_depth_m, unwarned_stopping(profile))
        self._slowness_ahead = 1.0
        self._has_datum = profile.water_level.source != "none"
        self._levels: deque[float] = deque(maxlen=15)
        self._heard_s = dict.fromkeys(self._sounders, -math.inf)
        self._looked_s = self._stopped_s = self._bottom_s = self._slow_s = -math.inf
        self._launch: tuple[Array, object] | None = None
        if waters.begun and waters.frame:
            self._recall(store, waters.frame)

    def sees_shoal(self, now: float, samples: list[Sample], outing: Outing) -> bool:
        bottom, observer, shoal = self._hear(now, samples), self._observer, None
        if bottom and (position := observer.position) is not None:
            self._bottom_s, self._soundings.outing_s = now, observer.launch.launch.fixed_s - _PUT_DOWN_S
            if outing.state in (State.SURVEYING, State.RETURNING, State.PAUSED) and self._command.is_steering:
                shoal = self._look(now, bottom, position)
            else:
                if outing.is_open and not self._command.authority.has_yielded:
                    self._monitor.settle(bottom)
                else:
                    self._monitor.set_out(bottom, position)
                self._set_speed(now, self._monitor.speed_mps(bottom))
            observer.foreseen = self._slow_water.in_depth(bottom.clearance_m) if self._shallows.depths else 1.0
            if bottom.is_heard:
                self._soundings.add(now, position, bottom.clearance_m, self._monitor.least_m)
            if not outing.is_open and observer.rested_s >= 0 and bottom.is_heard:
                self._sound_the_launch(now, bottom.clearance_m, position)
        elif abs(now - self._bottom_s) > _GIVEN_UP_S:  # or a failed sounder would have it creep all the way home
            self.speed_mps, observer.foreseen = self._cruise_mps, 1.0
        observer.slowed = self.speed_mps / self._cruise_mps
        if shoal:
            self._shallows.add(shoal)
        return shoal is not None

    def slowness(self) -> Slowness:
        depths, place, way_home = self._shallows.depths, self._observer.place, self._observer.way_home
        if depths is None or way_home is None or not self._observer.accounting.budget.settings.minutes:
            return Slowness()
        level_m = self._soundings.level_m
        # A way off a shoal, or home until a plan comes, says nothing of the water that is still to be surveyed.
        if place and place.course.aim is Aim.SURVEY and not place.course.stopgap:
            self._slowness_ahead = self._slow_water.along(place.rest.path, depths, level_m)
        return Slowness(self._slowness_ahead, self._slow_water.along(way_home, depths, level_m))

    def _recall(self, store: Store, frame: Frame) -> None:
        """The soundings from before a restart, thinned."""
        samples = [each for each in store.spread_of("depth", _MOST_RECALLED) if each.sensor in self._sounders]
        places = frame.to_xy(*np.array([(each.lat, each.lon) for each in samples], float).reshape(-1, 2).T)
        for sample, place in zip(samples, places, strict=True):
            ping = clearance_of(sample, self._sounders[sample.sensor])
            if ping and ping.depth_m is not None and ping.level_m is not None and np.isfinite(place).all():
                self._soundings.level_m = ping.level_m * self._has_datum
                self._soundings.add(ping.time_s, place, ping.depth_m)

    def _hear(self, now: float, samples: list[Sample]) -> Bottom | None:
        """The shallowest that any sounder finds, if it is time for another look."""
        is_new = False
        for sample in samples:
            if (sounder := self._sounders.get(sample.sensor)) and (ping := clearance_of(sample, sounder)):
                self._trackers[sample.sensor].add(ping)
                self._heard_s[sample.sensor], is_new = now, True
                if self._has_datum and ping.level_m is not None:
                    self._levels.append(ping.level_m)
        if not is_new or abs(now - self._looked_s) < _LOOK_S:
            return None
        self._looked_s, self._soundings.level_m = now, statistics.median(self._levels or [self._soundings.level_m])
        heard = (tracker.bottom for name, tracker in self._trackers.items() if now - self._heard_s[name] < _SILENT_S)
        return min(filter(None, heard), key=lambda bottom: bottom.clearance_m, default=None)

    def _look(self, now: float, bottom: Bottom, position: Array) -> Shoal | None:
        heading, place = np.array([bottom.heading.real, bottom.heading.imag]), self._command.uplink.place(position)
        # Between two courses it is taken to go straight on.
        onward = place.course.aboard[place.waypoint :] if place else position + 100 * bottom.speed_mps * heading
        path, is_last_leg = np.vstack([position, onward]), place is not None and len(onward) == 1
        depths, drift = self._shallows.depths, self._observer.drift
        outlook = self._monitor.look(now, bottom, path, depths, ends_at_home=is_last_leg, drift=drift)
        self._set_speed(now, outlook.speed_mps)
        if outlook.edge_m is None or 0 <= now - self._stopped_s < _STOPPING_S:
            return None
        self._stopped_s = now
        x, y = (position + outlook.edge_m * heading).tolist()
        shoal = Shoal(x, y, cmath.phase(bottom.heading), max(bottom.slope, 0.0), now, self._soundings.level_m)
        is_on_the_track = self._soundings.least_before(position, _SAME_PLACE_M, now) is not None
        way_home_m = self._observer.way_home_m or 0.0
        is_homeward = place is not None and (place.course.aim is Aim.HOME or place.is_homeward(way_home_m))
        tries = 1 if is_homeward and not bottom.is_weedy else 3
        return shoal._replace(blocks=is_on_the_track and sum(map(shoal.is_like, self._shallows.shoals)) >= tries)

    def _sound_the_launch(self, now: float, depth_m: float, position: Array) -> None:
        """Little water a long way inside the outline says that the shore is nearer. It sets off away from that."""
        water, last = self._waters.water, self._launch
        if water is None or (last and last[1] is water.site.outline and math.dist(last[0], position) < _MOVED_M):
            return
        self._launch, shoal = (position, water.site.outline), None
        to_shore = nearest_in(water.area.polygon.boundary, position) - position
        shore_m = float(np.linalg.norm(to_shore))
        if water.area.contains(position) and self._margin_m < shore_m < _FARTHEST_SHORE_M:
            slope = max(depth_m, 0.01) / shore_m
            x, y = (position + to_shore * max(1 - self._min_depth_m / (slope * shore_m), 0.0)).tolist()
            angle = math.atan2(to_shore[1], to_shore[0])
            shoal = Shoal(x, y, angle, slope, now, self._soundings.level_m, at_launch=True)
        self._shallows.note_launch(shoal if depth_m < self._min_depth_m + _SHALLOW_LAUNCH_M else None)

    def _set_speed(self, now: float, wanted_mps: float) -> None:
        """Down at once and up after a while, in steps: each is an order to the autopilot."""
        wanted_mps = min(max(wanted_mps, CREEP_MPS), self._cruise_mps)
        if wanted_mps < min(self.speed_mps + _FASTER_MPS, self._cruise_mps):
            self._slow_s = now
        if wanted_mps < self.speed_mps - _SLOWER_MPS or abs(now - self._slow_s) >= _FASTER_AFTER_S:
            self.speed_mps = wanted_mps if wanted_mps == self._cruise_mps else round(wanted_mps, 1)
