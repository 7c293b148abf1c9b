import numpy as np
import pytest
import shapely
from scipy.spatial.distance import cdist

from agent.errors import InputError
from agent.estimators import ESTIMATORS
from agent.estimators.kriging.blind import Blind
from agent.estimators.kriging.dense import DenseKriging
from agent.estimators.kriging.likelihood import Regression, most_likely
from agent.estimators.kriging.universal import Universal
from agent.estimators.kriging.variogram import Variogram, matern52
from agent.geo import Area

SQUARE = Area(shapely.box(0, 0, 100, 100))


def drawn(kernel, count, seed=0):
    random = np.random.default_rng(seed)
    xy = random.uniform(0, 100, (count, 2))
    return xy, np.linalg.cholesky(kernel.covariance(xy, xy) + kernel.nugget * np.eye(count)) @ random.normal(size=count)


@pytest.mark.parametrize(("drift", "answer"), [("constant", "ordinary"), ("linear", "linear_drift")])
def test_kt3ds_published_grids(shared, drift, answer):
    folder = shared / "soundings" / "reference"
    data = np.loadtxt(folder / "kt3d_data.txt")
    theirs = np.loadtxt(folder / f"kt3d_{answer}_answer.asc", skiprows=7, max_rows=100)[::-1]
    x, y = np.meshgrid(1_067_275 + 50.0 * np.arange(100), 241_459 + 25.0 * np.arange(100))
    area = Area(shapely.box(x.min(), y.min(), x.max(), y.max()))
    kriging = Universal(area, drift=drift, model="exponential", sill=500, range_m=3000, nugget=0)
    kriging.add(data[:, :2], data[:, 2])
    assert kriging.predict(np.column_stack([x.ravel(), y.ravel()])).mean == pytest.approx(theirs.ravel(), abs=1e-3)


def test_mean_and_variance_agree_with_pykrige():
    pykrige = pytest.importorskip("pykrige")
    xy, values = drawn(Variogram("matern52", 4, 20, 0), 50)
    values += 0.1 * xy[:, 0]
    theirs = pykrige.UniversalKriging(
        *xy.T,
        values,
        variogram_model="custom",
        variogram_parameters=[4, 20],
        variogram_function=lambda given, lag: given[0] * (1 - matern52(lag / given[1])),
        drift_terms=["regional_linear"],
    )
    ours, probes = Universal(SQUARE, sill=4, range_m=20, nugget=0, cell_m=0.01), xy[::-1] * [0.9, 1]
    ours.add(xy, values)
    assert np.array(ours.predict(probes)) == pytest.approx(np.array(theirs.execute("points", *probes.T)), abs=1e-6)


def test_the_likelihoods_peak_is_scikit_learns():
    process = pytest.importorskip("sklearn.gaussian_process")
    xy, values = drawn(Variogram("matern52", 4, 15, 0.05), 150)
    shapes = process.kernels
    theirs = process.GaussianProcessRegressor(
        shapes.ConstantKernel() * shapes.Matern(10, nu=2.5) + shapes.WhiteKernel()
    )
    ours = most_likely(xy, values, np.zeros((150, 1)), 100, "matern52")
    assert [ours.sill, ours.range_m, ours.nugget] == pytest.approx(
        np.exp(theirs.fit(xy, values).kernel_.theta), rel=0.06
    )


def test_the_leave_one_out_shortcut_is_the_long_way_round():
    kernel = Variogram("matern52", 2, 20, 0.1)
    xy, values = drawn(kernel, 25)

    def plane(points):
        return np.column_stack([np.ones(len(points)), points])

    long_way = [
        values[out] - DenseKriging(kernel.covariance, xy[~out], values[~out], 0.1, plane).predict(xy[out]).mean
        for out in np.eye(25, dtype=bool)
    ]
    assert Regression(kernel, cdist(xy, xy), plane(xy), values).left_out_errors() == pytest.approx(np.ravel(long_way))


@pytest.mark.parametrize("term", [(1, 0), (0, 2), (1, 1)])
def test_blind_kriging_finds_the_term_of_the_trend(term):
    blind, constant = Blind(SQUARE), Universal(SQUARE, drift="constant")
    xy, rough = drawn(Variogram("matern52", 1, 5, 1e-4), 400)
    values = rough + 6 * blind.basis([term], xy)[:, 0]
    errors = []
    for kriging in (blind, constant):
        kriging.add(xy[:50], values[:50])
        errors.append(np.linalg.norm(kriging.predict(xy[50:]).mean - values[50:]))
    assert term in blind.fit[0]
    assert errors[0] < 1.05 * errors[1]


@pytest.mark.parametrize("name", ["universal", "blind", "hrbf"])
@pytest.mark.parametrize("shoreline", [False, True])
@pytest.mark.parametrize(("count", "slope"), [(0, 0), (1, 0), (2, 1), (9, 1), (60, 0), (60, 1)])
def test_a_first_straight_line_of_samples_gives_a_sane_map(name, shoreline, count, slope):
    estimator, random = ESTIMATORS.create(name, SQUARE, shoreline=shoreline), np.random.default_rng(0)
    xy = np.column_stack([np.arange(count) + 10.0, 30 + random.normal(0, 0.05, count)])
    estimator.add(xy, 5 + slope * (np.sin(xy[:, 0] / 9) + random.normal(0, 0.05, count)))
    mean, variance = estimator.predict(np.array([[10.0, 30], [50, 80]]))
    assert (np.abs(mean) < 10).all()
    assert np.isfinite(variance).all()
    assert variance[1] >= variance[0] >= 0
    assert estimator.predict(np.zeros((0, 2))).mean.shape == (0,)


def test_a_long_survey_is_binned_with_a_warning(caplog):
    kriging, xy = Universal(SQUARE, most_samples=150), np.random.default_rng(0).uniform(0, 100, (50_000, 2))
    kriging.add(xy, xy[:, 0] / 10)
    assert len(kriging.samples()[1]) <= 150
    assert "most_samples" in caplog.text
    assert kriging.predict(xy[:9]).mean == pytest.approx(xy[:9, 0] / 10, abs=1e-3)


def test_a_misspelt_drift_is_named():
    with pytest.raises(InputError, match="did you mean 'linear'"):
        Universal(SQUARE, drift="liner")
