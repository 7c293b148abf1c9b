"""Holds the conversations that put a course on board, check it, and start it. `MissionSync` is their state."""

import math
from collections.abc import Callable
from concurrent.futures import Future
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from agent.arrays import Array
from agent.daemon.control.mission_sync import Effect, Event, MissionSync, State
from agent.daemon.entry import CourseEntry
from agent.daemon.logbook import Logbook
from agent.daemon.marks import banks_from, marks_of
from agent.daemon.user_mission import save_user_mission
from agent.geo import Frame
from agent.profile import Profile
from agent.route.course import Aim, Course, Place, stops_of
from agent.route.water import NavigableWater
from agent.runtime.environment import Environment
from hardware.autopilots import Autopilot
from hardware.autopilots.base import Mission, Step
from hardware.craft import Craft
from hardware.exchange import ExchangeError, Failure, Steps, Wait
from hardware.items import Bank, Flight, Role, Slot, Waypoint

_AUDIT_S = 20.0
_RETRY_S = 3.0
_REPORTED_WITHIN_S = 1.0
_QUICK_UPLOAD_S = 1.0  # ArduPilot brakes while items are written
_SURVEY_UPLOAD_S = 2.5  # each upload writes the way home again, so a few long ones write less than many short ones
_LOAD_S = 20.0  # well within the life of an order
_LEAST_ITEMS = 12
_LINGER_S = 30.0
_RUN_IN_M = 1.0
_EVENTS = {Step.WRITING: Event.WRITE, Step.VERIFYING: Event.VERIFY, Step.ENTERING: Event.ENTER}


class _NotSaved(ExchangeError):
    pass


