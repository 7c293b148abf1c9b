"""Follows the vehicle: its launch, its trail, its place on the course, and what it has spent."""

import cmath
import math
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from agent.arrays import Array
from agent.daemon.command import Command
from agent.daemon.control import authority
from agent.daemon.control.accounting import Accounting, Activity
from agent.daemon.control.monitors.drift import Drift, DriftMonitor
from agent.daemon.control.monitors.launch import AT_HOME_M, LaunchMonitor, Sighting
from agent.daemon.control.monitors.stranding import StrandingMonitor
from agent.daemon.control.outing import Outing, State
from agent.daemon.control.record import Record
from agent.daemon.water_builder import WaterBuilder
from agent.geo import Frame, length
from agent.profile import Profile
from agent.route.course import Aim, Place
from agent.route.courses import Left
from agent.route.errors import NoRoute
from agent.route.water import NavigableWater
from agent.runtime.environment import Environment
from agent.survey.budget import Corner
from agent.survey.record.store import TrackPoint
from hardware.craft import Craft
from hardware.history import Fix
from hardware.items import Role

_AT_REST_MPS = 0.3
_ON_STATION_M = 3.0


class News(NamedTuple):
    has_new_pack: bool
    has_left_launch: bool


class _Retraced(NamedTuple):
    water: NavigableWater
    start: Array
    way: Array | None

    def is_far_from(self, position: Array) -> bool:
        return math.dist(self.start, position) > _ON_STATION_M


