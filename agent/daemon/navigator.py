"""Decides, about once a second, which course the vehicle should be on."""

import json
import math
from collections.abc import Callable

import numpy as np

from agent.arrays import Array
from agent.daemon.helm import PAUSE_S, Helm
from agent.daemon.logbook import Logbook
from agent.daemon.odometer import Odometer
from agent.daemon.planning.replanner import Proposal, Replanner
from agent.geo import length
from agent.profile import Profile
from agent.route.course import Aim, Course, Place
from agent.route.courses import Courses
from agent.route.water import NavigableWater
from agent.runtime.recorder import Recorder
from agent.survey.budget import Left
from agent.survey.record.store import PlanRecord
from hardware.craft import Craft
from hardware.items import Role

_MEND_EVERY_S = 8.0
_RELOAD_M = 15.0
_SAMPLING_M = 5.0
_LATE_S = 10.0
_GROWTH = 1.2
_GAP_SHARE = 0.25  # of what is left, at most, goes to one gap


class Navigator:
    def __init__(
        self,
        profile: Profile,
        craft: Craft,
        helm: Helm,
        replanner: Replanner,
        odometer: Odometer,
        logbook: Logbook,
        recorder: Recorder,
    ) -> None:
        self.last: Place | None = None
        """The latest place on a course of the survey itself."""
        self.detour: Array | None = None
        """A way to go first: back from a shoal, or along a gap in the data."""
        self.urgent = False
        """The detour comes before all else."""
        self.stale = False
        """The plan in force was made for another situation."""
        self._profile, self._craft, self._helm, self._replanner = profile, craft, helm, replanner
        self._odometer, self._logbook, self._recorder = odometer, logbook, recorder
        self._put_s, self._dropped = -math.inf, False

    def prepare(self, chart: NavigableWater, position: Array, left: Left, *, upload: bool) -> None:
        """For a vehicle that runs no mission: get a plan from where it is, and put it on board."""
        helm, replanner, now = self._helm, self._replanner, self._craft.now
        courses = Courses(chart, position, left, self.last)
        if self.stale:
            self.stale, helm.loaded = False, None
            replanner.forget()
        if loaded := helm.loaded:
            moved = np.linalg.norm(loaded.plan.path[0] - position) > _RELOAD_M
            if (moved or not chart.leg_is_safe(position, loaded.aboard[0])) and now - self._put_s > _MEND_EVERY_S:
                self.last = loaded.place(0, Role.TRAVEL, loaded.plan.path[0])
                self._put(Courses(chart, position, left, self.last).rejoin(replan=False), chart)
        elif replanner.proposal:
            if upload:
                self._put(courses.proposed(replanner.proposal, None), chart, replanner.forget)
        elif replanner.can_ask(now) and helm.free:
            resumable = self.last is not None and not self.last.course.stopgap
            remaining = courses.rejoin(replan=False).plan if resumable else None
            replanner.ask_from(chart.start_for(position), chart, left.plannable_m, remaining, now)

    def steer(self, chart: NavigableWater, position: Array, place: Place | None, left: Left, aim: Aim) -> None:
        """For a vehicle that runs a mission, with us in command."""
        if place and place.course.aim is Aim.SURVEY:
            self.last = place
        if place and self._must_be_left_alone(place):
            return
        courses = Courses(chart, position, left, self.last)
        if self._helm.free and not self._mend(courses, place, aim) and place and aim is Aim.SURVEY:
            self._advance(courses, place)
        if place and aim is place.course.aim is Aim.SURVEY and not self.stale and self.detour is None:
            self._ask_if_due(chart, position, place, left)

    def _must_be_left_alone(self, place: Place) -> bool:
        """While taking off or landing."""
        flies = self._craft.autopilot is not None and self._craft.autopilot.flies
        return flies and place.role in (Role.PREPARE, Role.END)

    def _mend(self, courses: Courses, place: Place | None, aim: Aim) -> bool:
        """Replaces a course that leads the wrong way, and says whether it did."""
        chart, age_s = courses.chart, self._craft.now - self._put_s
        if self.detour is not None and not self.urgent:
            affordable = 2 * length(self.detour) < _GAP_SHARE * courses.left.plannable_m
            self.detour = self.detour if affordable else None
        detouring = self.detour is not None and (self.urgent or aim is Aim.SURVEY)
        astray = place is not None and age_s > _MEND_EVERY_S and not chart.leg_is_safe(courses.position, place.target)
        wrong = place is None or place.course.aim is not aim or self.stale or astray
        if not (detouring or (wrong and not self._helm.slow) or (aim is Aim.PAUSE and age_s > PAUSE_S / 2)):
            return False
        if detouring or aim is Aim.SURVEY:
            replan = detouring or self.stale or place is None or place.course.aim is Aim.HOME
            course = courses.rejoin(self.detour, replan=replan)
        elif aim is Aim.PAUSE:
            fix = self._craft.telemetry.history.fixes[-1]
            course = courses.pause(np.array([fix.east_mps, fix.north_mps]))
        else:
            course = courses.home()
        if self.stale or detouring:
            self._replanner.forget()

        def mended() -> None:
            self.stale, self.detour, self.urgent = False, None if detouring else self.detour, False

        self._put(course, chart, mended)
        return True

    def _advance(self, courses: Courses, place: Place) -> None:
        """Keeps a sound course supplied: with the new plan, within the budget, and with enough of it on board."""
        if place.is_stop and np.linalg.norm(place.target - courses.position) < _SAMPLING_M:
            return  # a swap would wait out the whole dwell; and this stop is both spent already and still in the plan
        course, chart, proposal = place.course, courses.chart, self._replanner.proposal
        rest = place.rest()
        cost_m = rest.cost_m(chart.guard.vehicle)
        runs_out_m = course.stations[course.reach] - place.station_m
        warning_m = self._profile.vehicle.speed_mps * (2 * self._helm.swap_s + 12)
        if (
            cost_m > courses.left.metres
            and cost_m > length(chart.guard.way_home(courses.position)) + 10
            and not proposal
        ):
            self._logbook.note("trimmed", f"Shortening the plan to fit the {courses.left.limit}")
            off_course = place.overrun or np.linalg.norm(rest.path[0] - courses.position) > _RELOAD_M
            self._put(courses.rejoin(replan=True) if off_course else courses.trimmed(place), chart)
        elif proposal and self._is_left_behind(proposal, place):
            self._replanner.forget()
        elif proposal:
            self._put(courses.proposed(proposal, place), chart, self._replanner.forget)
        elif place.overrun and not course.is_all_aboard:
            self._put(courses.rejoin(replan=False), chart)
        elif not course.is_all_aboard and runs_out_m < warning_m and place.waypoint > 0:
            self._put(courses.extended(place), chart)

    def _is_left_behind(self, proposal: Proposal, place: Place) -> bool:
        """Never twice running: a planner that is always late must still be heard."""
        passed_m = place.station_m - proposal.station_m if place.course.line is proposal.line else 0.0
        self._dropped = not self._dropped and passed_m > _LATE_S * self._profile.vehicle.speed_mps
        return self._dropped

    def _ask_if_due(self, chart: NavigableWater, position: Array, place: Place, left: Left) -> None:
        replanner, now = self._replanner, self._craft.now
        if not replanner.can_ask(now) or not self._helm.free:
            return
        lead_m = replanner.lead_m(self._helm.swap_s)
        grown = left.plannable_m > _GROWTH * replanner.asked_m + 50
        if grown or place.station_m + lead_m >= place.course.replan_m:
            if place.overrun or place.role is Role.END:
                replanner.ask_from(chart.start_for(position), chart, left.plannable_m, None, now)
            else:
                replanner.ask_ahead(place, lead_m, chart, left.plannable_m, now, afresh=grown)

    def _put(self, course: Course, chart: NavigableWater, then: Callable[[], None] = lambda: None) -> None:
        def aboard() -> None:
            self._put_s = self._craft.now
            latlon = chart.frame.to_latlon(course.plan.path).round(7).tolist()
            self._recorder.add(PlanRecord(self._craft.now, json.dumps({"latlon": latlon})))
            metres = length(course.plan.path)
            self._logbook.note("uploaded", f"A mission is on board: {metres:.0f} m to go", announce=False)
            then()

        if self._helm.free:
            self._helm.put(course, chart, lambda: self._odometer.position(chart.frame), aboard)
