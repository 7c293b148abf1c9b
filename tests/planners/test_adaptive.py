"""Plans are whole, drivable and repeatable whatever the planner is handed."""

from dataclasses import replace

import numpy as np
import pytest
import shapely

from agent.errors import InputError
from agent.estimators import ESTIMATORS
from agent.estimators.prior import OldChart, WithPrior
from agent.geo import Area, along, cut, length
from agent.planners import Situation, Vehicle
from agent.planners.adaptive import Adaptive
from agent.planners.adaptive.infill import is_dense
from sitl.field import generated_lake
from sitl.scene import Scene
from sitl.trial import run_trial

SQUARE = Area(shapely.box(0, 0, 300, 300))
SHAPES = {
    "square": SQUARE,
    "islands": Area(SQUARE.polygon.difference(shapely.box(60, 60, 120, 200) | shapely.Point(220, 150).buffer(35))),
    "river": Area(shapely.LineString([(10, 10), (400, 60), (420, 300), (100, 330)]).buffer(14)),
    "two basins": Area(shapely.box(0, 0, 150, 150) | shapely.box(150, 70, 250, 73) | shapely.box(250, 0, 400, 150)),
}
HOME = np.array([10.0, 10])


def situation(area=SQUARE, sides=8, estimator="idw", **more):
    return Situation(area, ESTIMATORS.create(estimator, area), HOME, HOME, sides * area.side_m, **more)


def rough_in_the_east(xy):
    x, y = xy.T
    return 5 + y / 1000 + np.sin(x / 9) * np.sin(y / 8) * np.clip((x - 150) / 20, 0, 1)


def under_way(start, distance_m):
    plan = Adaptive().plan(start)
    track = cut(plan.path, distance_m)[0]
    xy = along(track, np.arange(0, distance_m, 3))
    start.estimator.add(xy, rough_in_the_east(xy))
    rest = plan.after(distance_m)
    return replace(start, position=track[-1], track=track, remaining=rest, budget_m=start.budget_m - distance_m)


def assert_whole(plan, given, least=0.97):
    assert plan.path[0] == pytest.approx(given.position)
    assert plan.path[-1] == pytest.approx(given.home)
    assert given.area.polygon.buffer(1e-3).covers(shapely.LineString(plan.path))
    assert least <= plan.cost_m(given.vehicle) / given.budget_m <= 1


def turns(path):
    legs = np.diff(path, axis=0) @ [1, 1j]
    return np.abs(np.angle(legs[1:] / legs[:-1])), np.abs(legs)


def share(path, region):
    return shapely.contains_xy(region, *along(path, np.linspace(0, length(path), 1000)).T).mean()


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(("sides", "dwell_s"), [(0.3, 0), (3, 0), (12, 0), (12, 15), (45, 0)])
def test_a_first_plan_is_whole_and_uses_the_budget(shape, sides, dwell_s):
    given = situation(SHAPES[shape], sides, vehicle=Vehicle(dwell_s=dwell_s))
    plan = Adaptive().plan(given)
    assert_whole(plan, given)
    assert len(plan.path) < 600
    assert plan.stops.sum() >= 12 if dwell_s else plan.stops is None


def test_a_basin_behind_a_narrow_gap_gets_its_share():
    plan = Adaptive().plan(situation(SHAPES["two basins"], 10))
    assert 0.35 < share(plan.path, shapely.box(250, 0, 400, 150)) < 0.55


@pytest.mark.parametrize("radius_m", [0, 5, 15])
def test_turns_leave_room_for_the_turning_circle(radius_m):
    angles, legs = turns(Adaptive().plan(situation(vehicle=Vehicle(turn_radius_m=radius_m))).path)
    assert np.degrees(angles.max()) < 130
    arcs = np.r_[0, radius_m * np.tan(angles / 2), 0]
    assert (arcs[:-1] + arcs[1:] <= 1.1 * legs).all()


def test_the_same_seed_and_samples_give_the_same_plan():
    given = under_way(situation(), 700)
    assert np.array_equal(Adaptive(seed=3).plan(given).path, Adaptive(seed=3).plan(given).path)


@pytest.mark.parametrize("sides", [8, 40])
@pytest.mark.parametrize("change", ["none", "restart", "less budget", "more budget", "shoal"])
def test_carries_on_straight_ahead_whatever_has_changed(change, sides):
    given = under_way(situation(sides=sides), 700)
    shoal = shapely.Point(along(given.remaining.path, 600)).buffer(25)
    changes = {
        "restart": {"remaining": None},
        "less budget": {"budget_m": 0.6 * given.budget_m},
        "more budget": {"budget_m": 1.6 * given.budget_m},
        "shoal": {"area": Area.piece_of(SQUARE.polygon.difference(shoal))},
    }
    given = replace(given, **changes.get(change, {}))
    plan = Adaptive().plan(given)
    assert_whole(plan, given)
    assert turns(np.vstack([given.track[-2], plan.path[:2]]))[0][0] < 0.01
    assert plan.expected_sd > 0


@pytest.mark.parametrize("shape", ["square", "river"])
def test_out_of_time_there_is_still_a_whole_plan(shape):
    given = situation(SHAPES[shape], out_of_time=lambda: True)
    assert_whole(Adaptive().plan(given), given, least=0.7)


def test_with_nothing_to_spare_it_goes_home():
    given = replace(situation(), position=np.array([10.0, 200]), budget_m=100)
    assert Adaptive().plan(given).path.tolist() == [[10, 200], [10, 10]]


