"""idw, ordinary, hfk and hc against published answers, PyKrige and the papers' equations."""

import numpy as np
import pytest
import shapely
from pykrige.ok import OrdinaryKriging
from scipy.spatial.distance import cdist

from agent.errors import InputError
from agent.estimators import ESTIMATORS
from agent.estimators.kriging.dense import DenseKriging
from agent.estimators.kriging.variogram import CORRELATIONS, Empirical, Variogram, empirical, fit
from agent.geo import Area

NAMES = ["idw", "ordinary", "hfk", "hc"]
SQUARE = Area(shapely.box(0, 0, 100, 100))
KNOWN = {"sill": 1.0, "range_m": 30.0, "nugget": 0.0, "cell_m": 1e-4}


def fed(name, xy, values, noise=None, area=SQUARE, **options):
    estimator = ESTIMATORS.create(name, area, **options)
    estimator.add(xy, values, noise)
    return estimator


def hills(xy):
    return 5 + np.sin(xy[:, 0] / 9) + np.cos(xy[:, 1] / 12)


def scattered(count, seed=0):
    return np.random.default_rng(seed).uniform(0, 100, (count, 2))


@pytest.fixture
def reference(shared):
    return shared / "soundings" / "reference"


@pytest.fixture
def meuse(reference):
    table = np.loadtxt(reference / "meuse.csv", delimiter=",", skiprows=1, usecols=(0, 1, 5))
    return table[:, :2], np.log(table[:, 2])


def test_gstats_variogram_of_meuse(reference, meuse):
    pairs, lag_m, semivariance = np.loadtxt(reference / "meuse_gstat_variogram.csv", delimiter=",", skiprows=1).T
    ours = empirical(*meuse)
    assert ours.pairs.tolist() == pairs.tolist()
    assert ours.lag_m == pytest.approx(lag_m, abs=1e-4)
    assert ours.semivariance == pytest.approx(semivariance, abs=1e-6)


def test_ordinary_learns_gstats_fit_of_meuse(reference, meuse):
    (nugget, _), (sill, range_m) = np.loadtxt(
        reference / "meuse_gstat_fit.csv", delimiter=",", skiprows=1, usecols=(1, 2)
    )
    ours = fed("ordinary", *meuse, area=Area(shapely.MultiPoint(meuse[0]).convex_hull)).variogram
    assert (ours.nugget, ours.sill, ours.range_m) == pytest.approx((nugget, sill, range_m), rel=1e-4)


@pytest.mark.parametrize("answer", ["ordinary", "linear_drift"])
def test_kt3ds_grids(reference, answer):
    data = np.loadtxt(reference / "kt3d_data.txt")
    theirs = np.loadtxt(reference / f"kt3d_{answer}_answer.asc", skiprows=7, max_rows=100)[::-1].ravel()
    nodes = np.indices((100, 100))[::-1].reshape(2, -1).T * [50.0, 25] + [1067275, 241459]
    xy, values = data[:, :2], data[:, 2]
    if answer == "ordinary":
        area = Area(shapely.MultiPoint(nodes).envelope)
        solver = fed("ordinary", xy, values, area=area, model="exponential", sill=500, range_m=3000, nugget=0)
    else:
        covariance = Variogram("exponential", 500, 3000).covariance
        solver = DenseKriging(covariance, xy, values, drift=lambda at: np.column_stack([at - xy[0], np.ones(len(at))]))
    assert np.abs(solver.predict(nodes).mean - theirs).max() < 1e-3


@pytest.mark.parametrize("model", CORRELATIONS)
def test_ordinary_agrees_with_pykrige(model):
    xy, asked = scattered(80), scattered(50, seed=1)
    their_range = 30 * (7 / 4 / np.sqrt(3) if model == "gaussian" else 1)
    parameters = {"psill": 1.0, "range": their_range, "nugget": 0.1}
    mean, variance = OrdinaryKriging(*xy.T, hills(xy), model, parameters).execute("points", *asked.T)
    ours = fed("ordinary", xy, hills(xy), model=model, **KNOWN | {"nugget": 0.1}).predict(asked)
    assert ours.mean == pytest.approx(np.asarray(mean), abs=1e-8)
    assert ours.variance + 0.1 == pytest.approx(np.asarray(variance), abs=1e-8)


@pytest.mark.parametrize("model", CORRELATIONS)
def test_a_fit_finds_the_model_that_made_the_points(model):
    lag_m = np.arange(2.0, 60, 4)
    found = fit(Empirical(np.full(15, 100), lag_m, Variogram(model, 2, 35, 0.3)(lag_m)), "best")
    assert found.model == model
    assert (found.sill, found.range_m, found.nugget) == pytest.approx((2, 35, 0.3), rel=1e-3)


