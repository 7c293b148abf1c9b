"""Feeds `Outing` with what is seen and ordered, and keeps the record."""

import math

import numpy as np

from agent.daemon.alarms import Alarms
from agent.daemon.command import Command
from agent.daemon.control import authority
from agent.daemon.control.arrival import SecondApproach, has_run_its_course, has_strayed, is_near_home, why_home
from agent.daemon.control.monitors.gap import GapMonitor
from agent.daemon.control.monitors.progress import ProgressMonitor
from agent.daemon.control.navigator import Moment
from agent.daemon.control.outing import Effect, Event, Outing, Reason, State
from agent.daemon.control.record import KEY, Record
from agent.daemon.logbook import Logbook
from agent.daemon.look_ahead import LookAhead
from agent.daemon.observer import Observer
from agent.daemon.planning.replanner import Replanner
from agent.daemon.sensing import Sensing
from agent.daemon.shallows import Shallows
from agent.daemon.steering import Steering
from agent.daemon.water_builder import WaterBuilder
from agent.errors import InputError
from agent.profile import Profile
from agent.route.course import Aim
from agent.route.courses import WORTH_GOING_M
from agent.runtime.environment import Environment
from agent.runtime.status import Order
from agent.survey.record.store import Sample
from hardware.autopilots import Autopilot
from hardware.craft import Craft

_DECIDE_S = 0.5
_CATCHING_UP_S = 2.0  # after an outage, positions come before the news of which item is active
_HOME_POSITION_DUE_S = 6.0
_AUTO_START_REST_S = 10.0
_FOR_GOOD = Reason.DONE, Reason.ORDERED, Reason.RESERVE
_FLAT = "the battery is down to its reserve: charge it, or lower budget.reserve_percent"


