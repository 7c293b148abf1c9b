import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from agent.geo import Area, length
from agent.planners import Plan, Vehicle
from agent.survey import Guard, UnsafePlan

LAKE = shapely.box(0, 0, 300, 200).difference(shapely.box(120, 40, 180, 160)).difference(shapely.box(230, 90, 300, 110))
WATER, HOME = Area(LAKE), np.array([20.0, 100.0])
POINTS = st.tuples(st.floats(-100, 400), st.floats(-100, 300))


@given(st.lists(POINTS, min_size=1, max_size=12), POINTS, st.floats(0, 3000), st.sampled_from([0.0, 10.0]))
def test_any_plan_comes_out_afloat_affordable_and_homeward(corners, where, budget_m, dwell_s):
    position, vehicle = WATER.nearest(np.array(where)), Vehicle(dwell_s=dwell_s)
    guard = Guard(WATER, HOME, vehicle)
    plan = guard.admit(Plan(np.array(corners)), position, budget_m)
    assert plan.path[0] == pytest.approx(position, abs=1e-4) and plan.path[-1] == pytest.approx(HOME, abs=1e-4)
    assert LAKE.buffer(1e-3).contains(shapely.LineString(np.vstack([position, plan.path])))
    assert plan.cost_m(vehicle) <= max(budget_m, length(guard.way_home(position))) + 1e-3


def test_a_plan_is_cut_no_shorter_than_need_be():
    plan = Guard(WATER, HOME, Vehicle()).admit(Plan(np.array([[110.0, 100]])), HOME, 100)
    assert plan.path == pytest.approx(np.array([HOME, [70, 100], HOME]), abs=0.01)


def test_a_dock_outside_the_water_is_joined_by_the_shortest_leg():
    dock = np.array([-8.0, 50])
    plan = Guard(WATER, dock, Vehicle()).admit(Plan(np.array([[60.0, 150]])), dock, 1000)
    assert plan.path.tolist() == [[-8, 50], [0, 50], [60, 150], [0, 50], [-8, 50]]


@pytest.mark.parametrize(
    ("path", "budget_m", "why"),
    [
        ([[25, 100], HOME], 1000, "does not start at the vehicle"),
        ([HOME, [60, 100]], 1000, "does not end at home"),
        ([HOME, [100, 100], HOME], 150, "needs 160 m"),
        ([HOME, [200, 100], HOME], 1000, "leaves the area"),
    ],
)
def test_the_check_names_what_is_wrong(path, budget_m, why):
    with pytest.raises(UnsafePlan, match=why):
        Guard(WATER, HOME, Vehicle()).check(Plan(np.array(path, float)), HOME, budget_m)


@pytest.mark.parametrize("path", [[[np.nan, 0]], [[1, 2, 3]], [1, 2]])
def test_what_is_no_path_is_refused(path):
    with pytest.raises(UnsafePlan, match="not finite points"):
        Guard(WATER, HOME, Vehicle()).admit(Plan(np.array(path, float)), HOME, 1000)
