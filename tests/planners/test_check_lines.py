"""Check lines cross the survey, are paid for, and survive replans."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
import shapely

from agent.errors import InputError
from agent.geo import cut, length
from agent.planners import PLANNERS, Vehicle
from sitl.field import generated_lake
from sitl.scene import Scene
from sitl.trial import run_trial
from tests.planners.test_adaptive import SHAPES, assert_whole, situation


def crossings(path, lines):
    """Of the last legs with the rest, by shapely."""
    met = shapely.LineString(path[: -lines - 2]).intersection(shapely.LineString(path[-lines - 1 :]))
    return len([part for part in shapely.get_parts(met) if part.geom_type == "Point" and not part.is_empty])


@pytest.mark.parametrize("name", ["adaptive", "lawnmower"])
@pytest.mark.parametrize("shape", SHAPES)
def test_the_lines_cross_the_rest_within_the_budget(name, shape):
    given = situation(SHAPES[shape], 14)
    plan = PLANNERS.create(name, check_lines=2).plan(given)
    assert_whole(plan, given, least=0.95)
    assert crossings(plan.path, 2) >= 8


@pytest.mark.parametrize("name", ["adaptive", "lawnmower"])
def test_a_whole_survey_ends_with_the_lines_of_its_first_plan(name):
    scene = Scene.of(generated_lake(), 12, shoreline=True)
    given = replace(situation(scene.field.area, 12), position=scene.start, home=scene.start)
    first = PLANNERS.create(name, check_lines=2).plan(given)
    track = run_trial(scene, planner=name, planner_options={"check_lines": 2}, estimator="idw").track
    assert track[-3:] == pytest.approx(first.path[-3:])
    assert crossings(track, 2) >= 8
    assert length(track) > 0.97 * scene.budget_m


@pytest.mark.parametrize("name", ["adaptive", "lawnmower"])
def test_a_survey_that_reaches_its_target_drives_the_lines_and_no_more(name):
    scene = Scene.of(generated_lake(), 30, shoreline=True)
    given = replace(situation(scene.field.area, 30), position=scene.start, home=scene.start)
    lines = PLANNERS.create("lawnmower", check_lines=2).plan(given).path[-3:]
    track = run_trial(scene, planner=name, planner_options={"check_lines": 2}, estimator="idw", target_sd=100).track
    assert track[-3:] == pytest.approx(lines)
    assert length(track) < 0.3 * scene.budget_m


def test_a_plug_in_with_only_a_plan_method_goes_home_at_its_target(monkeypatch):
    bare = SimpleNamespace(plan=PLANNERS.create("lawnmower").plan)
    monkeypatch.setattr(PLANNERS, "create", lambda *args, **options: bare)
    scene = Scene.of(generated_lake(), 30, shoreline=True)
    track = run_trial(scene, estimator="idw", target_sd=100).track
    assert track[-1] == pytest.approx(scene.start)
    assert length(track) < 0.3 * scene.budget_m


@pytest.mark.parametrize("spare", [0.8, 1, 1.2])
def test_a_restart_on_the_lines_drives_the_rest_of_them(spare):
    given = situation(sides=14)
    path = PLANNERS.create("lawnmower", check_lines=2).plan(given).path
    track, rest = cut(path, length(path) - 1.5 * length(path[-2:]))
    given = replace(given, track=track, position=track[-1], budget_m=spare * length(rest) + 5)
    plan = PLANNERS.create("lawnmower", check_lines=2).plan(given)
    assert_whole(plan, given, least=0.75)
    on_them = shapely.LineString(plan.path).intersection(shapely.LineString(rest).buffer(1)).length
    assert on_them > (0.95 if spare >= 1 else 0.2) * length(rest)


def test_the_lines_never_take_more_than_a_quarter():
    given = situation(sides=6)
    north, east = (PLANNERS.create("lawnmower", check_lines=10, heading_deg=deg).plan(given).path for deg in (0, 90))
    in_common = next(count for count in range(1, len(east)) if (north[-count - 1] != east[-count - 1]).any())
    assert 0.15 < length(north[-in_common:]) / given.budget_m <= 0.25


def test_a_sensor_that_reads_at_stops_gets_none():
    given = situation(vehicle=Vehicle(dwell_s=10))
    plans = [PLANNERS.create("lawnmower", check_lines=count).plan(given) for count in (0, 2)]
    assert np.array_equal(plans[0].path, plans[1].path)


@pytest.mark.parametrize("count", [-1, 11, 1.5, True, "two"])
def test_a_bad_count_is_named(count):
    with pytest.raises(InputError, match="check_lines"):
        PLANNERS.create("adaptive", check_lines=count)
