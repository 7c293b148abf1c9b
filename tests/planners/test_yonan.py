"""What defines each of Yonan's planners, and that they and mcvpg bear the conditions of a real survey."""

import numpy as np
import pytest
import shapely

from agent.errors import InputError
from agent.estimators.kriging.dense import DenseKriging
from agent.estimators.kriging.ordinary import Ordinary
from agent.estimators.kriging.variogram import Variogram
from agent.geo import Area, along, cut, length
from agent.planners import PLANNERS, Plan, Situation, Vehicle
from agent.planners.yonan.variance_field import VarianceField
from agent.survey import Survey

NAMES = ["hv", "nhv", "mcpp", "ga", "rga", "nbv", "spiral", "mcvpg"]
SQUARE = Area(shapely.box(0, 0, 100, 100))
TRACK = np.array([[0.0, 0], [90, 10], [85, 90], [50, 50]])
LAKE = Area((shapely.box(0, 0, 300, 200) | shapely.box(300, 20, 420, 40)) - shapely.Point(150, 110).buffer(40, 3))
HOME = np.array([10.0, 10])


def midway(range_m=80, **more):
    estimator = Ordinary(SQUARE, sill=1, range_m=range_m, nugget=0)
    xy = along(TRACK, np.arange(length(TRACK)))
    estimator.add(xy, xy.sum(axis=1))
    return Situation(SQUARE, estimator, TRACK[-1], TRACK[0], 1000, track=TRACK, **more)


def decision(name, situation, **options):
    planner = PLANNERS.create(name, **options)
    view = planner.view(situation)
    return planner.leg(view, situation.position), view.field


def test_planned_samples_lower_the_variance_as_ordinary_kriging_says():
    variogram, random = Variogram("spherical", 1, 40, 0.01), np.random.default_rng(0)
    probes, path = random.uniform(0, 100, (60, 2)), np.array([[5.0, 90], [70, 20]])

    def kriged():
        return (
            DenseKriging(variogram.covariance, field.sites, np.zeros(len(field.sites)), 0.01).predict(probes).variance
        )

    field = VarianceField(variogram, probes, 3.0)
    field.add(random.uniform(0, 100, (40, 2)))
    before, (loss, none) = kriged(), field.losses([path, path[:1]])
    field.add(field.sites_along(path))
    assert field.variance == pytest.approx(kriged(), abs=1e-5)
    assert field.at(probes) == pytest.approx(kriged(), abs=1e-5)
    assert (loss, none) == pytest.approx(((before - kriged()).mean(), 0), abs=1e-5)


def test_hv_drives_straight_to_the_highest_variance():
    situation = midway()
    leg, field = decision("hv", situation)
    assert len(leg) == 2
    assert leg[-1] == pytest.approx(field.probes[situation.estimator.predict(field.probes).variance.argmax()])


def test_nbv_takes_one_step_of_that_leg():
    (whole, _), (step, field) = decision("hv", midway()), decision("nbv", midway())
    assert step[-1] == pytest.approx(along(whole, field.spacing_m))


def test_nhv_takes_the_leg_that_removes_most_variance():
    leg, field = decision("nhv", midway(), endpoints=40)
    ends = field.probes[np.argsort(-field.variance)[:40]]
    losses = field.losses([np.array([TRACK[-1], end]) for end in ends])
    assert losses.argmax() > 0
    assert leg[-1] == pytest.approx(ends[losses.argmax()])


def test_mcpp_wanders_to_a_high_variance_and_gains_by_it():
    (straight, field), (walk, _) = decision("nhv", midway()), decision("mcpp", midway())
    assert walk[-1].tolist() in field.probes[np.argsort(-field.variance)[:5]].tolist()
    assert np.median(np.linalg.norm(np.diff(walk, axis=0), axis=1)) == pytest.approx(5, abs=1.5)
    assert np.diff(field.losses([straight, walk])) > 0
    assert length(decision("mcpp", midway(), step_variance=0)[0]) == pytest.approx(length(straight), rel=0.1)
    assert walk.tolist() == decision("mcpp", midway())[0].tolist() != decision("mcpp", midway(), seed=1)[0].tolist()


