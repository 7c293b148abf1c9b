"""A vehicle's dealings with its base, message by message."""

import numpy as np
import pytest
import shapely

from agent.daemon.planning.jobs import Question
from agent.fleet.protocol.wire import Grant, Reply, Report, Route, State, decode, encode, pack_polygons
from agent.fleet.vehicle.liaison import Liaison
from agent.geo import Frame, length
from agent.planners import Plan, Vehicle
from agent.route.courses import Courses, Proposal
from agent.route.water import NavigableWater, Site
from agent.runtime.status import Order, Phase
from agent.survey.budget import Left

FRAME, HOME = Frame(32633), np.array([400_020.0, 5_800_020.0])
POND = shapely.box(400_000, 5_800_000, 400_400, 5_800_400).difference(shapely.Point(HOME + 180).buffer(60))


def question(remaining=None):
    return Question(1, POND, HOME, Vehicle(), HOME[None], 900.0, remaining, 0.0)


def grant(width_m):
    return Grant(polygon=pack_polygons(FRAME.unproject(shapely.box(*HOME - 5, *HOME + width_m))))


def answered(liaison, offsets, share, remaining=None, now=0.0):
    liaison.ask(question(remaining), FRAME, now)
    route = Route.of(Plan(HOME + np.array(offsets, float)), FRAME)
    reply = Reply(run=1, bytes_per_s=99, asked=liaison.request.id, answer=route, share=share)
    return liaison.hear(decode(Reply, encode(reply)), now).plan


def test_the_vehicles_own_guard_mends_a_plan_that_leaves_its_water_and_its_budget():
    plan = answered(Liaison({}, print), [(0, 0), (350, 350), (900, 350), (900, -400)], grant(100))
    chart = NavigableWater(Site(FRAME.unproject(POND)), FRAME, HOME, 5.0, Vehicle())
    path = Courses(chart, HOME, Left(900, 900, "distance"), None).proposed(Proposal(plan), None).plan.path
    assert not POND.contains(shapely.LineString(plan.path)) and POND.contains(shapely.LineString(path))
    assert length(path) <= 900.01 and np.allclose(path[-1], HOME)


def test_a_plan_counts_for_a_new_share_only_once_the_vehicle_is_on_it():
    liaison = Liaison({}, print)
    old = answered(liaison, [(0, 0), (50, 0), (50, 50), (0, 0)], grant(100))
    new = answered(liaison, [(0, 0), (90, 0), (90, 90), (0, 90), (0, 0)], grant(200), old.after(9))
    liaison.ask(question(old.after(20)), FRAME, 1.0)
    assert liaison.request.planned_in == grant(100).digest()
    liaison.ask(question(new.after(20)), FRAME, 2.0)
    assert liaison.request.planned_in == grant(200).digest()


def test_a_restarted_vehicle_with_no_base_plans_in_the_share_that_it_had():
    before, alone = Liaison({}, print), []
    answered(before, [(0, 0), (50, 0), (0, 0)], grant(100))
    Liaison(before.keepsake(), alone.append).ask(question(), FRAME, 500.0)
    assert alone[0].share.polygon.area == pytest.approx(105**2, rel=1e-3)


def say(station, store, time_s, name="heron", **more):
    return decode(Reply, station.hear(name, encode(Report(store=store * 8, time_s=time_s, **more))))


def test_a_second_vehicle_under_one_name_is_told_so_but_a_new_folder_is_let_in(station):
    for time_s in range(0, 100, 10):
        assert not say(station, "a", time_s).problem
        assert "fleet.name" in say(station, "b", time_s).problem
    assert [bool(say(station, "b", time_s).problem) for time_s in (100, 130)] == [True, False]


@pytest.mark.parametrize(("order", "waits"), [(Order.COME_HOME, True), (Order.RESUME, False)])
def test_only_the_order_to_come_home_waits_for_a_vehicle_out_of_reach(station, order, waits):
    say(station, "a", 0, state=State(phase=Phase.PAUSED, orders=[order]))
    station.order(order)
    for time_s in range(0, 200, 10):
        assert say(station, "b", time_s, "otter").order is None
    given = say(station, "a", 200).order
    assert (given and given[1]) == (order if waits else None)
    assert say(station, "a", 210, obeyed=given[0] if given else 0).order is None
