"""The map in three dimensions."""

import numpy as np
import pytest
import shapely
from scipy import optimize
from sklearn.gaussian_process import GaussianProcessRegressor, kernels

import leadline
from agent.estimators.volume import Volume
from agent.estimators.volume.grain import Grain, _misfit
from agent.geo import Area
from sitl.plume import generated_plume

POINTS = np.random.default_rng(0).uniform(size=(150, 3))
SQUARE = Area(shapely.box(0, 0, 100, 100))


def test_the_covariance_is_scikit_learns():
    lengths = np.array([0.5, 0.2, 0.1])
    theirs = 2 * kernels.Matern(lengths, nu=1.5) + 1
    ours = Grain(np.diag(3**0.5 / lengths), 2, 0).covariance(POINTS, POINTS[:9])
    np.testing.assert_allclose(ours, theirs(POINTS, POINTS[:9]))


def test_the_gradient_is_the_likelihoods():
    parameters, samples = (
        np.array([1, 2, 0.5, 0.4, 0.2, -3]),
        (POINTS, np.sin(5 * POINTS).sum(axis=1), np.full(150, 0.01), np.zeros(6)),
    )
    numeric = optimize.approx_fprime(parameters, lambda each: _misfit(each, *samples)[0], 1e-6)
    np.testing.assert_allclose(_misfit(parameters, *samples)[1], numeric, rtol=1e-3)


def test_a_slanting_plume_is_mapped_better_than_by_a_fitted_gaussian_process():
    def plume(points):
        x, y, z = points.T
        return np.exp(-(((x - y) / 0.2) ** 2) - ((z - 0.5) / 0.4) ** 2)

    probes = np.random.default_rng(1).uniform(size=(500, 3))
    theirs = GaussianProcessRegressor(1 * kernels.Matern([0.3] * 3, nu=1.5), normalize_y=True).fit(
        POINTS, plume(POINTS)
    )
    ours = leadline.fit(POINTS * (100, 100, 30), plume(POINTS)).score(probes * (100, 100, 30), plume(probes))
    assert ours.rmse < np.std(theirs.predict(probes) - plume(probes)) and ours.inside_95 > 0.88


def test_its_cost_is_bounded_and_it_is_unsure_where_it_has_not_been():
    volume, points = Volume(SQUARE, (0, 40), most_samples=200), np.random.default_rng(0).uniform(size=(50_000, 3))
    assert np.isfinite(volume.predict([1, 2, 3])).all()
    for batch in np.split(points * (100, 100, 10), 10):
        volume.add(batch, np.sin(batch[:, 0] / 20))
    assert 80 < len(volume.samples()[1]) <= 200
    low, high = volume.predict([[50, 50, 5], [50, 50, 35]]).variance
    assert high > 10 * low


@pytest.mark.parametrize("planner", ["hilbert", "maximin", "msas", pytest.param("albatros", marks=pytest.mark.long)])
def test_a_trial_in_a_plume(planner):
    field = generated_plume(seed=7, ground=leadline.Field.of(np.zeros((12, 12)), 10))
    run = leadline.trial(field, planner=planner, budget_m=3000).runs[0]
    figures = run.figures()
    assert 2850 < figures["track_m"] <= 3000 + 1e-6 and figures["outside_m"] == figures["home_m"] == 0
    assert figures["rmse"] < 0.7 * field.truth.std() and figures["inside_95"] > 0.85
    assert np.ptp(run.track[:, 2]) > 25 and run.track[-1, 2] == 10
    assert (figures["plans"] > 3) == (planner == "msas")