@pytest.mark.parametrize(("name", "radius_m"), [("ga", 3), ("rga", 35)])
def test_the_climbers_go_to_the_highest_variance_on_their_circle(name, radius_m):
    leg, field = decision(name, midway(range_m=35))
    angles = np.radians(np.arange(360))
    circle = field.at(TRACK[-1] + radius_m * np.column_stack([np.cos(angles), np.sin(angles)]))
    assert length(leg) == pytest.approx(radius_m)
    assert field.at(leg[-1:]) >= np.quantile(circle, 0.9) - 1e-6


def test_a_survey_opens_with_a_sweep_to_the_middle():
    plan = PLANNERS.create("hv").plan(Situation(SQUARE, Ordinary(SQUARE), TRACK[0], TRACK[0], 1000))
    assert cut(plan.path, plan.replan_after_m)[0].tolist() == [[0, 0], [50, 50]]


def test_asked_early_hv_still_reaches_its_decision_point():
    promised = Plan(np.array([TRACK[-1], [95, 50], TRACK[0]]), replan_after_m=45)
    assert PLANNERS.create("hv").plan(midway(remaining=promised)).path[1].tolist() == [95, 50]


def test_the_spiral_winds_outward_at_the_papers_spacing():
    # A 20% scan, and the way to the middle and back.
    path = PLANNERS.create("spiral").plan(Situation(SQUARE, Ordinary(SQUARE), TRACK[0], TRACK[0], 2000 + 100)).path
    from_middle = np.abs(along(path, np.arange(75, 1950)) - 50).max(axis=1)
    assert (np.maximum.accumulate(from_middle) - from_middle).max() < 1
    radii, counts = np.unique(from_middle.round(3), return_counts=True)
    assert np.diff(radii[counts > 10]) == pytest.approx(100 / 20, rel=0.05)


def lake_survey(name, **vehicle):
    return Survey(LAKE, HOME, water=LAKE.shrunk(2), planner=name, estimator="hc", vehicle=Vehicle(**vehicle))


@pytest.mark.parametrize("name", NAMES)
def test_restarts_early_questions_and_late_readings_do_not_stall_a_survey(name):
    survey, track, remaining, mapped_m = lake_survey(name, step_m=0.3, turn_radius_m=2), HOME[None], None, 0.0
    for plans in range(100):
        if plans == 3:
            survey.planner, remaining = type(survey.planner)(), None
        plan = survey.replan(
            track[-1],
            2000 - length(track),
            track,
            remaining,
        )
        stretch_m = min(plan.replan_after_m, 170)
        track, remaining = np.vstack([track, cut(plan.path, stretch_m)[0][1:]]), plan.after(stretch_m)
        xy = along(track, np.arange(mapped_m, length(track) - 8, 4.0))
        survey.estimator.add(xy, np.sin(xy / 40).sum(axis=1))
        mapped_m += 4 * len(xy)
        if len(remaining.path) == 1:
            break
    assert 0.93 * 2000 <= length(track) <= 2000.001
    assert track[-1] == pytest.approx(HOME, abs=1e-3)
    assert shapely.LineString(track).buffer(35).intersection(LAKE.polygon).area > 0.6 * LAKE.area_m2


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize(("budget_m", "dwell_s"), [(0, 0), (40, 0), (1500, 0), (1500, 5)])
def test_a_mission_made_ashore_holds_the_whole_budget(name, budget_m, dwell_s):
    survey = lake_survey(name, dwell_s=dwell_s)
    plan = survey.replan(HOME, budget_m)
    assert 0.85 * budget_m <= plan.cost_m(survey.guard.vehicle) <= budget_m + 1e-6
    if dwell_s:
        assert 10 <= plan.stops.sum() <= 60


@pytest.mark.parametrize(
    ("name", "option", "value"),
    [
        ("hv", "replans", 0),
        ("nhv", "endpoints", 2.5),
        ("mcpp", "step", "big"),
        ("ga", "radius", 0),
        ("mcvpg", "alpha", -1),
    ],
)
def test_a_bad_option_is_named(name, option, value):
    with pytest.raises(InputError, match=option):
        PLANNERS.create(name, **{option: value})