class Supervisor:
    def __init__(
        self,
        profile: Profile,
        craft: Craft,
        autopilot: Autopilot,
        waters: WaterBuilder,
        sensing: Sensing,
        replanner: Replanner,
        logbook: Logbook,
        environment: Environment,
        record: Record,
    ) -> None:
        self._profile, self._craft, self._waters, self._sensing = profile, craft, waters, sensing
        self._replanner, self._logbook, self._recorder, self._record = replanner, logbook, environment.recorder, record
        kept, flies = record.outing, autopilot.flies
        if profile.vehicle.altitude_range_m and not flies:
            raise InputError("vehicle.altitude_range_m needs a multirotor, and this autopilot is not one's; remove it")
        # After a fault, a restart carries on; after the operator's order or the budget's end, it does not.
        stands = kept.is_open or (kept.state is State.HOME and kept.why in (*_FOR_GOOD, Reason.BATTERY))
        self.outing = kept if stands else Outing()
        self.command = Command(profile, craft, autopilot, logbook, environment, record.authority, self.want_new_plan)
        self.observer = Observer(profile, craft, self.command, waters, environment, record, flies=flies)
        self.budget = self.observer.accounting.budget
        self._steering = Steering(waters.vehicle, craft, self.command, replanner, self.budget, logbook, self._recorder)
        self._requests, self._navigator = self._steering.requests, self._steering.navigator
        self.shallows = Shallows(profile, waters, environment)
        self._look_ahead: LookAhead | None = None
        if profile.vehicle.min_depth_m and not flies:
            self._look_ahead = LookAhead(profile, self.command, self.observer, waters, self.shallows, environment.store)
        self._gaps, self._progress = GapMonitor(waters.trail), ProgressMonitor()
        self._second_approach = SecondApproach(self.command.uplink, flies=flies)
        self._alarms = Alarms(logbook, self.budget)
        self._decided_s = -math.inf
        self._linked_s, self._stalled_s, self._reboots = math.inf, 0.0, 0
        replanner.since_s = record.since_s
        if self.outing.is_open and craft.telemetry.armed and not craft.on_mission:
            self.command.apply(authority.Event.TAKEN_OVER)

    @property
    def is_mended(self) -> bool:
        """The fault that recalled it is over."""
        why, way_home = self.outing.why, self.observer.way_home
        if why is Reason.RESERVE:  # the way home may have turned out cheaper than was feared
            return way_home is not None and not self.budget.must_leave_now(way_home)
        return (why is Reason.SENSOR and not self._sensing.blind) or (why is Reason.DISK and not self._recorder.problem)

    @property
    def expects_a_plan(self) -> bool:
        return self._requests.is_wanted and self.observer.left is not None and not self.observer.left.is_spent

    @property
    def _knows_the_water(self) -> bool:
        return self._waters.ready and self.shallows.is_settled

    def want_new_plan(self) -> None:
        self._requests.want()

    def note_change_of_plan(self) -> None:
        """The operator has changed the area or the budget."""
        self.want_new_plan()
        if not self._waters.begun:
            self._apply(Event.PLAN_CHANGED)

    def watch(self) -> None:
        """Must run before anything more is sent."""
        if self._craft.clock.reboots != self._reboots:
            self._reboots, self._linked_s = self._craft.clock.reboots, math.inf
            self._craft.telemetry.forget_boot()
            self.command.note_restart()
            self.observer.note_restart()
        self.command.watch(is_out=self.outing.is_open)
        if self.outing.is_open and not self._craft.on_mission:
            self._apply(Event.MISSION_LEFT)

    def obey(self, order: Order) -> None:
        command, left = self.command, self.observer.left
        if order is Order.START and self.outing.state is State.HOME:
            if left and left.is_at_reserve:
                raise InputError(f"It cannot go out again: {_FLAT}.")
            self._go_again()
        self._logbook.note("order", f"Order: {order.value.replace('_', ' ')}")
        match order:
            case Order.START:
                self._apply(Event.APPROVED)
            case Order.PAUSE:
                self._apply(Event.PAUSE)
            case Order.RESUME if not command.authority.has_yielded:
                self._apply(Event.RESUME)
            case Order.COME_HOME:
                self._apply(Event.RECALLED, Reason.ORDERED)
                self._apply(Event.RETRACE)
        if order is not Order.PAUSE:
            command.order_launch()
        self._decided_s = -math.inf
        self._keep_record()

    def step(self, samples: list[Sample], *, news: bool) -> None:
        """Raises InputError if the survey cannot begin from here."""
        craft, uplink = self._craft, self.command.uplink
        news |= uplink.conclude()
        if self._look_ahead:
            if self._look_ahead.sees_shoal(craft.now, samples, self.outing):
                self._turn_back()
                news = True
            self._steering.keep_speed(self._look_ahead.speed_mps)
        if self.observer.at_stop and self._sensing.settled and self.command.is_steering:
            uplink.end_dwell()
        if not (news or abs(craft.now - self._decided_s) >= _DECIDE_S):
            return
        self._decided_s = craft.now
        try:
            self._look()
        finally:
            self._keep_record()

    def _look(self) -> None:
        craft, frame, telemetry = self._craft, self._waters.frame, self._craft.telemetry
        fix = telemetry.fix(craft.now)
        self._alarms.check_fix(is_lost=craft.connected and fix is None and self.outing.is_open)
        self._linked_s = min(self._linked_s, craft.now) if craft.connected else math.inf
        wait_s = _HOME_POSITION_DUE_S if telemetry.armed and not telemetry.home else _CATCHING_UP_S
        if fix is None or frame is None or craft.now - self._linked_s < wait_s:
            self._progress.lose_sight()
            return
        position = frame.to_xy(fix.lat, fix.lon)
        if not np.isfinite(position).all():
            raise InputError("the vehicle is on another side of the Earth than the area: check the area's file")
        news = self.observer.follow(fix, position, frame, self.outing)
        if news.has_left_launch:
            self._apply(Event.TAKEN_OUT)
        if news.has_new_pack:
            self._take_new_pack()
        is_foreign = self.command.authority.state is authority.State.FOREIGN
        if any(news) and not (craft.on_mission or is_foreign):
            self.command.apply(authority.Event.FRESH_START)
        self.command.check_list(frame, position)
        maths, place = self._replanner.maths, self.observer.place
        if maths and self._look_ahead:
            self.shallows.depths, self._replanner.least_depth_m = maths.depths, self.shallows.least_depth_m
            self.budget.expect(self._look_ahead.slowness())
        self.shallows.step(craft.now, position, place if self._look_ahead and self.outing.is_open else None)
        # The way back from a shoal is the track just driven, which needs no new water.
        may_steer = self._knows_the_water or self.outing.state is State.BACKING_OFF
        if may_steer and (water := self._waters.water) and self.observer.accounting.knows_battery:
            left = self.observer.reckon(water, position)
            way_home_m = self.observer.way_home_m or 0.0
            place, is_stranded = self.observer.place, self.observer.stranding.is_stranded
            seen = self._stalled_s, is_stranded, self.observer.altitude_m
            moment = Moment(craft.now, water, position, place, left, way_home_m, *seen)
            try:
                self._judge(moment)
            finally:
                is_put_down = self.observer.rested_s >= _AUTO_START_REST_S and water.transit.is_open(position)
                self._steering.act(moment, self.outing, may_auto_start=is_put_down and not self._waters.begun)
        elif self.command.is_steering and self.outing.state is State.ASHORE:
            self.command.uplink.hold(frame, position)

    # What is seen, as events

    def _judge(self, moment: Moment) -> None:
        craft, command = self._craft, self.command
        self._watch_under_way(moment)
        if self.outing.state is State.HOME:
            if command.is_steering and command.uplink.free and has_strayed(moment):
                self._apply(Event.STRAYED)
        elif self.outing.is_open:
            self._judge_outing(moment)
        else:
            self._judge_launch(moment)
        way_home, armed = self.observer.way_home, craft.telemetry.armed
        self._alarms.check_way_home(craft.now, self.outing, moment.water, moment.position, way_home, armed=armed)

    def _watch_under_way(self, moment: Moment) -> None:
        place, is_out = moment.place, self.command.is_steering and self.outing.is_open
        is_surveying = is_out and self.outing.state is State.SURVEYING
        gap = self._gaps.update(moment.now, moment.position, blind=is_surveying and self._sensing.blind)
        if gap is not None and is_surveying:
            self._navigator.repeat(gap)
        if place or not self.command.uplink.is_changing_course:  # or each swap would start the wait afresh
            is_ours = self.outing.is_open and not self.command.authority.has_yielded
            target = place.target if is_ours and place and not place.may_rest_at(moment.position) else None
            position = moment.position
            if moment.altitude_m is not None and place and target is not None:  # a climb is progress too
                position = np.r_[position, moment.altitude_m]
                target = np.r_[target, place.target_altitude_m or moment.altitude_m]
            self._stalled_s = self._progress.stalled_s(moment.now, position, target)
            self._alarms.check_progress(self._stalled_s)

    def _judge_launch(self, moment: Moment) -> None:
        water, left, begun = moment.water, moment.left, self._waters.begun
        is_carried = self.observer.rested_s < 0 and not self._craft.telemetry.armed
        if is_carried and water.transit.outside_m(moment.position):
            self._apply(Event.MISPLACED)
            return
        try:
            if not water.can_survey and self._craft.telemetry.armed:
                self._waters.try_the_trail()
            water.check_launch(math.inf if begun or left.limit == "battery" else left.plannable_m)
            if self.observer.way_home is None:
                raise InputError("there is no way over water from the vehicle to the area: take it there")
            if not begun and left.is_at_reserve:
                raise InputError(_FLAT)
        except InputError:
            self._apply(Event.MISPLACED)
            raise
        self._logbook.alarm("launch", None)
        if self.outing.state is State.ASHORE:
            self._apply(Event.PUT_AFLOAT)
            area = self._profile.area
            if begun or ((area.file or area.fence) and not self._profile.control.preview):
                self._apply(Event.APPROVED)
        if self.command.is_steering:
            self._apply(Event.SET_OFF)
        elif begun and left.is_spent and not self._craft.on_mission:
            self._apply(Event.ARRIVED, why_home(moment, self.outing.why, self.budget))

    def _judge_outing(self, moment: Moment) -> None:
        way_home = self.observer.way_home
        # The last leg may always reach home, so the guard would not notice that the ramp itself has dried.
        is_clear_of_it = self.outing.state is not State.BACKING_OFF
        is_barred = way_home is None or (is_clear_of_it and any(each.bars(way_home) for each in self.shallows.shoals))
        self._apply(Event.ROUTE_LOST if is_barred else Event.ROUTE_FOUND)
        if self.outing.state is State.BACKING_OFF and self._knows_the_water and self._navigator.has_backed_off(moment):
            self._apply(Event.BACKED_OFF)
        if self.outing.state is State.NO_ROUTE:
            way_home = self.observer.way_back(moment.water, moment.position)
        is_waiting = self.outing.state in (State.PAUSED, State.NO_ROUTE)
        if is_waiting and way_home is not None and self.budget.must_leave_now(way_home):
            self._apply(Event.RECALLED, Reason.RESERVE)
            self._apply(Event.RETRACE)
        faults = {
            Reason.BATTERY: self._craft.telemetry.failsafes.battery_is_low,
            Reason.DISK: self._recorder.problem,
            Reason.SENSOR: self._gaps.has_failed,
            Reason.NO_WATER: not moment.water.can_survey,
        }
        for why in filter(faults.get, faults):
            self._apply(Event.RECALLED, why)
        if self._is_over(moment):
            self._second_approach.step(moment)
            if not self._second_approach.is_awaited:
                self._apply(Event.ARRIVED, why_home(moment, self.outing.why, self.budget))

    def _is_over(self, moment: Moment) -> bool:
        craft, command, place = self._craft, self.command, moment.place
        is_spent = self.outing.why is not None or moment.left.is_spent
        if not is_near_home(moment):
            return False
        if not craft.on_mission:
            return is_spent and not craft.telemetry.armed
        if place is None or command.uplink.is_changing_course or not command.is_steering:
            return False
        is_surveying = self.outing.state is State.SURVEYING and place.course.aim is Aim.SURVEY
        is_done = is_spent or (is_surveying and not self._requests.expects_more(place.course, moment.left))
        return is_done and has_run_its_course(moment, self._stalled_s)

    def _turn_back(self) -> None:
        left, way_home_m = self.observer.left, self.observer.way_home_m or 0.0
        self._logbook.note("shoal", "Shallows ahead: turning back, and keeping off them", "warning")
        # With nothing left to look for a way round, it goes home the way that it knows.
        if left and left.plannable_m < way_home_m + WORTH_GOING_M and self.outing.state is State.SURVEYING:
            self._apply(Event.RECALLED, Reason.RESERVE if left.limit == "battery" else Reason.DONE)
        self._apply(Event.SHOAL)

    def _take_new_pack(self) -> None:
        self._logbook.note("battery", "A fresh battery", announce=False)
        self._craft.telemetry.failsafes.forget()
        if self.outing.why in (Reason.BATTERY, Reason.RESERVE):
            is_waiting = self.outing == Outing(State.HOME, Reason.BATTERY)
            self._apply(Event.GO_AGAIN if is_waiting else Event.RESUME)

    def _go_again(self) -> None:
        """Another outing on the same map, with what is left of the budget or else a new one."""
        if self.budget.left(0, with_battery=False).plannable_m < max(0.25 * self.budget.spent.driven_m, WORTH_GOING_M):
            self.observer.accounting.renew()
            self._replanner.since_s = self._craft.now
        self._replanner.failures = 0
        self._apply(Event.GO_AGAIN)
        self._recorder.note(finished=False)

    # The state, as deeds

    def _apply(self, event: Event, why: Reason | None = None) -> None:
        before = self.outing
        self.outing, effects = before.after(event, why)
        if event is Event.RECALLED and self.outing.why not in (before.why, Reason.ORDERED):
            self._logbook.note("recalled", f"{self.outing.words}; coming home", "warning")
        if event is Event.RESUME:
            self._gaps.forget()
        for effect in effects:
            match effect:
                case Effect.BEGIN:
                    self._begin()
                case Effect.END:
                    self._end()
                case Effect.STOP if self._waters.water and (position := self.observer.position) is not None:
                    carried_m, was_homeward = self.observer.drift.carried_m, self.outing.why is not None
                    self._steering.back_off(self._waters.water, position, carried_m, was_homeward=was_homeward)
                case Effect.REPLAN:
                    self.want_new_plan()
                case Effect.START_AFRESH:
                    self._steering.start_afresh()
                    self._gaps.forget()

    def _begin(self) -> None:
        self._logbook.note("begun", "The survey goes on" if self._waters.begun else "The survey has begun")
        self._waters.begun = True
        self._recorder.note(begun=True, finished=False)

    def _end(self) -> None:
        self._requests.forget()
        self.command.uplink.withdraw()
        self._recorder.note(finished=self.outing.why in _FOR_GOOD)
        if self.outing.why is Reason.BATTERY:
            self._logbook.note("needs_battery", "Home; change the battery to go on")
        else:
            self._logbook.note("finished", "Survey finished")

    def _keep_record(self) -> None:
        record, clock = self._record, self._craft.clock
        record.authority, record.outing, record.since_s = self.command.authority, self.outing, self._replanner.since_s
        self._recorder.note(**{KEY: record.stored()}, clock=[clock.survey_time(clock.boot_s or 0.0), clock.boot_s])