def test_hfk_solves_the_papers_system_of_semivariances():
    xy, asked, noise = scattered(60), scattered(20, seed=1), np.resize([0.01, 0.5], 60)
    gamma = Variogram("gaussian", 1, 30)
    system = np.pad(gamma(cdist(xy, xy)) + (1 - np.eye(60)) * (noise + noise[:, None]) / 2, (0, 1), constant_values=1)
    system[-1, -1] = 0
    right = np.vstack([gamma(cdist(xy, asked)) + noise[:, None] / 2, np.ones(20)])
    weights = np.linalg.solve(system, right)
    ours = fed("hfk", xy, hills(xy), noise, **KNOWN).predict(asked)
    assert ours.mean == pytest.approx(weights[:-1].T @ hills(xy), abs=1e-8)
    assert ours.variance == pytest.approx((weights * right).sum(axis=0), abs=1e-8)


@pytest.mark.parametrize("count", [400, 25], ids=["square selector", "nearest selector"])
def test_hc_kriges_a_neighbourhood_from_the_samples_about_its_centre(count):
    xy, noise = scattered(count), np.resize([0.01, 0.5], count)
    centre, asked = np.array([37.5, 52.5]), np.array([[31.0, 46], [44, 59]])
    chosen = np.flatnonzero(np.abs(xy - centre).max(axis=1) <= 22.5)
    assert (len(chosen) > 10) == (count == 400)
    if len(chosen) <= 10:
        chosen = np.argsort(np.linalg.norm(xy - centre, axis=1))[:10]
    wanted = fed("hfk", xy[chosen], hills(xy[chosen]), noise[chosen], **KNOWN).predict(asked)
    assert np.array(fed("hc", xy, hills(xy), noise, **KNOWN).predict(asked)) == pytest.approx(np.array(wanted))


def test_idw_is_shepards_mean():
    xy, values, asked = np.array([[0.0, 0], [30, 0]]), np.array([1.0, 6]), np.array([[10.0, 0], [30, 0]])
    assert fed("idw", xy, values).predict(asked).mean == pytest.approx([2, 6])
    assert fed("idw", xy, values, power=1).predict(asked).mean == pytest.approx([8 / 3, 6])
    assert fed("idw", xy, values, neighbours=1).predict(asked).mean == pytest.approx([1, 6])


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("noise", [None, 0.0, 0.01])
@pytest.mark.parametrize(
    "xy",
    [np.zeros((0, 2)), np.full((1, 2), 9.0), np.full((50, 2), 9.0), np.linspace([0, 5], [99, 5], 150)],
    ids=["none", "one", "moored", "line"],
)
def test_poor_samples_give_a_finite_map(name, xy, noise):
    for values in (hills(xy), np.full(len(xy), 3.0)):
        estimator = fed(name, xy, values, None if noise is None else np.full(len(xy), noise))
        mean, variance = estimator.predict(scattered(20))
        assert np.abs(mean).max() < 20
        assert np.isfinite(variance).all() and variance.min() >= 0
        assert estimator.predict(np.zeros((0, 2))).mean.shape == (0,)


@pytest.mark.parametrize("name", NAMES)
def test_the_map_is_the_same_however_the_samples_arrive(name):
    xy, asked = scattered(150), scattered(30, seed=1)
    gradual = ESTIMATORS.create(name, SQUARE)
    for part in np.array_split(xy, 3):
        gradual.add(part, hills(part))
        last = gradual.predict(asked)
    assert np.array(last) == pytest.approx(np.array(fed(name, xy, hills(xy)).predict(asked)), abs=1e-4)


@pytest.mark.parametrize("name", NAMES)
def test_a_long_survey_is_binned_and_says_so(name, caplog):
    xy, asked = scattered(100_000), scattered(100, seed=1)
    estimator = fed(name, xy, hills(xy), most_samples=700)
    assert len(estimator.samples()[1]) <= 700
    assert "cells of 4 m" in caplog.text
    assert np.abs(estimator.predict(asked).mean - hills(asked)).mean() < (0.25 if name == "idw" else 0.03)


@pytest.mark.parametrize("name", NAMES)
def test_a_shoreline_draws_the_edge_toward_zero(name):
    xy, edge = 25 + scattered(100) / 2, np.array([[0.5, 50]])
    assert (
        fed(name, xy, hills(xy), shoreline=True).predict(edge).mean < 1.5 < fed(name, xy, hills(xy)).predict(edge).mean
    )


@pytest.mark.parametrize(
    ("name", "option", "value"),
    [
        ("ordinary", "model", "sperical"),
        ("ordinary", "most_samples", 10**6),
        ("hfk", "range_m", "far"),
        ("hc", "selector", 0.1),
        ("idw", "power", -1),
    ],
)
def test_a_bad_option_is_named(name, option, value):
    with pytest.raises(InputError, match=option):
        ESTIMATORS.create(name, SQUARE, **{option: value})