def test_a_second_day_goes_where_the_first_was_thin():
    given = situation(sides=6)
    xy = np.mgrid[5:150:20, 0:300:3].reshape(2, -1).T.astype(float)
    given.estimator.add(xy, np.sin(xy[:, 0] / 25) + np.sin(xy[:, 1] / 25))
    assert share(Adaptive().plan(given).path, shapely.box(140, 0, 300, 300)) > 0.75


@pytest.mark.parametrize("sides", [8, 40])
def test_spends_its_track_where_the_field_proved_rough(sides):
    given = under_way(situation(sides=2 * sides), 1)
    lines = np.linspace(0, 300, 2 * sides + 1)[1::2]
    track = np.array([(x, y) for row, y in enumerate(lines[::-1]) for x in (295, 5)[:: 1 if row % 2 else -1]])
    xy = along(track, np.arange(0, length(track), 3))
    given.estimator.add(xy, rough_in_the_east(xy))
    given = replace(given, track=track, position=track[-1], remaining=None, budget_m=0.9 * sides * 300)
    assert share(Adaptive().plan(given).path, shapely.box(150, 0, 300, 300)) > 0.7


def after_a_coarse_day(field, **more):
    given = situation(sides=4, estimator="ordinary", **more)
    xy = np.mgrid[15:300:54, 0:300:10].reshape(2, -1).T.astype(float)
    given.estimator.add(xy, field(xy))
    return given


def hill(xy):
    return np.exp(-((xy - [190, 170]) ** 2).sum(axis=1) / 100**2)


def test_the_contour_goal_keeps_to_the_contour():
    given = after_a_coarse_day(hill)
    band = shapely.Point(190, 170).buffer(100 * np.sqrt(np.log(2))).exterior.buffer(15)
    traced, mapped = (Adaptive(**options).plan(given).path for options in ({"goal": "contour", "level": 0.5}, {}))
    assert share(traced, band) > max(0.5, 1.5 * share(mapped, band))


@pytest.mark.parametrize(("extreme", "sign"), [("max", 1), ("min", -1)])
def test_the_extreme_goal_searches_round_the_best_place(extreme, sign):
    plan = Adaptive(goal="extreme", extreme=extreme).plan(after_a_coarse_day(lambda xy: sign * hill(xy)))
    assert share(plan.path, shapely.Point(190, 170).buffer(50)) > 0.25  # the circle is 9% of the water


def test_more_budget_promises_less_error():
    given = after_a_coarse_day(rough_in_the_east)
    short, long = (Adaptive().plan(replace(given, budget_m=budget_m)).expected_sd for budget_m in (900, 3000))
    now = np.sqrt(given.estimator.predict(np.mgrid[5:300:10, 5:300:10].reshape(2, -1).T).variance.mean())
    assert 0 < long < short < now


def test_a_target_ends_the_survey_early_with_a_map_that_good():
    scene = Scene.of(generated_lake(), sides=25, shoreline=True)
    outcome = run_trial(scene, Vehicle(step_m=4), target_sd=0.45)
    assert length(outcome.track) < 0.4 * scene.budget_m
    assert outcome.figures()["expected_rmse"] <= 0.45
    assert outcome.rmse < 0.45


def test_one_vehicle_of_a_fleet_covers_its_own_share():
    west = Area(shapely.box(0, 0, 150, 300))
    given = replace(situation(sides=5), area=west)
    plan = Adaptive().plan(given)
    assert_whole(plan, given)
    assert 0.4 < share(plan.path, shapely.box(0, 0, 75, 300)) < 0.6


def test_a_field_without_any_variation_is_planned_for_too():
    given = situation(estimator="auto")
    given.estimator.add(np.column_stack([np.arange(50.0), np.arange(50.0)]), np.full(50, 3.0))
    assert_whole(Adaptive(goal="extreme").plan(given), given)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"goal": "contuor"}, "did you mean 'contour'"),
        ({"goal": "contour"}, "level"),
        ({"goal": "contour", "level": "2 m"}, "level"),
        ({"extreme": "deep"}, "max, min"),
    ],
)
def test_a_bad_option_is_named(options, message):
    with pytest.raises(InputError, match=message):
        Adaptive(**options)


def test_without_adapt_no_reading_changes_the_plan():
    given = under_way(situation(), 900)
    flat, places = ESTIMATORS.create("idw", SQUARE), given.estimator.samples()[0]
    flat.add(places, places[:, 1])
    blind, seeing = (
        [Adaptive(adapt=adapt).plan(replace(given, estimator=each)).path.tolist() for each in (given.estimator, flat)]
        for adapt in (False, True)
    )
    assert np.array(blind[0]) == pytest.approx(np.array(blind[1]))
    assert seeing[0] != seeing[1]


def test_the_first_plan_goes_where_an_old_chart_is_rough():
    grid, given = OldChart.grid_over(SQUARE), situation(sides=12)
    chart = OldChart(grid, rough_in_the_east(grid.centres()).reshape(grid.shape))
    path = Adaptive().plan(replace(given, estimator=WithPrior(given.estimator, list, chart))).path
    assert np.mean(along(path, np.linspace(0, length(path), 1000))[:, 0] > 150) > 0.6


@pytest.mark.parametrize(("wobble_m", "is_straight"), [(0.0, True), (2.0, False)])
def test_near_the_limit_only_a_survey_begun_in_straight_lines_goes_on_in_them(wobble_m, is_straight):
    y, sway = np.linspace(10, 290, 15), np.random.default_rng(0).normal(0, wobble_m, (5, 15))
    lines = [np.column_stack([20 + 14 * index + sway[index], y])[:: (-1) ** index] for index in range(5)]
    assert is_dense(situation(track=np.vstack(lines)), SQUARE.side_m / 22) is is_straight
