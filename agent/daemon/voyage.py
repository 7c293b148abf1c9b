"""One vehicle's survey from launch to the end: what it is for now, when it is over, and the operator's orders."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from agent.arrays import Array
from agent.daemon.helm import Helm
from agent.daemon.logbook import Logbook
from agent.daemon.lookout import Lookout
from agent.daemon.navigator import Navigator
from agent.daemon.odometer import Odometer
from agent.daemon.planning.replanner import Replanner
from agent.daemon.sensing import Sensing
from agent.daemon.water_builder import WaterBuilder
from agent.errors import InputError
from agent.geo import length
from agent.profile import Profile
from agent.route.course import Aim, Place
from agent.route.guard import UnsafePlan
from agent.route.water import NavigableWater
from agent.runtime.recorder import Recorder
from agent.runtime.status import Order, Phase
from agent.survey.budget import Left, Spent
from agent.survey.loop import check_launch
from agent.survey.record.store import Sample
from hardware.autopilots import Autopilot
from hardware.craft import Craft
from hardware.items import Role

_DECIDE_S = 0.5
_FIXLESS_LOOKS = 5  # a link that dies also ends the fixes, a little before it is missed itself
_CATCHING_UP_S = 2.0  # after an outage, positions come before the news of which item is active
_AT_HOME_M = 10.0
_SHALLOW_LAUNCH_M = 25.0
_BLIND_FOR_S = 120.0
_WORTH_GOING_M = 50.0
_READY_EVERY_S = 10.0
_ORDERED = "Ordered home"


class Voyage:
    def __init__(
        self,
        profile: Profile,
        craft: Craft,
        autopilot: Autopilot,
        siting: WaterBuilder,
        sensing: Sensing,
        replanner: Replanner,
        logbook: Logbook,
        recorder: Recorder,
        kept: Callable[..., Any],
    ) -> None:
        self.helm = Helm(craft, autopilot, profile, logbook, recorder, kept)
        self.odometer = Odometer(profile, craft, recorder, kept, autopilot.flies, siting.vehicle.stop_cost_m)
        self.navigator = Navigator(profile, craft, self.helm, replanner, self.odometer, logbook, recorder)
        self.ended: Phase | None = Phase.FINISHED if kept("finished") else None
        self.recall: str | None = None
        """Why it must go home now."""
        self.left: Left | None = None
        self.way_home_m: float | None = None
        self.place: Place | None = None
        self.at_stop = self.paused = False
        drawn = not (profile.area.file or profile.area.fence)
        self.accepted = siting.begun or not (profile.control.preview or drawn)
        self._profile, self._craft, self._flies = profile, craft, autopilot.flies
        self._siting, self._sensing, self._replanner = siting, sensing, replanner
        self._logbook, self._recorder = logbook, recorder
        self._lookout = Lookout(None if autopilot.flies else profile.vehicle.min_depth_m)
        self.ordered_home = bool(kept("ordered_home"))
        self._decided_s = self._ready_s = self._linked_s = -math.inf
        self._spent_battery, self._fixless = 0.0, 0
        replanner.since_s = kept("since_s", 0.0)
        if profile.control.auto_start and not siting.begun:
            self.helm.launch()

    def step(self, samples: list[Sample], *, news: bool) -> None:
        """Raises InputError if the survey cannot begin from here."""
        chart, now = self._siting.chart, self._craft.now
        if self._lookout.sees_shoal(samples) and chart and not self.helm.slow:
            news |= self._back_off(chart)
        if self.at_stop and self._sensing.settled:
            self.helm.end_dwell()
        if not (news or self.helm.just_freed or abs(now - self._decided_s) >= _DECIDE_S):
            return
        self._decided_s, self.helm.just_freed = now, False
        telemetry = self._craft.telemetry
        fix = telemetry.fix(now)
        lost = self._craft.connected and fix is None and self._siting.begun and not self.ended
        self._fixless = self._fixless + 1 if lost else 0
        alarm = "No GPS fix; readings are kept but not mapped" if self._fixless >= _FIXLESS_LOOKS else None
        self._logbook.alarm("gps", alarm)
        if not self._craft.connected:
            self._linked_s = math.inf
            self._lookout.lose_sight()
            return
        self._linked_s = min(self._linked_s, now)
        if fix and now - self._linked_s >= _CATCHING_UP_S:
            self._siting.follow_launch(telemetry.home if telemetry.armed and telemetry.home else (fix.lat, fix.lon))
            if chart and (position := self.odometer.position(chart.frame)) is not None:
                self._observe(chart, position)
                self._decide(chart, position)

    def obey(self, order: Order) -> None:
        helm = self.helm
        self._logbook.note("order", f"Order: {order.value.replace('_', ' ')}")
        if order is Order.START and self.ended:
            self._go_again()
        self.accepted |= order is Order.START
        self.paused, self.ordered_home = order is Order.PAUSE, order is Order.COME_HOME
        self._recorder.note(ordered_home=self.ordered_home)
        if order in (Order.START, Order.RESUME):
            helm.take_back() if helm.yielded else helm.launch()
        self._decided_s = -math.inf

    def _observe(self, chart: NavigableWater, position: Array) -> None:
        craft, helm, lookout, siting = self._craft, self.helm, self._lookout, self._siting
        self.place = place = helm.place(position) if craft.on_mission else None
        if place and siting.home_follows and not helm.yielded:
            siting.begun, siting.home_follows = True, False
            self._recorder.note(begun=True)
            self._logbook.note("begun", "The survey has begun")
        was_at_stop, self.at_stop = self.at_stop, place is not None and self._is_at_stop(place, position)
        self.odometer.update(
            position,
            counting=siting.begun and craft.telemetry.armed and not self.ended,
            typical=place is not None and place.course.aim is not Aim.PAUSE and place.role is not Role.END,
            stops_m=siting.vehicle.stop_cost_m * (self.at_stop and not was_at_stop),
            aboard_m=place.aboard_m(position) if place else 0.0,
        )
        self.left = self.odometer.budget.left(chart.farthest_m)
        self.way_home_m = length(chart.guard.way_home(position))
        lookout.follow(craft.now, position)
        ours = place is not None and not helm.yielded and not self.ended
        blind_s = lookout.blind_s(craft.now, position, ours and self._sensing.blind)
        if lookout.gap is not None and not self.navigator.urgent:
            self.navigator.detour, lookout.gap = lookout.gap if ours else None, None
        failing = "The sensor has failed" if blind_s > _BLIND_FOR_S else None
        self.recall = _ORDERED if self.ordered_home else self._recorder.problem or failing
        self.paused &= self.left.plannable_m > self.way_home_m
        if place or not helm.is_changing_course:  # or each swap would start the wait afresh
            target = place.target if ours and place and not place.may_rest_at(position) else None
            stuck = lookout.is_stuck(craft.now, position, target)
            self._logbook.alarm("stuck", "No progress: aground, fouled or held by the current?" if stuck else None)
        outside = siting.begun and not self.ended and craft.telemetry.armed and chart.is_outside(position)
        self._logbook.alarm("outside", "The vehicle is outside the area" if outside else None)

    def _is_at_stop(self, place: Place, position: Array) -> bool:
        dwell, fix = self._profile.dwell, self._craft.telemetry.history.fixes[-1]
        if not dwell or place.role is not Role.DWELL or not place.is_stop:
            return False
        dipped = not self._flies or dwell.altitude_m is None or abs(fix.height_m - dwell.altitude_m) < 0.5
        still = self.at_stop or (fix.speed_mps < 0.4 and np.linalg.norm(place.target - position) < 4)
        return bool(dipped and still)

    def _decide(self, chart: NavigableWater, position: Array) -> None:
        craft, helm, navigator, left = self._craft, self.helm, self.navigator, self.left
        assert left is not None
        if self.ended is Phase.NEEDS_BATTERY and not craft.on_mission and left.metres > 2 * self._spent_battery + 100:
            self.ended, navigator.last, navigator.stale = None, None, True
        if self.ended:
            return
        helm.chores(chart, position)
        navigator.stale |= helm.handed_back
        helm.handed_back = False
        helm.slow &= not helm.yielded and (navigator.urgent or not chart.water.contains(position))
        if helm.yielded or not self._siting.ready:
            return
        try:
            if self._has_arrived(chart, position):
                self._end(chart)
            elif craft.on_mission:
                aim = Aim.HOME if self.recall else Aim.PAUSE if self.paused else Aim.SURVEY
                navigator.steer(chart, position, self.place, left, aim)
            else:
                self._prepare(chart, position, left)
        except UnsafePlan as error:
            self._replanner.fail(f"its plan was refused: {error}", craft.now)

    def _prepare(self, chart: NavigableWater, position: Array, left: Left) -> None:
        near_home = np.linalg.norm(position - chart.home) < 3 * _AT_HOME_M
        if self._siting.home_follows:
            if left.limit == "battery" and left.plannable_m < _WORTH_GOING_M:
                raise InputError("the battery is down to its reserve: charge it, or lower budget.reserve_percent")
            check_launch(chart.allowed, chart.water, chart.home, left.plannable_m, self._profile.area.launch_reach_m)
        elif near_home and (left.plannable_m < _WORTH_GOING_M or self.recall):
            self._end(chart)
            return
        self.navigator.prepare(chart, position, left, upload=self.accepted)
        if self.helm.loaded and self._craft.now - self._ready_s > _READY_EVERY_S:
            self._ready_s = self._craft.now
            self._logbook.announce("Mission ready; arm and start it")

    def _has_arrived(self, chart: NavigableWater, position: Array) -> bool:
        place = self.place
        if place is None or place.role is not Role.END or np.linalg.norm(position - chart.home) > _AT_HOME_M:
            return False
        if self.helm.is_changing_course:
            return False
        if self.recall or place.course.aim is Aim.HOME:
            return bool(self.recall)
        if self.navigator.stale or place.course.aim is Aim.PAUSE:
            return self.left is not None and self.left.plannable_m < _WORTH_GOING_M
        more = place.course.replan_m < math.inf or not place.course.is_all_aboard
        return not more or self._replanner.failures > 3 or (self.left or Left(0, 0, "")).plannable_m < _WORTH_GOING_M

    def _end(self, chart: NavigableWater) -> None:
        assert self.left is not None
        budget = self.odometer.budget
        unspent_m = budget.left(chart.farthest_m, with_battery=False).plannable_m - self.left.plannable_m
        worth_a_battery_m = max(2 * _WORTH_GOING_M, 0.15 * budget.spent.driven_m)
        flat = self.left.limit == "battery" and worth_a_battery_m < unspent_m < math.inf
        self.ended, self._spent_battery = (
            Phase.NEEDS_BATTERY if flat and not self.recall else Phase.FINISHED,
            self.left.metres,
        )
        self._replanner.forget()
        # After a fault, a restart carries on; after the operator's order or the budget's end, it does not.
        self._recorder.note(finished=self.ended is Phase.FINISHED and self.recall in (None, _ORDERED))
        words = "Home; change the battery to go on" if self.ended is Phase.NEEDS_BATTERY else "Survey finished"
        self._logbook.note(self.ended.value, words)

    def _go_again(self) -> None:
        """Another outing on the same map, with what is left of the budget or else a new one."""
        budget, siting = self.odometer.budget, self._siting
        if budget.left(0, with_battery=False).plannable_m < 0.25 * budget.spent.driven_m:
            budget.spent, self._replanner.since_s = Spent(), self._craft.now
        self.ended, self.navigator.last, self.navigator.stale = None, None, True
        self._replanner.failures = 0
        if not self._craft.on_mission:
            siting.home_follows = True
        self._recorder.note(finished=False, since_s=self._replanner.since_s)

    def _back_off(self, chart: NavigableWater) -> bool:
        position, fix = self.odometer.position(chart.frame), self._craft.telemetry.fix(self._craft.now)
        if position is None or fix is None or self.place is None or self.helm.yielded or self.ended:
            return False
        if np.linalg.norm(position - chart.home) < _SHALLOW_LAUNCH_M or not chart.safe.contains(position):
            return False
        radius_m = self._profile.vehicle.shoal_radius_m
        heading = np.array([fix.east_mps, fix.north_mps]) / max(fix.speed_mps, 0.1)
        self.helm.slow_down()
        self._siting.mark_shoal(position + 0.7 * radius_m * heading, radius_m)
        self.navigator.detour = self._lookout.way_back(position, radius_m + 2 * self._profile.area.margin_m)
        self.navigator.urgent = True
        self._logbook.note("shoal", "Shoal: backing away, and keeping off it", "warning")
        return True