class Observer:
    def __init__(
        self,
        profile: Profile,
        craft: Craft,
        command: Command,
        waters: WaterBuilder,
        environment: Environment,
        record: Record,
        *,
        flies: bool,
    ) -> None:
        distance_m = environment.store.meta("budget_set", {}).get("distance_m")
        self.accounting = Accounting(profile, record.books, distance_m, flies=flies)
        self.launch = LaunchMonitor(record.launch, profile.area, profile.vehicle.speed_mps, flies=flies)
        self._drift, self.stranding = DriftMonitor(), StrandingMonitor()
        self.place: Place | None = None
        self.left: Left | None = None
        self.altitude_m: float | None = None
        """In a survey of a volume."""
        self.way_home: Array | None = None
        """None if the vehicle is cut off."""
        self.at_stop, self.slowed, self.foreseen = False, 1.0, 1.0
        self.rested_s = -math.inf
        """For how long it has been at rest; negative while it moves."""
        self._profile, self._craft, self._command, self._waters = profile, craft, command, waters
        self._recorder, self._flies = environment.recorder, flies
        self._has_restarted = False
        self._retraced: _Retraced | None = None
        self._moved_s = craft.now
        if waters.frame and record.launch.is_fixed:
            for _, point in environment.store.track():
                if point.time_s >= record.launch.fixed_s:
                    waters.trail.follow(point.time_s, waters.frame.to_xy(point.lat, point.lon))

    @property
    def position(self) -> Array | None:
        """By the latest fix, which may be newer than the last look."""
        fix, frame = self._craft.telemetry.fix(self._craft.now), self._waters.frame
        return frame.to_xy(fix.lat, fix.lon) if fix and frame else None

    @property
    def drift(self) -> Drift:
        return self._drift.drift

    @property
    def way_home_m(self) -> float | None:
        if self.way_home is None:
            return None
        descent_m = max((self.altitude_m or 0.0) - self._profile.vehicle.cruise_altitude_m, 0.0)
        return math.hypot(length(self.way_home), descent_m)

    def note_restart(self) -> None:
        self._has_restarted = True
        self.accounting.note_restart(self._craft.now)

    def follow(self, fix: Fix, position: Array, frame: Frame, outing: Outing) -> News:
        now, telemetry, waters = self._craft.now, self._craft.telemetry, self._waters
        self._moved_s = now if fix.speed_mps > _AT_REST_MPS else self._moved_s
        self.rested_s = now - self._moved_s if fix.speed_mps <= _AT_REST_MPS else -math.inf
        self.altitude_m = fix.height_m if self._profile.vehicle.altitude_range_m else None
        self._count(fix, position, outing)
        self._watch_the_bow(fix, position)
        launch = self.launch.launch
        at_home = not launch.is_fixed or math.dist(frame.to_xy(*launch.latlon or (0, 0)), position) <= AT_HOME_M
        has_new_pack = self.accounting.watch_battery(now, telemetry.battery, armed=telemetry.armed, at_home=at_home)
        sighting = Sighting(
            now,
            self._craft.clock.utc(now),
            position,
            at_rest=self.rested_s >= 0,
            armed=telemetry.armed,
            autopilot_home=frame.to_xy(*telemetry.home) if telemetry.home else None,
            has_restarted=self._has_restarted,
            is_open=outing.is_open,
            with_pilot=self._command.authority.state is authority.State.PILOT,
            has_new_pack=has_new_pack,
            in_doubt=fix.in_doubt,
            steps=fix.steps,
        )
        has_left_launch, self._has_restarted = self.launch.update(sighting, frame, waters.outline), False
        if has_left_launch:
            waters.forget_outing()
            self.accounting.budget.forget_prices()
        if launch.latlon:
            waters.follow_launch(launch.latlon)
        if launch.is_fixed:
            waters.trail.follow(now, position)
        return News(has_new_pack, has_left_launch)

    def reckon(self, water: NavigableWater, position: Array) -> Left:
        self.way_home = None
        with suppress(NoRoute):
            self.way_home = water.guard.way_home(position)
        self.left = self.accounting.budget.left(water.farthest_m, self.way_home)
        return self.left

    def _watch_the_bow(self, fix: Fix, position: Array) -> None:
        attitude = self._craft.telemetry.history.attitude_at(fix.time_s)
        if self._flies or not (attitude and self._command.is_steering):
            self.stranding.forget()
            return
        now, place = self._craft.now, self.place
        heading, velocity = 1j / cmath.rect(1, attitude.yaw_rad), complex(fix.east_mps, fix.north_mps)
        self._drift.update(now, heading, velocity)
        if place is None or place.may_rest_at(position):
            self.stranding.forget()
        else:
            self.stranding.update(now, heading, velocity, complex(*(place.target - position)))

    def way_back(self, water: NavigableWater, position: Array) -> Array | None:
        """For a vehicle that is cut off: home by its own track. A day's track is slow to retrace, so it is kept."""
        if self._retraced is None or self._retraced.water is not water or self._retraced.is_far_from(position):
            self._retraced = _Retraced(water, position, None)
            with suppress(NoRoute):
                back = water.approaches.retrace(position)
                self._retraced = _Retraced(water, position, np.vstack([back, water.guard.way_home(back[-1])]))
        return self._retraced.way

    def _count(self, fix: Fix, position: Array, outing: Outing) -> None:
        craft, command = self._craft, self._command
        self.place = place = command.uplink.place(position) if craft.on_mission else None
        was_at_stop, self.at_stop = self.at_stop, place is not None and self._is_at_stop(place, position, fix)
        is_cruising = place is not None and place.course.aim in (Aim.SURVEY, Aim.HOME, Aim.RETRACE)
        is_cruising &= not command.uplink.sync.is_uploading  # for which ArduPilot brakes
        activity = Activity(
            is_out=craft.telemetry.armed and (outing.is_open or (place is not None and outing.aim is not None)),
            is_paused=outing.state in (State.PAUSED, State.NO_ROUTE),
            is_typical=is_cruising and place is not None and place.role not in (Role.END, Role.PREPARE),
            stops_m=self._waters.vehicle.stop_cost_m * (self.at_stop and not was_at_stop),
            slowed=self.slowed,
            foreseen=self.foreseen,
            aboard_m=place.aboard_m(position) if place else 0.0,
            corner=Corner.beside(place, self._profile.vehicle.speed_mps) if place and not self._profile.dwell else None,
        )
        if self.accounting.update(craft.now, position, fix, craft.telemetry.battery, activity):
            self._recorder.add(TrackPoint(fix.time_s, fix.lat, fix.lon))

    def _is_at_stop(self, place: Place, position: Array, fix: Fix) -> bool:
        dwell = self._profile.dwell
        if not dwell or place.role is not Role.DWELL or not place.is_stop:
            return False
        altitude_m = place.target_altitude_m or dwell.altitude_m
        dipped = not self._flies or altitude_m is None or abs(fix.height_m - altitude_m) < 0.5
        still = self.at_stop or (fix.speed_mps < 0.4 and np.linalg.norm(place.target - position) < 4)
        return bool(dipped and still)
