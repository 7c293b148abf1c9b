"""The guard in a volume."""

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from agent.geo import Area, length
from agent.planners import Plan, Vehicle
from agent.route.course import joined, until
from agent.survey import Guard, UnsafePlan

YARD = Area(shapely.box(0, 0, 100, 100).difference(shapely.box(40, 30, 60, 70)))
HOME, VEHICLE = np.array([10.0, 10]), Vehicle(altitude_range_m=(10, 50))
CORNER = st.tuples(*[st.sampled_from([0.0, 10, 50, 90, 120])] * 2, st.sampled_from([-5.0, 10, 30, 50, 200]))


@settings(derandomize=True, max_examples=80, deadline=None)
@given(st.lists(CORNER, min_size=1, max_size=8), st.floats(0, 600), st.floats(0, 60))
def test_any_plan_comes_out_within_the_heights_and_the_budget(corners, budget_m, height_m):
    corners, start_m = np.array(corners), np.clip(height_m, 10, 50)
    plan = Guard(YARD, HOME, VEHICLE).admit(Plan(corners[:, :2], altitude_m=corners[:, 2]), HOME, budget_m, height_m)
    assert plan.corners[0] == pytest.approx([*HOME, start_m]) and plan.corners[-1] == pytest.approx(
        [*HOME, 10], abs=1e-4
    )
    assert 10 <= plan.altitude_m.min() <= plan.altitude_m.max() <= 50
    assert length(plan.corners) <= max(budget_m, start_m - 10) + 1e-4
    if (cut_m := length(plan.path) / 3) > 1 and np.hypot(*np.diff(plan.path, axis=0).T).min() > 0:
        again = joined(until(plan, cut_m), plan.after(cut_m))
        assert length(again.corners) == pytest.approx(length(plan.corners), abs=0.5)


def test_a_plan_with_no_usable_heights_is_refused():
    with pytest.raises(UnsafePlan, match="altitude"):
        Guard(YARD, HOME, VEHICLE).admit(Plan(np.array([HOME, HOME + 9]), altitude_m=np.array([10, np.nan])), HOME, 99)
