"""`import leadline`. The page's scripts that need no scikit-learn run from the wheel, in test_packaging."""

import pickle
import subprocess
import sys

import numpy as np
import pyproj
import pytest
import shapely
from pykrige import OrdinaryKriging
from sklearn.utils.estimator_checks import parametrize_with_checks

import leadline
from agent.estimators import ESTIMATORS
from agent.estimators.idw import InverseDistance
from agent.planners.yonan.mcpp import Mcpp
from tests.library.page import scripts_of_the_page, write_files

SQUARE = leadline.Area(shapely.box(0, 0, 100, 100))
XY = np.random.default_rng(0).uniform(0, 100, (80, 2))
VALUES = 5 + np.sin(XY[:, 0] / 20) + XY[:, 1] / 50
FIELD = leadline.Field.of(np.sin(np.mgrid[:30, :30].sum(axis=0) / 6), cell_m=3)


def test_importing_it_loads_nothing_and_each_name_is_there():
    code = "import sys, leadline; print(sorted({'numpy', 'agent', 'sitl'} & sys.modules.keys()))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "[]\n"
    assert all(getattr(leadline, name).__name__ == name for name in dir(leadline))


def test_the_pages_script_for_scikit_learn():
    (script,) = (each for each in scripts_of_the_page() if "sklearn" in each)
    exec(script, names := {})
    assert names["search"].best_score_ > 0.9


@parametrize_with_checks([leadline.Regressor()])
def test_scikit_learns_own_checks(estimator, check):
    check(estimator)


@pytest.mark.parametrize("name", ESTIMATORS.names())
def test_every_estimator_takes_lists_survives_a_pickle_and_refuses_other_shapes(name):
    fitted = leadline.fit(XY.tolist(), VALUES.tolist(), estimator=name, area=[(0, 0), (100, 0), (100, 100), (0, 100)])
    again = pickle.loads(pickle.dumps(fitted))
    np.testing.assert_allclose(again.predict(tuple(XY[3])), np.array(fitted.predict(XY))[:, 3:4], atol=1e-4)
    assert again.score(XY, VALUES).r2 > 0.95
    estimator = ESTIMATORS.create(name, SQUARE)
    estimator.add((3, 4), 5.0)
    assert estimator.predict([[3, 4]]).mean == pytest.approx([5], abs=0.01)
    for call in (lambda xy: estimator.add(xy, VALUES), estimator.predict, lambda xy: leadline.fit(xy, VALUES)):
        for wrong in (tuple(XY.T), XY.ravel(), XY[None], XY[:, :1], np.tile(XY, 2), [[1, 2], [3]], "north"):
            with pytest.raises(leadline.InputError, match="points"):
                call(wrong)
    with pytest.raises(leadline.InputError, match="one for each"):
        estimator.add(XY[:3].T[:, :2], VALUES[:3])


def test_its_options_give_pykriges_answer():
    known = {"model": "exponential", "sill": 1.0, "range_m": 60.0, "nugget": 0.0, "cell_m": 1e-3}
    grid = leadline.fit(XY, VALUES, area=SQUARE, estimator="ordinary", **known).grid(10)
    parameters = {"psill": 1.0, "range": 60.0, "nugget": 0.0}
    mean, variance = OrdinaryKriging(*XY.T, VALUES, "exponential", parameters).execute("grid", grid.x, grid.y)
    np.testing.assert_allclose([grid.mean, grid.sd**2], [mean, variance], atol=1e-5)


@pytest.mark.parametrize("xy", [(3, 4), (3, 4, 5), [(0, 0), (9, 0)], [(1, 1), (1, 1)], [(0, 0, 1), (0, 0, 9)]])
def test_one_point_or_a_line_of_them_makes_a_map(xy):
    values = np.arange(len(np.atleast_2d(xy))) + 7.0
    grid = leadline.fit(xy, values).grid()
    assert 6 < np.nanmin(grid.mean) <= np.nanmax(grid.mean) < 9 and np.nanmin(grid.sd) >= 0


def test_a_noisy_reading_counts_for_less_and_a_missing_one_for_nothing():
    xy, values = np.vstack([XY, (50, 50), (np.nan, 1)]), np.r_[VALUES, 20, 99]
    fitted = leadline.fit(xy, values, noise_sd=np.r_[np.full(80, 0.01), 30, 0.01])
    assert fitted.predict((50, 50)).mean == pytest.approx(6 + np.sin(2.5), abs=0.2)
    assert np.isnan(fitted.predict(xy[-1]).mean).all()


@pytest.mark.parametrize(
    ("call", "why"),
    [
        (lambda: leadline.fit([], []), "nothing to fit"),
        (lambda: leadline.fit(XY + 500, VALUES, area=SQUARE), "no point lies"),
        (lambda: leadline.fit(XY, VALUES, noise_sd=-1), "noise_sd"),
        (lambda: leadline.fit(XY, VALUES, shoreline=True), "needs an area"),
        (lambda: leadline.fit(XY, VALUES, estimator="idw", powr=2), "did you mean 'power'"),
        (lambda: leadline.fit(np.c_[XY, VALUES], VALUES, estimator="idw"), "takes no heights"),
        (
            lambda: leadline.plan(
                SQUARE, (5, 5), 900, planner="spiral", vehicle=leadline.Vehicle(altitude_range_m=(5, 30))
            ),
            "one height",
        ),
        (lambda: leadline.trial(FIELD, planner=Mcpp(), planner_options={"walks": 2}), "constructor"),
    ],
)
def test_bad_input_is_named(call, why):
    with pytest.raises(leadline.InputError, match=why):
        call()


def test_files_come_in_the_same_metres(tmp_path):
    write_files(tmp_path)
    soundings = leadline.read_soundings(str(tmp_path / "soundings.csv"), unit="ft")
    first = pyproj.Transformer.from_crs(4326, 32633).transform(52.001, 13.0025)
    assert soundings.xy[0] == pytest.approx(first, abs=0.01) and soundings.values[0] == pytest.approx(3 * 0.3048)
    lake = leadline.read_area(tmp_path / "lake.geojson")
    assert lake.contains(soundings.xy).all()
    assert (
        pickle.loads(pickle.dumps(leadline.fit(soundings.xy, soundings.values, area=lake))).area.frame.crs
        == lake.frame.crs
    )


def test_objects_classes_and_names_make_the_same_trials():
    common = {"seeds": [3, 4], "budget_m": 300}
    options = {"planner_options": {"walks": 2}, "estimator_options": {"power": 3}}
    planner, estimator = Mcpp(walks=2), InverseDistance(FIELD.area, power=3)
    named = leadline.trial(FIELD, planner="mcpp", estimator="idw", **options, **common).rmse
    assert named[0] != named[1]
    assert (leadline.trial(FIELD, planner=Mcpp, estimator=InverseDistance, **options, **common).rmse == named).all()
    assert (leadline.trial(FIELD, planner=planner, estimator=estimator, **common).rmse == named).all()
    assert planner.seed == 0 and not len(estimator.samples()[1])


def test_a_trials_noise_grows_with_the_value():
    field = leadline.Field.of(np.repeat([[1.0, 16.0]], 20, axis=1).repeat(40, axis=0))
    options = {"noise_sd": 0, "noise_variance_per_unit": 0.005, "planner": "lawnmower", "estimator": "idw"}
    *xy, values = leadline.trial(field, **options).runs[0].samples.T
    spreads = [values[field.value(np.transpose(xy)) == depth].var() for depth in (1, 16)]
    assert spreads == pytest.approx([0.005, 0.08], rel=0.25)
