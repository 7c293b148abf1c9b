"""Feeds the soundings to the shoal monitor and to the record of shallows, at every reading."""

import math
import statistics
from collections import deque

import numpy as np

from agent.arrays import Array
from agent.daemon.control.monitors.bottom import Bottom, BottomTracker
from agent.daemon.control.monitors.shoal import ShoalMonitor
from agent.daemon.shallows import Shallows
from agent.geo import Frame
from agent.profile import Profile
from agent.route.course import Place
from agent.route.shallows import Shoal
from agent.route.stopping import Stopping
from agent.route.transit import nearest_in
from agent.route.water import NavigableWater
from agent.survey.ingest.clearance import clearance_of
from agent.survey.record.store import Sample, Store

_LOOK_S, _SILENT_S = 0.15, 5.0
_SLOWER_MPS, _FASTER_MPS, _FASTER_AFTER_S = 0.15, 0.25, 2.0
_SAME_PLACE_M = 2.5
_SHALLOW_LAUNCH_M, _FARTHEST_SHORE_M, _LAUNCH_MOVED_M = 0.3, 40.0, 4.0
_MOST_RECALLED = 20_000


def unwarned_stopping(profile: Profile) -> Stopping:
    sounders = [sensor for sensor in profile.sensors if "depth" in sensor.quantities]
    return min(Stopping.unwarned(sensor.interval_s, sensor.latency_s) for sensor in sounders)


class LookAhead:
    def __init__(self, profile: Profile, min_depth_m: float, shallows: Shallows) -> None:
        self.speed_mps = self._cruise_mps = profile.vehicle.speed_mps
        """What the bottom allows."""
        self._sensors = {sensor.name: sensor for sensor in profile.sensors if "depth" in sensor.quantities}
        self._trackers = {name: BottomTracker() for name in self._sensors}
        self._monitor = ShoalMonitor(min_depth_m, self._cruise_mps, unwarned_stopping(profile), shallows.soundings)
        self._min_depth_m, self._margin_m, self._shallows = min_depth_m, profile.area.margin_m, shallows
        self._has_datum = profile.water_level.source != "none"
        self._levels: deque[float] = deque(maxlen=15)
        self._heard_s = dict.fromkeys(self._sensors, -math.inf)
        self._looked_s = self._slow_s = -math.inf
        self._launch: Array | None = None

    def recall(self, store: Store, frame: Frame) -> None:
        """The soundings from before a restart, thinned."""
        soundings = self._shallows.soundings
        for sample in store.spread_of("depth", _MOST_RECALLED):
            ping = clearance_of(sample, self._sensors[sample.sensor]) if sample.sensor in self._sensors else None
            if ping and ping.depth_m is not None and ping.level_m is not None and sample.lat and sample.lon:
                soundings.level_m = ping.level_m * self._has_datum
                soundings.add(ping.time_s, frame.to_xy(sample.lat, sample.lon), ping.depth_m)

    def hear(self, samples: list[Sample], now: float) -> Bottom | None:
        """The shallowest that any sounder finds, if it is time for another look."""
        is_new = False
        for sample in samples:
            if (sensor := self._sensors.get(sample.sensor)) and (ping := clearance_of(sample, sensor)):
                self._trackers[sample.sensor].add(ping)
                self._heard_s[sample.sensor], is_new = now, True
                if self._has_datum and ping.level_m is not None:
                    self._levels.append(ping.level_m)
        if not is_new or abs(now - self._looked_s) < _LOOK_S:
            return None
        self._looked_s = now
        self._shallows.soundings.level_m = statistics.median(self._levels or [self._shallows.soundings.level_m])
        heard = (tracker.bottom for name, tracker in self._trackers.items() if now - self._heard_s[name] < _SILENT_S)
        bottom = min(filter(None, heard), default=None)
        if bottom is None:
            self._set_speed(now, self._cruise_mps)
        return bottom

    def rest(self, now: float, bottom: Bottom, position: Array) -> None:
        """For a vehicle that is not under way on a course of ours, or is on one that must not stop."""
        self._monitor.settle(bottom, position)
        self._set_speed(now, self._monitor.speed_mps(bottom))
        self._note(now, bottom, position)

    def shoal_ahead(self, now: float, bottom: Bottom, position: Array, place: Place | None) -> Shoal | None:
        """Between two courses there is no `place`, and it is taken to go straight on."""
        heading, shallows = np.array([bottom.heading.real, bottom.heading.imag]), self._shallows
        onward = place.course.aboard[place.waypoint :] if place else position + 100 * bottom.speed_mps * heading
        is_last_leg = place is not None and len(onward) == 1
        path = np.vstack([position, onward])
        outlook = self._monitor.look(now, bottom, path, shallows.depths, ends_at_home=is_last_leg)
        self._set_speed(now, outlook.speed_mps)
        shoal = None
        if outlook.edge_m is not None:
            edge = position + outlook.edge_m * heading
            is_again = any(math.dist(edge, each.edge) < _SAME_PLACE_M for each in shallows.shoals if not each.at_launch)
            blocks = is_again or shallows.soundings.least_before(position, _SAME_PLACE_M, now) is not None
            angle, level_m = math.atan2(heading[1], heading[0]), shallows.soundings.level_m
            shoal = Shoal(float(edge[0]), float(edge[1]), angle, max(bottom.slope, 0.0), now, level_m, blocks)
        self._note(now, bottom, position)
        return shoal

    def sound_the_launch(self, now: float, bottom: Bottom, position: Array, water: NavigableWater) -> None:
        """Little water a long way inside the outline says that the shore is nearer. It sets off away from that."""
        if not bottom.is_heard or (self._launch is not None and math.dist(self._launch, position) < _LAUNCH_MOVED_M):
            return
        self._launch, shoal = position, None
        to_shore = nearest_in(water.area.polygon.boundary, position) - position
        shore_m, depth_m = float(np.linalg.norm(to_shore)), bottom.clearance_m
        is_shallow = depth_m < self._min_depth_m + _SHALLOW_LAUNCH_M
        if is_shallow and self._margin_m < shore_m < _FARTHEST_SHORE_M and water.area.contains(position):
            x, y = (position + to_shore * max(1 - self._min_depth_m / depth_m, 0.0)).tolist()
            angle, level_m = math.atan2(to_shore[1], to_shore[0]), self._shallows.soundings.level_m
            shoal = Shoal(x, y, angle, depth_m / shore_m, now, level_m, at_launch=True)
        self._shallows.note_launch(shoal)

    def _note(self, now: float, bottom: Bottom, position: Array) -> None:
        if bottom.is_heard:
            self._shallows.soundings.add(now, position, bottom.clearance_m)

    def _set_speed(self, now: float, wanted_mps: float) -> None:
        """Down at once and up after a while, in steps: each is an order to the autopilot."""
        wanted_mps = min(wanted_mps, self._cruise_mps)
        if wanted_mps < min(self.speed_mps + _FASTER_MPS, self._cruise_mps):
            self._slow_s = now
        if wanted_mps < self.speed_mps - _SLOWER_MPS or abs(now - self._slow_s) >= _FASTER_AFTER_S:
            self.speed_mps = wanted_mps if wanted_mps == self._cruise_mps else round(wanted_mps, 1)
