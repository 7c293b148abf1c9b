"""Who is in command, and getting courses on board while we are."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from agent.arrays import Array
from agent.daemon.entry import CourseEntry
from agent.daemon.logbook import Logbook
from agent.daemon.marks import banks_from, marks_of
from agent.profile import Profile
from agent.route.course import Aim, Course, Place, stops_of
from agent.route.water import NavigableWater
from agent.runtime.recorder import Recorder
from hardware.autopilots import Autopilot
from hardware.autopilots.base import Mission
from hardware.craft import Craft
from hardware.exchange import ExchangeError, Failure, Steps
from hardware.items import Bank, Flight, Waypoint

_AUDIT_S = 20.0
_RETRY_S = 3.0
_REPORTED_WITHIN_S = 1.0
_REWOUND_WITHIN_S = 10.0  # ArduCopter rewinds its mission on landing, and may say so before it says "disarmed"
_QUICK_UPLOAD_S = 1.0  # ArduPilot brakes while items are written
_LEAST_ITEMS = 12
_SLOW_MPS = 0.5
_LINGER_S = 30.0
PAUSE_S = 120.0
"""A pause is renewed while the daemon lives. If it dies, the vehicle waits this long and comes home."""


class Helm:
    def __init__(
        self, craft: Craft, autopilot: Autopilot, profile: Profile, logbook: Logbook, recorder: Recorder, kept: Any
    ) -> None:
        """`kept` reads what an earlier run left in the store."""
        self.yielded: str | None = kept("yielded")
        """Why someone else is in command."""
        self.loaded: Course | None = None
        """The course that waits on board for a start."""
        self.handed_back = self.just_freed = False
        self.slow = False
        self.swap_s = 2.0
        self._craft, self._autopilot, self._profile = craft, autopilot, profile
        self._logbook, self._recorder = logbook, recorder
        self._progress = craft.telemetry.mission
        self._marks: list[Any] = kept("missions", [])
        self._then: Callable[[Any], None] | None = None
        self._was_on_mission, self._reboots = craft.on_mission, 0
        self._claimed = self._offered = self._launch = False
        self._audit_s = self._idle_s = self._changing_until_s = self._at_end_s = -math.inf
        self._signature = self._progress.signature
        self._speed_mps: float | None = None
        self._item_s = 0.04
        self._failures = 0
        autopilot.capacity = profile.link.mission_capacity or autopilot.capacity
        if kept("begun") and craft.telemetry.armed and not craft.on_mission:
            self._yield("The pilot has the vehicle")

    @property
    def free(self) -> bool:
        """Whether a course could be put on board now."""
        idle = self._then is None and self._craft.now >= self._idle_s
        return idle and self._craft.connected and not self.yielded and (self._claimed or not self._craft.on_mission)

    @property
    def is_changing_course(self) -> bool:
        """Meanwhile, the item that the autopilot last reported may be one of the old course."""
        return self._craft.now < self._changing_until_s

    def place(self, position: Array) -> Place | None:
        bank = self._autopilot.bank_at(self._progress.seq)
        slot = bank and bank.at(self._progress.seq)
        return bank.tag.place(slot.waypoint, slot.role, position) if bank and slot else None

    def watch(self) -> None:
        """Must run before anything more is sent, so that not one item follows a takeover."""
        craft, telemetry = self._craft, self._craft.telemetry
        if craft.clock.reboots != self._reboots:
            self._reboots = craft.clock.reboots
            self._logbook.note("reboot", "The autopilot has restarted")
            self._drop()
            self._autopilot.banks, self._claimed, self._was_on_mission = [], False, craft.on_mission
            self._take()
        bank = self._autopilot.bank_at(self._progress.seq)
        if self._progress.complete or (bank and self._progress.seq == bank.end - 1):
            self._at_end_s = craft.now
        if craft.on_mission and not self._was_on_mission:
            self._offered, self._speed_mps, self._audit_s, self._launch = bool(self.yielded), None, -math.inf, False
        elif self._was_on_mission and not craft.on_mission:
            self._offered = False
            self._drop()
            if telemetry.armed:
                self._yield(f"The pilot has the vehicle, in {self._autopilot.mode_name(telemetry.mode or 0)}")
            elif craft.now - self._at_end_s > _REWOUND_WITHIN_S:
                self._yield("The vehicle was disarmed")
        self._was_on_mission = craft.on_mission

    def conclude(self) -> None:
        """Acts on the outcome of a conversation that has ended."""
        exchange = self._craft.exchange
        if self._then and exchange and exchange.done:
            then, self._then, self.just_freed = self._then, None, True
            self._changing_until_s = min(self._changing_until_s, self._craft.now + _REPORTED_WITHIN_S)
            if exchange.error:
                self._failed(exchange.error)
            else:
                then(exchange.result)

    def chores(self, chart: NavigableWater, position: Array) -> None:
        """Whatever small conversation is due, if no other is open."""
        craft, autopilot = self._craft, self._autopilot
        if self._then or not craft.connected or craft.now < self._idle_s or self._progress.signature is None:
            return
        if craft.on_mission and not self._claimed and (self._offered or not self.yielded):
            candidates = banks_from(self._marks, chart.frame, position)
            self._begin(autopilot.recognise(craft.peer, self._progress, candidates), self._audited)
        elif self._offered or (autopilot.banks and not self.yielded and self._audit_is_due()):
            self._begin(autopilot.still_ours(craft.peer, self._progress), self._audited)
        elif self._launch and self.loaded and not self.yielded:
            self._launch = False
            arm = self._profile.control.arm and not craft.telemetry.armed
            self._begin(autopilot.launch(craft.peer, arm=arm))
        elif craft.on_mission and not self.yielded:
            self._keep_speed(_SLOW_MPS if self.slow else self._profile.vehicle.speed_mps)

    def put(
        self, course: Course, chart: NavigableWater, position: Callable[[], Array | None], then: Callable[[], None]
    ) -> None:
        """Uploads a course, as the mission to start or in place of the running one."""
        craft, autopilot, started_s = self._craft, self._autopilot, self._craft.now
        running, dwell = craft.on_mission, self._profile.dwell
        speed_mps = _SLOW_MPS if self.slow else self._profile.vehicle.speed_mps
        flight = Flight(speed_mps, self._profile.vehicle.altitude_m, dwell.altitude_m if dwell else None)
        wanted = max(round(_QUICK_UPLOAD_S / self._item_s), _LEAST_ITEMS) if running else autopilot.room
        course = course.loaded(
            chart.guard, wanted, autopilot.room, lambda stop: autopilot.items_for(Waypoint(0, 0, dip=stop), flight)
        )
        mission = Mission(self._waypoints(course, chart), flight, course, self._remember)
        entry = CourseEntry(course, chart, position, self.place, craft, flight.speed_mps)

        def aboard(_: None) -> None:
            self._failures, self._speed_mps, self._signature = 0, None, self._progress.signature
            self._logbook.alarm("upload", None)
            self.loaded, self._audit_s = None if running else course, craft.now
            self.swap_s = min(craft.now - started_s - entry.waited_s, 60.0)
            self._item_s = max(self.swap_s / (len(autopilot.banks[0].slots) + 4), 0.005)
            then()

        self._claimed, self.loaded, self._changing_until_s = True, None, math.inf
        if running:
            self._begin(autopilot.swap(craft.peer, mission, self._progress, entry), aboard)
        else:
            self._begin(autopilot.load(craft.peer, mission, landed=not craft.telemetry.armed), aboard)

    def launch(self) -> None:
        """Starts the mission once it is on board, as far as the profile allows."""
        self._launch = self._profile.control.set_mode and not self._craft.on_mission

    def slow_down(self) -> None:
        """At once, in place of whatever is being said."""
        if self._craft.on_mission and not self.yielded:
            self._speed_mps, self.slow, self._audit_s = None, True, -math.inf
            self._keep_speed(_SLOW_MPS)

    def end_dwell(self) -> None:
        if self.free:
            self._begin(self._autopilot.end_dwell(self._craft.peer, self._progress))

    def take_back(self) -> None:
        """On the operator's order, whatever mission is on board."""
        self._drop()
        self._take()
        self._claimed, self._audit_s = True, -math.inf
        self.launch()

    def _waypoints(self, course: Course, chart: NavigableWater) -> list[Waypoint]:
        waypoints = [Waypoint(lat, lon) for lat, lon in chart.frame.to_latlon(course.aboard).tolist()]
        if dwell := self._profile.dwell:
            for index in np.flatnonzero(stops_of(course.plan)[1 : course.reach + 1]):
                waypoints[index] = waypoints[index]._replace(dwell_s=dwell.max_s, dip=True)
        if course.aim is Aim.PAUSE:
            waypoints[0] = waypoints[0]._replace(dwell_s=PAUSE_S)
        elif self._autopilot.flies and (course.replan_m < math.inf or not course.is_all_aboard):
            waypoints[-1] = waypoints[-1]._replace(dwell_s=_LINGER_S)  # a late plan may yet save the landing
        return waypoints

    def _begin(self, steps: Steps[Any], then: Callable[[Any], None] = lambda result: None) -> None:
        self._then = then
        self._craft.begin(steps)

    def _drop(self) -> None:
        self._craft.abandon()
        self._then, self.loaded, self._launch, self._changing_until_s = None, None, False, -math.inf

    def _keep_speed(self, speed_mps: float) -> None:
        if speed_mps != self._speed_mps:
            self._speed_mps = speed_mps
            self._begin(self._autopilot.set_speed(self._craft.peer, speed_mps))

    def _audit_is_due(self) -> bool:
        return self._craft.now - self._audit_s >= _AUDIT_S or self._signature != self._progress.signature

    def _audited(self, ours: bool) -> None:
        self._audit_s, self._signature, offered = self._craft.now, self._progress.signature, self._offered
        self._offered = False
        if not ours:
            self._lose_mission()
            return
        self.handed_back |= offered or not self._claimed
        self._claimed = True
        if offered:
            self._take()

    def _failed(self, error: ExchangeError) -> None:
        if error.failure is Failure.FOREIGN:
            self._lose_mission()
            return
        if error.failure is Failure.NO_SPACE:
            self._autopilot.capacity = max(self._autopilot.capacity * 2 // 3, 20)
        self._failures += 1
        self._speed_mps, self._audit_s = None, -math.inf
        self._idle_s = self._craft.now + (0 if error.failure is Failure.OVERTAKEN else _RETRY_S)
        self._logbook.note("exchange_failed", f"{error}; trying again", "warning", announce=False)
        if self._failures >= 3:
            self._logbook.alarm("upload", f"The autopilot does not take our orders ({error})")

    def _lose_mission(self) -> None:
        self._drop()
        self._autopilot.banks, self._claimed = [], False
        self._yield("Someone else's mission is on board")

    def _yield(self, why: str) -> None:
        if why != self.yielded:
            self.yielded = why
            self._recorder.note(yielded=why)
            self._logbook.note("yielded", f"{why}; only recording", "warning")

    def _take(self) -> None:
        if self.yielded:
            self._logbook.note("handed_back", "In command again")
            self.handed_back = True
        self.yielded, self._offered = None, False
        self._recorder.note(yielded=None)

    def _remember(self, bank: Bank) -> None:
        """After a restart, this is how our own mission is told from anyone else's."""
        known: Sequence[Bank] = [bank, *self._autopilot.banks]
        self._marks = [marks_of(each) for each in known]
        self._recorder.note(missions=self._marks)
        self._recorder.commit()
