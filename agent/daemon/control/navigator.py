"""Decides, about twice a second, which course the vehicle should be on."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple, Protocol

import numpy as np

from agent.arrays import Array
from agent.daemon.control.mission_sync import MissionSync
from agent.daemon.control.plan_requests import PlanRequests
from agent.geo import Frame, along, length
from agent.route.course import Aim, Course, Place
from agent.route.courses import Courses, Left
from agent.route.errors import NoRoute
from agent.route.water import NavigableWater
from agent.survey.budget import Budget, Outlay
from hardware.items import Role

_BACK_OFF_M, _SHORT_OF_HOME_M = 6.0, 2.5
_STUCK_S, _STEER_AFRESH_EVERY_S, _NEAR_ENOUGH_M = 35.0, 8.0, 6.0
_MEND_EVERY_S, _SWAPS_APART = 8.0, 4
_RELOAD_M, _HOME_MOVED_M = 15.0, 1.4
_SAMPLING_M, _SOON_M = 5.0, 25.0
_STOPPING_S, _BRAKING_S = 4.0, 2.5
_GAP_SHARE = 0.25  # of what is left, at most, goes to one gap
_LEAST_STRETCH_M, _STRETCH_SHARE, _TRY_HOMEWARD_M = 10.0, 0.85, 30.0


class Moment(NamedTuple):
    now: float
    water: NavigableWater
    position: Array
    place: Place | None
    left: Left
    way_home_m: float
    stalled_s: float = 0.0
    is_stranded: bool = False
    altitude_m: float | None = None
    """In a volume."""


class Uploader(Protocol):
    sync: MissionSync
    loaded: Course | None
    swap_s: float
    pause_s: float
    left_m: float

    @property
    def free(self) -> bool: ...

    @property
    def is_changing_course(self) -> bool: ...

    def withdraw(self) -> None: ...

    def hold(self, frame: Frame, position: Array) -> None: ...

    def steer_afresh(self, *, skip: bool = False) -> None: ...

    def put(self, course: Course, water: NavigableWater, speed_mps: float, then: Callable[[Course], None]) -> None: ...


class Navigator:
    def __init__(
        self,
        speed_mps: float,
        uplink: Uploader,
        requests: PlanRequests,
        budget: Budget,
        report: Callable[[str, str], None],
        on_board: Callable[[Course, Frame], None],
        *,
        flies: bool,
    ) -> None:
        self._speed_mps, self._flies = speed_mps, flies
        self._uplink, self._requests, self._budget = uplink, requests, budget
        self._report, self._on_board = report, on_board
        self._last: Place | None = None
        """The farthest place on a course of the survey itself."""
        self._gap: Array | None = None
        self._way_back: Array | None = None
        self._farther_m = 0.0
        self._anchor: Array | None = None
        self._outlay: Outlay | None = None
        self._put_s = self._steered_s = -math.inf
        self._was_barred = False
        """By a shoal, on its way home."""

    def start_afresh(self) -> None:
        self._last = self._gap = None
        self._was_barred = False

    def repeat(self, gap: Array) -> None:
        """Track that was driven with no readings."""
        self._gap = gap

    def back_off(self, way_back: Array, farther_m: float, *, was_homeward: bool) -> None:
        self._way_back, self._farther_m, self._was_barred = way_back, farther_m, was_homeward

    def has_backed_off(self, moment: Moment) -> bool:
        place = moment.place
        if place is None or place.course.aim is not Aim.BACK_OFF:
            return self._way_back is None and not self._uplink.is_changing_course
        enough_m = _BACK_OFF_M / (2 if moment.water.water.contains(moment.position) else 1) + self._farther_m
        end_m = min(place.course.replan_m - 1, place.course.stations[-1] - _SHORT_OF_HOME_M)
        is_stuck = min(moment.stalled_s, moment.now - self._put_s) > _STUCK_S
        return place.station_m >= min(enough_m, end_m) or is_stuck

    def prepare(self, moment: Moment, aim: Aim, *, upload: bool, is_out: bool) -> None:
        """For a vehicle that runs no mission: get a course from where it is, and put it on board."""
        uplink, requests, water, position = self._uplink, self._requests, moment.water, moment.position
        # Out on the water it does not wait for a planner, if it has a plan to go on with.
        needs_a_plan = aim is Aim.SURVEY and (self._last is None or (requests.is_wanted and not is_out))
        if (loaded := uplink.loaded) and (needs_a_plan or self._is_outdated(loaded, moment, aim)):
            uplink.withdraw()
            if math.dist(loaded.aboard[-1], water.home) > _RELOAD_M or not self._is_same_site(loaded, water):
                requests.want()
            return
        if uplink.loaded or not uplink.free:
            return
        courses = Courses(water, position, moment.left, self._last, moment.altitude_m)
        if aim is not Aim.SURVEY:
            self._put(courses.home_by_the_track(was_barred=self._was_barred), moment)
        elif proposal := requests.proposal:
            if upload:
                self._put(courses.proposed(proposal, None), moment, lambda course: requests.taken(proposal, course))
        elif needs_a_plan:
            resumable = self._last is not None and not self._last.course.stopgap
            requests.ask_from_rest(moment.now, water, position, moment.left, courses if resumable else None)
        else:
            self._put(courses.rejoin(replan=False), moment)

    def steer(self, moment: Moment, aim: Aim) -> None:
        """For a vehicle that runs a mission, with us in command."""
        place, self._uplink.left_m = moment.place, moment.left.metres + moment.left.slack_m
        has_restarted = self._follow(place)
        self._anchor = self._anchor if aim is Aim.PAUSE else None
        self._way_back = self._way_back if aim in (Aim.BACK_OFF, Aim.PAUSE) else None
        if self._flies and place and place.role in (Role.PREPARE, Role.END) and not self._lands_away(moment):
            return
        if not self._uplink.free:
            return
        if place and self._must_stop(moment, place):
            self._uplink.hold(moment.water.frame, moment.position)
            return
        courses = Courses(moment.water, moment.position, moment.left, self._last, moment.altitude_m)
        if place is None or has_restarted or self._leads_astray(moment, place, aim):
            self._mend(moment, courses, aim)
        elif moment.is_stranded and moment.now - max(self._put_s, self._steered_s) > _STEER_AFRESH_EVERY_S:
            self._steer_afresh(moment, place)
        elif aim is Aim.SURVEY:
            self._advance(moment, courses, place)
            if self._uplink.free:
                now, water, position, _, left, way_home_m, *_ = moment
                self._requests.ask_if_due(now, water, position, place, left, way_home_m)

    def _follow(self, place: Place | None) -> bool:
        """Notes the progress, which never goes backward. Says whether the list has."""
        last = self._last
        if place is None or place.course.aim is not Aim.SURVEY:
            return False
        if last and last.course is place.course and place.waypoint < last.waypoint:
            return not self._uplink.is_changing_course
        self._last = place
        return False

    def _steer_afresh(self, moment: Moment, place: Place) -> None:
        """Past a corner that is near, since so short a leg would end in the same way."""
        onward, position = place.course.aboard[place.waypoint + 1 :], moment.position
        is_near = place.role is Role.TRAVEL and math.dist(position, place.target) < _NEAR_ENOUGH_M
        self._uplink.steer_afresh(skip=is_near and len(onward) > 0 and moment.water.leg_is_safe(position, onward[0]))
        self._steered_s = moment.now

    def _lands_away(self, moment: Moment) -> bool:
        place = moment.place
        return bool(place and place.role is Role.END and math.dist(place.target, moment.position) > _RELOAD_M)

    def _is_same_site(self, course: Course, water: NavigableWater) -> bool:
        return isinstance(course.laid_on, NavigableWater) and course.laid_on.site is water.site

    def _is_outdated(self, loaded: Course, moment: Moment, aim: Aim) -> bool:
        water, position = moment.water, moment.position
        if loaded.aim is not aim:
            return True
        if math.dist(loaded.aboard[-1], water.home) > _HOME_MOVED_M or not self._is_same_site(loaded, water):
            return True
        moved_m = math.dist(loaded.plan.path[0], position)
        return moved_m > _RELOAD_M or (moved_m > _HOME_MOVED_M and not water.leg_is_safe(position, loaded.aboard[0]))

    def _is_on_a_checked_leg(self, moment: Moment, place: Place) -> bool:
        return place.course.laid_on is moment.water and place.is_on_line(moment.position)

    def _must_stop(self, moment: Moment, place: Place) -> bool:
        """Whether it would be aground before a new course is on board."""
        if self._uplink.sync.needs_a_standstill:
            return True
        if place.course.aim is Aim.BACK_OFF:
            return place.station_m >= place.course.replan_m  # the rest was laid before the shoal was known
        if self._uplink.is_changing_course or self._is_on_a_checked_leg(moment, place):
            return False
        leg, transit = np.array([moment.position, place.target]), moment.water.transit
        ahead = along(leg, self._speed_mps * (2 * self._uplink.swap_s + _STOPPING_S) + 5)
        return not (transit.is_afloat(moment.position, ahead) or moment.water.leg_is_safe(*leg))

    def _leads_astray(self, moment: Moment, place: Place, aim: Aim) -> bool:
        course, age_s = place.course, moment.now - self._put_s
        if course.aim is not aim:
            return True
        if aim in (Aim.BACK_OFF, Aim.RETRACE):
            return aim is Aim.BACK_OFF and self._way_back is not None
        if course.laid_on is not moment.water or (aim is Aim.PAUSE and age_s > self._uplink.pause_s / 3):
            return True
        if aim is Aim.PAUSE and (place.waypoint > 0 or self._way_back is not None):
            return not self._uplink.is_changing_course
        if aim is Aim.SURVEY and self._gap is not None:
            self._gap = self._gap if 2 * length(self._gap) < _GAP_SHARE * moment.left.plannable_m else None
            return self._gap is not None
        if age_s < _MEND_EVERY_S or self._is_on_a_checked_leg(moment, place):
            return False
        return not moment.water.leg_is_safe(moment.position, place.target)

    def _mend(self, moment: Moment, courses: Courses, aim: Aim) -> None:
        place, gap = moment.place, self._gap
        match aim:
            case Aim.SURVEY:
                if place and not self._is_same_site(place.course, moment.water):
                    self._requests.want()
                self._put(courses.rejoin(gap, replan=gap is not None), moment, lambda _: self._gap_taken(gap))
            case Aim.BACK_OFF if self._way_back is not None:
                try:
                    self._put(courses.backed_off(self._way_back), moment, lambda _: self._drop_way_back())
                except NoRoute:
                    self._drop_way_back()
                    raise
            case Aim.PAUSE:
                if self._way_back is not None:
                    self._anchor, self._way_back = along(self._way_back, _BACK_OFF_M + self._farther_m), None
                elif self._anchor is None or math.dist(self._anchor, moment.position) > _RELOAD_M:
                    leg = np.array([moment.position, place.target if place else moment.position])
                    self._anchor = along(leg, _STOPPING_S * self._speed_mps)
                self._put(courses.pause(self._anchor), moment)
            case Aim.HOME:
                self._put(courses.home_by_the_track(was_barred=self._was_barred), moment)
            case Aim.RETRACE:
                self._put(courses.retraced(), moment)

    def _gap_taken(self, gap: Array | None) -> None:
        if gap is not None and gap is self._gap:
            self._gap = None
            self._requests.forget()

    def _drop_way_back(self) -> None:
        self._way_back = None

    def _advance(self, moment: Moment, courses: Courses, place: Place) -> None:
        """Keeps a sound course supplied: with the new plan, within the budget, and with enough of it on board."""
        if place.is_stop and math.dist(place.target, moment.position) < _SAMPLING_M:
            return  # a swap would wait out the whole dwell; and this stop is both spent already and still in the plan
        course, left, requests = place.course, moment.left, self._requests
        rest = place.rest
        cost_m = rest.cost_m(moment.water.guard.vehicle)
        is_too_long = cost_m > max(left.metres + left.slack_m, moment.way_home_m + 10)
        if proposal := requests.proposal_for(place, left.plannable_m):
            if not self._is_rounding(moment, place):
                self._put(courses.proposed(proposal, place), moment, lambda course: requests.taken(proposal, course))
        elif place.overrun and not course.is_all_aboard:
            if course.farthest_m < math.inf:
                self._put(courses.turned_home(_TRY_HOMEWARD_M), moment, lambda _: requests.forget())
            else:
                self._put(courses.rejoin(replan=False), moment)
        elif is_too_long and not self._awaits_a_shorter_plan(moment, place) and self._may_trim(moment):
            self._report("trimmed", f"Shortening the plan to fit the {left.limit}")
            off_course = math.dist(rest.path[0], moment.position) > _RELOAD_M
            trimmed = courses.rejoin(replan=True) if off_course else courses.trimmed(place)
            self._put(trimmed, moment, lambda _: requests.note_trim())
        elif cost_m > moment.way_home_m + 1 or not course.is_all_aboard:
            self._fit_stretch(moment, courses, place)

    def _is_rounding(self, moment: Moment, place: Place) -> bool:
        """A boat that brakes for an upload just short of a corner slides past it, and turns round to go back."""
        has_more_aboard = place.waypoint + 1 < place.course.reach and place.role is Role.TRAVEL and not place.is_stop
        is_near = math.dist(place.target, moment.position) < _BRAKING_S * self._speed_mps
        return has_more_aboard and is_near and not self._flies and moment.stalled_s < 2 * _BRAKING_S

    def _awaits_a_shorter_plan(self, moment: Moment, place: Place) -> bool:
        """A cut loses all the water at the plan's end, where its planner would thin the whole of it."""
        fits = place.aboard_m(moment.position) <= moment.left.plannable_m
        return fits and self._requests.is_to_be_thinned(place, moment.left)

    def _may_trim(self, moment: Moment) -> bool:
        """An upload itself costs time and energy: on a slow link, each cut would call for the next."""
        return not moment.left.slack_m or moment.now - self._put_s > _SWAPS_APART * self._uplink.swap_s

    def _fit_stretch(self, moment: Moment, courses: Courses, place: Place) -> None:
        """As much of the course is on board as is quick to upload, and as leaves enough for the way home."""
        course = place.course
        aboard_m = course.stations[course.reach] - place.station_m
        affordable_m = self._farthest_m(course, moment.water, place.station_m) - place.station_m
        # More goes on board in good time, but not before half is driven, or one upload would follow another.
        warning_m = self._speed_mps * (2 * self._uplink.swap_s + 12)
        if affordable_m < aboard_m - _LEAST_STRETCH_M:
            if affordable_m < _LEAST_STRETCH_M:
                self._put(courses.turned_home(_TRY_HOMEWARD_M), moment, lambda _: self._requests.forget())
            elif self._may_trim(moment):
                self._put(courses.extended(place), moment)
        elif not course.is_all_aboard and aboard_m < min(warning_m, max(place.station_m - course.origin_m, _SOON_M)):
            is_cut_short = course.farthest_m < course.stations[course.reach] + _SAMPLING_M
            is_due = (is_cut_short or place.waypoint > 0) and not self._is_rounding(moment, place)
            if is_due and _STRETCH_SHARE * affordable_m > aboard_m + _LEAST_STRETCH_M:
                self._put(courses.extended(place), moment)

    def _farthest_m(self, course: Course, water: NavigableWater, from_m: float) -> float:
        if not (allowances := self._budget.allowances()):
            return math.inf
        if self._outlay is None or self._outlay.course is not course:
            self._outlay = Outlay(course, water)
        return self._outlay.farthest_m(from_m, allowances)

    def _put(self, course: Course, moment: Moment, then: Callable[[Course], None] = lambda course: None) -> None:
        def aboard(course: Course) -> None:
            self._put_s = moment.now
            if course.aim is Aim.SURVEY and self._uplink.loaded:
                self._last = course.place(0, Role.TRAVEL, course.plan.path[0])
            self._on_board(course, moment.water.frame)
            then(course)

        if course.aim is Aim.SURVEY:
            affordable_m = self._farthest_m(course, moment.water, course.origin_m) - course.origin_m
            stretch_m = max(_STRETCH_SHARE * affordable_m, _LEAST_STRETCH_M)
            course = replace(course, farthest_m=course.origin_m + stretch_m)
        self._uplink.put(course, moment.water, self._speed_mps, aboard)
