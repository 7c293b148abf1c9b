"""The planners of ALBATROS, HGC and MSAS under the conditions of a real survey."""

import numpy as np
import pytest
import shapely

from agent.errors import InputError
from agent.geo import Area, along, cut, length
from agent.planners import PLANNERS, Vehicle
from agent.survey import Survey

IN_VOLUMES = ["albatros", "maximin", "hilbert", "msas"]
NAMES = [*IN_VOLUMES, "hgc", "hgtsp", "sgstc", "dmpp"]
ORIGIN = np.array([400_000.0, 5_800_000])


def placed(shape):
    return Area(shapely.transform(shape, lambda points: points + ORIGIN))


LAKE = placed((shapely.box(0, 0, 300, 200) | shapely.box(300, 20, 420, 40)) - shapely.Point(150, 110).buffer(40, 3))
RIVER = placed(shapely.LineString([(10, 10), (300, 200), (320, 0), (700, 300)]).buffer(12, 2))
HOME = ORIGIN + 10


def survey_of(area, name, **vehicle):
    options = {"estimator": "hrbf", "estimator_options": {"levels": 4, "most_samples": 200}}
    return Survey(area, HOME, water=area.shrunk(2), planner=name, vehicle=Vehicle(**vehicle), **options)


def drive(survey, budget_m, every_m, anew):
    """Asks again at least this often, and always before the last few readings have reached the map."""
    track, remaining, mapped_m, plans = HOME[None], None, 0.0, 0
    while remaining is None or len(remaining.path) > 1:
        if anew:
            survey.planner, remaining = type(survey.planner)(), None
        plan = survey.replan(track[-1], budget_m - length(track), track, remaining)
        stretch_m = min(plan.replan_after_m, every_m)
        track = np.vstack([track, cut(plan.path, stretch_m)[0][1:]])
        xy = along(track, np.arange(mapped_m, length(track) - 8, 4.0))
        survey.estimator.add(xy, np.sin((xy - ORIGIN) / 40).sum(axis=1))
        remaining, mapped_m, plans = plan.after(stretch_m), mapped_m + 4 * len(xy), plans + 1
        assert plans < 100
    return track


def seen_share(area, track, reach_m):
    return shapely.LineString(track).buffer(reach_m).intersection(area.polygon).area / area.area_m2


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize(("area", "anew"), [(LAKE, False), (LAKE, True), (RIVER, False)], ids=["lake", "anew", "river"])
def test_the_budget_is_used_and_spread(name, area, anew):
    track = drive(survey_of(area, name, step_m=0.3), 3200, 1100 if anew else 170, anew)
    assert 0.93 * 3200 <= length(track) <= 3200.001
    assert track[-1] == pytest.approx(HOME, abs=1e-3)
    assert seen_share(area, track, 35) > 0.85


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize(("budget_m", "dwell_s"), [(0, 0), (40, 0), (40, 5), (400, 0), (3000, 0), (3000, 5)])
def test_one_plan_with_no_samples_holds_the_whole_budget(name, budget_m, dwell_s):
    survey = survey_of(LAKE, name, dwell_s=dwell_s)
    plan = survey.replan(HOME, budget_m)
    assert 0.85 * budget_m - 10 * (dwell_s > 0) <= plan.cost_m(survey.guard.vehicle) <= budget_m + 1e-6
    if dwell_s and budget_m == 3000:
        assert len(np.unique(plan.path[plan.stops], axis=0)) == plan.stops.sum() >= 10


@pytest.mark.parametrize("name", IN_VOLUMES)
@pytest.mark.parametrize("area", [LAKE, placed(shapely.box(0, 0, 200, 200))], ids=["lake", "box"])
def test_a_volume_is_surveyed_at_many_heights(name, area):
    survey = survey_of(area, name, altitude_range_m=(10, 110))
    plan = survey.replan(HOME, 6000)
    flown = along(np.column_stack([plan.path, plan.altitude_m]), np.arange(0, 5500, 10.0))
    assert 5500 <= plan.cost_m(survey.guard.vehicle) <= 6000
    assert np.histogram(flown[:, 2], 2, (10, 110))[0].min() > 0.2 * len(flown)
    assert (survey_of(area, name, altitude_range_m=(30, 30)).replan(HOME, 900).altitude_m == 30).all()


@pytest.mark.parametrize(
    ("name", "option", "value"),
    [
        ("albatros", "start", "hilbret"),
        ("albatros", "start_lines", 0),
        ("maximin", "interval_m", "far"),
        ("hgc", "slack", -1),
        ("msas", "selection", "best"),
        ("msas", "theta", 2),
        ("msas", "levels", 1),
    ],
)
def test_a_bad_option_is_named(name, option, value):
    with pytest.raises(InputError, match=option):
        PLANNERS.create(name, **{option: value})
