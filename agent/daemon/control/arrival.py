"""Whether an outing is over, and why."""

import math

from agent.daemon.control.monitors.launch import AT_HOME_M
from agent.daemon.control.navigator import Moment
from agent.daemon.control.outing import Reason
from agent.route.courses import WORTH_GOING_M
from agent.survey.budget import Budget
from hardware.items import Role

_SHORT_M, _SHORT_S = 5.0, 10.0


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
