"""A slow planner's answer, which begins far along a course that has been cut meanwhile."""

from types import SimpleNamespace

import numpy as np

from agent.daemon.control.plan_requests import PlanRequests
from agent.planners import Plan, Vehicle
from agent.route.course import Course
from agent.route.courses import Left, Proposal
from hardware.items import Role

OUT_AND_BACK = Plan(np.array([[0.0, 0], [135, 0], [0, 0]]))
AMPLE = Left(220, 200, "battery")


def requests_with(proposal):
    replanner = SimpleNamespace(proposal=proposal, failures=0, is_asked=False)
    replanner.forget = lambda: setattr(replanner, "proposal", None)
    return PlanRequests(replanner, None, Vehicle(), lambda: 1.0), replanner


def at_the_start(**course):
    return Course(OUT_AND_BACK, reach=2, **course).place(0, Role.TRAVEL, np.zeros(2))


def test_it_is_dropped_once_and_heard_the_second_time():
    line = object()
    proposal = Proposal(OUT_AND_BACK.after(135), line, 135.0)
    requests, replanner = requests_with(proposal)
    assert requests.proposal_for(at_the_start(line=line)) is proposal
    assert requests.proposal_for(at_the_start(branches_from=line)) is None
    replanner.proposal = proposal
    assert requests.proposal_for(at_the_start(branches_from=line)) is proposal


def test_the_survey_is_not_finished_while_the_planner_is_at_work():
    requests, replanner = requests_with(None)
    course = at_the_start().course
    assert not requests.expects_more(course, AMPLE)
    replanner.is_asked = True
    assert requests.expects_more(course, AMPLE)
    assert not requests.expects_more(course, Left(10, 5, "battery"))