class Uplink:
    def __init__(
        self,
        profile: Profile,
        craft: Craft,
        autopilot: Autopilot,
        logbook: Logbook,
        environment: Environment,
        on_audit: Callable[[bool], None],
    ) -> None:
        """`on_audit` is told whether the list on board is ours."""
        self.sync = MissionSync()
        self.loaded: Course | None = None
        """The course that waits on board for a start."""
        self.swap_s = 2.0
        self.left_m = math.inf
        """Of the budget, as the navigator last saw it."""
        self.pause_s = 120.0 if autopilot.flies else 300.0
        """A pause is renewed while the daemon lives. If it dies, the vehicle waits this long and comes home."""
        self._profile, self._craft, self._autopilot = profile, craft, autopilot
        self._logbook, self._environment, self._on_audit = logbook, environment, on_audit
        self._progress = craft.telemetry.mission
        self._marks: list[Any] = environment.store.meta("missions", [])
        self._then: Callable[[Any], None] = lambda result: None
        self._audit_s = self._retry_s = self._reported_s = -math.inf
        self._signature = self._progress.signature
        self._speed_mps: float | None = None
        self._ordered_mps, self._item_s = profile.vehicle.speed_mps, 0.04
        self._was_replaced = self._is_checked = False
        autopilot.capacity = profile.link.mission_capacity or autopilot.capacity

    @property
    def free(self) -> bool:
        return self.sync.state is State.IDLE and self._craft.connected and self._progress.signature is not None

    @property
    def is_changing_course(self) -> bool:
        """Meanwhile, the item that the autopilot last reported may be one of the old course."""
        return self.sync.is_uploading or self._craft.now < self._reported_s

    @property
    def is_checked(self) -> bool:
        """The list has been looked at since the mission started, or none of ours is expected there."""
        return self._is_checked or not self._autopilot.banks

    @property
    def knows_the_list(self) -> bool:
        return bool(self._autopilot.banks) or self.sync.is_uploading

    @property
    def slot(self) -> Slot | None:
        """The active item, if it is one of ours."""
        bank = self._autopilot.bank_at(self._progress.seq)
        return bank.at(self._progress.seq) if bank else None

    @property
    def is_holding(self) -> bool:
        return (slot := self.slot) is not None and slot.role is Role.HOLD

    @property
    def _is_under_way(self) -> bool:
        """ArduRover refuses a speed while it holds station."""
        return (slot := self.slot) is None or slot.role not in (Role.HOLD, Role.END)

    def place(self, position: Array) -> Place | None:
        bank, slot = self._autopilot.bank_at(self._progress.seq), self.slot
        if bank is None or slot is None or slot.role is Role.HOLD:
            return None
        course: Course = bank.tag
        return course.place(slot.waypoint, slot.role, position, self._altitude_m)

    @property
    def _altitude_m(self) -> float | None:
        """The height in a volume that is nearest to the vehicle's."""
        volume, fix = self._profile.vehicle.flown_range_m, self._craft.telemetry.fix(self._craft.now)
        return round(float(np.clip(fix.height_m, *volume)), 1) if volume and fix else None

    def conclude(self) -> bool:
        """Acts on the outcome of a conversation that has ended, and says whether one has."""
        exchange = self._craft.exchange
        if self._autopilot.rejection and self.loaded:  # it judges again when its fence or its home changes
            self.loaded = None
            self._tell_rejection()
        if self.sync.state is State.FAILED and self._craft.now >= self._retry_s:
            self._apply(Event.WAITED)
        if self.sync.state in (State.IDLE, State.FAILED) or exchange is None or not exchange.done:
            return False
        if self.sync.is_uploading:
            self._reported_s = self._craft.now + _REPORTED_WITHIN_S
        if exchange.error:
            self._failed(exchange.error)
        else:
            self._apply(Event.ON_BOARD if self.sync.is_uploading else Event.DONE)
            self._then(exchange.result)
        return True

    def drop(self) -> None:
        """Not one more message of whatever is being said."""
        self._craft.abandon()
        if self._autopilot.rejection and self._autopilot.banks:  # which is then why it has left the mission
            self._tell_rejection()
        self._apply(Event.DROP)
        self.loaded, self._speed_mps = None, None

    def withdraw(self) -> None:
        """The course on board is no longer one to start."""
        self.loaded = None

    def forget_list(self, *, was_replaced: bool) -> None:
        self._autopilot.banks, self._was_replaced = [], was_replaced or self._was_replaced

    def check_soon(self) -> None:
        self._audit_s, self._speed_mps, self._is_checked = -math.inf, None, False

    def recognise(self, frame: Frame, position: Array) -> None:
        """For a running mission that may be anyone's."""
        autopilot, peer = self._autopilot, self._craft.peer

        def steps() -> Steps[bool]:
            if autopilot.banks and (yield from autopilot.still_ours(peer, self._progress)):
                return True
            return (yield from autopilot.recognise(peer, self._progress, banks_from(self._marks, frame, position)))

        if self.free:
            self._begin(Event.READ, steps(), self._audited)

    def audit_if_due(self) -> None:
        is_due = self._craft.now - self._audit_s >= _AUDIT_S or self._signature != self._progress.signature
        if self.free and is_due and self._autopilot.banks:
            self._begin(Event.READ, self._autopilot.still_ours(self._craft.peer, self._progress), self._audited)

    def keep_speed(self, speed_mps: float) -> None:
        if self.free and speed_mps != self._speed_mps and self._is_under_way:
            self._speed_mps = self._ordered_mps = speed_mps
            self._begin(Event.COMMAND, self._autopilot.set_speed(self._craft.peer, speed_mps, self._progress))

    def is_faster_than(self, speed_mps: float) -> bool:
        return self._ordered_mps > speed_mps and self._is_under_way

    def slow_down(self, speed_mps: float) -> None:
        """This cannot wait for a conversation to end. Then it is sent once beside it, and again when that is over."""
        if self.free:
            self.keep_speed(speed_mps)
        else:
            self._speed_mps, self._ordered_mps = None, speed_mps
            self._craft.link.send(self._autopilot.speed_order(self._craft.peer, speed_mps))

    def seal(self) -> None:
        if self.free and self._autopilot.banks and (steps := self._autopilot.seal(self._craft.peer, self._progress)):
            self._begin(Event.COMMAND, steps)

    def launch(self, then: Callable[[], None], *, arm: bool) -> None:
        if self.free:
            self._begin(Event.COMMAND, self._autopilot.launch(self._craft.peer, arm=arm), lambda _: then())

    def end_dwell(self) -> None:
        if self.free:
            self._begin(Event.COMMAND, self._autopilot.end_dwell(self._craft.peer, self._progress))

    def steer_afresh(self, *, skip: bool = False) -> None:
        if self.free:
            self._begin(Event.COMMAND, self._autopilot.steer_afresh(self._craft.peer, self._progress, skip=skip))

    def hold(self, frame: Frame, position: Array) -> None:
        """Stops a vehicle that runs a mission of ours."""
        if self.free and self._autopilot.banks and not self.is_holding:
            lat, lon = frame.to_latlon(position).tolist()
            here = Mission([Waypoint(lat, lon, self._altitude_m)], self._flight(0.0), None, self._remember)
            self._logbook.note("holding", "Holding where it is", announce=False)
            self._begin(Event.COMMAND, self._autopilot.hold(self._craft.peer, here, self._progress))

    def put(self, course: Course, water: NavigableWater, speed_mps: float, then: Callable[[Course], None]) -> None:
        """Uploads a course, as the mission to start or in place of the running one."""
        craft, autopilot, flight = self._craft, self._autopilot, self._flight(speed_mps)
        running = craft.on_mission
        under_way_s = _SURVEY_UPLOAD_S if course.aim is Aim.SURVEY and not course.stopgap else _QUICK_UPLOAD_S
        wanted = round((under_way_s if running else _LOAD_S) / self._item_s)
        wanted = max(min(wanted, autopilot.room >> self.sync.failures), _LEAST_ITEMS)
        course = course.with_first_leg_within(autopilot.longest_first_leg_m).loaded(
            water.guard, wanted, autopilot.room, lambda stop: autopilot.items_for(Waypoint(0, 0, dip=stop), flight)
        )
        waypoints = self._waypoints(course, water.frame)
        mission = Mission(waypoints, flight, course, self._remember, lambda step: self._apply(_EVENTS[step]))
        entry = CourseEntry(course, water, self.place, craft, speed_mps, lambda: self.left_m)

        def steps() -> Steps[float]:
            if not (autopilot.banks and (running or (yield from autopilot.still_ours(craft.peer, self._progress)))):
                yield from self._save_what_is_not_ours(water.frame, course.plan.path[0], waypoints[-1])
            started_s = craft.now
            if running:
                yield from autopilot.swap(craft.peer, mission, self._progress, entry)
            else:
                yield from autopilot.load(craft.peer, mission, landed=not craft.telemetry.armed)
            return craft.now - started_s - entry.waited_s

        def aboard(took_s: float) -> None:
            self._speed_mps, self._signature, self._audit_s = None, self._progress.signature, craft.now
            self._is_checked = True
            self._logbook.alarm("upload", None)
            self.loaded, self.swap_s = None if craft.on_mission else course, min(took_s, 60.0)
            self._item_s = max(self.swap_s / (len(autopilot.banks[0].slots) + 4), 0.005)
            then(course)

        self.loaded = None
        self._begin(Event.READ, steps(), aboard)

    def _save_what_is_not_ours(self, frame: Frame, position: Array, home: Waypoint) -> Steps[None]:
        autopilot = self._autopilot
        self.forget_list(was_replaced=bool(autopilot.banks))
        aboard = yield from autopilot.read(self._craft.peer)
        is_ours = autopilot.is_sealed(aboard) or any(
            bank.end <= len(aboard)
            and all(item.matches(aboard[seq]) for seq, item in enumerate(bank.items, bank.first))
            for bank in banks_from(self._marks, frame, position)
        )
        if (items := autopilot.without_home(aboard)) and (self._was_replaced or not is_ours):
            self._apply(Event.SAVE)
            folder = self._environment.recorder.folder
            saved: Future[Path] = self._environment.submit(partial(save_user_mission, folder, home[:2], items))
            while not saved.done():
                yield Wait([], 0.1)
            if error := saved.exception():
                raise _NotSaved(Failure.CANCELLED, str(error))
            self._logbook.note("mission_saved", f"The mission on board is saved as {saved.result().name}", "warning")
        self._was_replaced = False

    def _flight(self, speed_mps: float) -> Flight:
        dwell, altitude_m = self._profile.dwell, self._profile.vehicle.cruise_altitude_m
        return Flight(speed_mps, altitude_m, dwell.altitude_m if dwell else None, _RUN_IN_M, take_off_m=altitude_m)

    def _waypoints(self, course: Course, frame: Frame) -> list[Waypoint]:
        waypoints = [Waypoint(lat, lon) for lat, lon in frame.to_latlon(course.aboard).tolist()]
        if course.plan.altitude_m is not None:
            heights_m = course.corners_aboard[:, 2].round(1).tolist()
            waypoints = [each._replace(alt_m=height_m) for each, height_m in zip(waypoints, heights_m, strict=True)]
        if dwell := self._profile.dwell:
            for index in np.flatnonzero(stops_of(course.plan)[1 : course.reach + 1]):
                waypoints[index] = waypoints[index]._replace(dwell_s=dwell.max_s, dip=True)
        if course.aim is Aim.PAUSE:
            waypoints[0] = waypoints[0]._replace(dwell_s=self.pause_s)
        elif self._autopilot.flies and (course.replan_m < math.inf or not course.is_all_aboard):
            waypoints[-1] = waypoints[-1]._replace(dwell_s=_LINGER_S)  # a late plan may yet save the landing
        return waypoints

    def _apply(self, event: Event) -> None:
        self.sync, effects = self.sync.after(event)
        if Effect.WAIT in effects:
            self._retry_s = self._craft.now + _RETRY_S

    def _begin(self, event: Event, steps: Steps[Any], then: Callable[[Any], None] = lambda result: None) -> None:
        self._then = then
        self._apply(event)
        self._craft.begin(steps)

    def _audited(self, ours: bool) -> None:
        self._audit_s, self._signature = self._craft.now, self._progress.signature
        self._is_checked = True
        self._on_audit(ours)

    def _failed(self, error: ExchangeError) -> None:
        if error.failure is Failure.FOREIGN:
            self._apply(Event.DROP)
            self._on_audit(False)
            return
        if error.failure is Failure.NO_SPACE:
            self._autopilot.capacity = max(self._autopilot.capacity * 2 // 3, 20)
        self._apply(Event.OVERTAKEN if error.failure is Failure.OVERTAKEN and self.sync.is_uploading else Event.FAIL)
        self._audit_s, self._speed_mps = -math.inf, None
        if isinstance(error, _NotSaved):
            self._logbook.alarm("upload", "The mission on board cannot be saved, so it is left there: check the disk")
            return
        if error.failure is Failure.REJECTED:
            self._tell_rejection()
            return
        self._logbook.note("exchange_failed", f"{error}; trying again", "warning", announce=False)
        if self.sync.keeps_failing:
            self._logbook.alarm("upload", f"The autopilot does not take our orders ({error})")

    def _tell_rejection(self) -> None:
        self._logbook.alarm("upload", f"The autopilot rejects the mission: {self._autopilot.rejection}")

    def _remember(self, bank: Bank) -> None:
        """After a restart, this is how our own mission is told from anyone else's."""
        self._marks = [marks_of(each) for each in (bank, *self._autopilot.banks)]
        self._environment.recorder.note(missions=self._marks)
        self._environment.recorder.commit()
