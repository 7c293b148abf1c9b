"""Whether an outing is over, and why."""

import math

from agent.daemon.control.monitors.launch import AT_HOME_M
from agent.daemon.control.navigator import Moment, Uploader
from agent.daemon.control.outing import Reason
from agent.route.course import Course
from agent.route.courses import WORTH_GOING_M
from agent.survey.budget import Budget
from hardware.items import Role

_SHORT_M, _SHORT_S = 5.0, 20.0  # longer than a pivot
_MISSED_M = 3.0
_AGAIN_S, _GIVE_UP_S = 6.0, 45.0


class SecondApproach:
    """A boat that is carried aside of its launch has arrived, for ArduRover, and would hold its place out there."""

    def __init__(self, uplink: Uploader, *, flies: bool = False) -> None:
        self._uplink, self._flies = uplink, flies
        self._missed: tuple[Course, float] | None = None
        self._is_ordered = self.is_awaited = False

    def step(self, moment: Moment) -> None:
        """For a boat that has run its course. It is given one more try."""
        place, position = moment.place, moment.position
        if self._flies or not place or place.role is not Role.END or math.dist(position, place.target) <= _MISSED_M:
            self.is_awaited = False
            return
        if self._missed is None or self._missed[0] is not place.course:
            self._missed, self._is_ordered = (place.course, moment.now), False
        missed_s = moment.now - self._missed[1]
        is_due = missed_s > _AGAIN_S and not self._is_ordered
        if is_due and self._uplink.free and moment.water.leg_is_safe(position, place.target):
            self._uplink.steer_afresh()
            self._is_ordered = True
        self.is_awaited = missed_s < _GIVE_UP_S


def is_near_home(moment: Moment) -> bool:
    return math.dist(moment.position, moment.water.home) <= AT_HOME_M


def has_run_its_course(moment: Moment, stalled_s: float) -> bool:
    """It is at the end of a course that ends at home, or has stopped just short of it."""
    place, home = moment.place, moment.water.home
    if place is None or math.dist(place.course.aboard[-1], home) > _SHORT_M:
        return False
    is_stopped = math.dist(moment.position, home) < _SHORT_M and stalled_s > _SHORT_S
    return place.role is Role.END or (is_stopped and place.aboard_m(moment.position) < 2 * _SHORT_M)


def has_strayed(moment: Moment) -> bool:
    to_go_m = moment.place.aboard_m(moment.position) if moment.place else 0.0
    return max(to_go_m, math.dist(moment.position, moment.water.home)) > 1.5 * AT_HOME_M


def why_home(moment: Moment, recalled: Reason | None, budget: Budget) -> Reason:
    left = moment.left
    unspent_m = budget.left(moment.water.farthest_m, with_battery=False).plannable_m - left.plannable_m
    worth_a_battery_m = max(2 * WORTH_GOING_M, 0.15 * budget.spent.driven_m)
    if recalled in (None, Reason.RESERVE) and left.limit == "battery" and worth_a_battery_m < unspent_m < math.inf:
        return Reason.BATTERY
    return recalled or Reason.DONE
