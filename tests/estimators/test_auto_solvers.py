"""`auto`'s fast algebra against the slow and plain way."""

import numpy as np
import pytest
import shapely

from agent.estimators.auto.coast import Coast
from agent.estimators.auto.holdout import Holdout
from agent.estimators.auto.model import Model
from agent.estimators.auto.samples import Samples
from agent.estimators.auto.tiles import Tiles
from agent.estimators.auto.view import View
from agent.estimators.cells import Cells
from agent.estimators.kriging.dense import DenseKriging
from agent.geo import Area, Grid
from sitl.benches import map as bench

COAST = Coast(Area(shapely.box(0, 0, 100, 100).difference(shapely.box(45, 30, 55, 70))))


def learned(xy, cell_m=1.0):
    cells = Cells(cell_m)
    values = 5 + np.sin(xy[:, 0] / 9) * np.cos(xy[:, 1] / 6) + np.random.default_rng(0).normal(0, 0.05, len(xy))
    cells.add(xy, values, np.full(len(xy), 0.05**2))
    samples, view = Samples(COAST, cells, 0.0), View(COAST, shore=True, edge_value=0.0)
    view.learn(samples, samples.holes(40, seed=0))
    return samples, view


def lattice(east_m, north_m):
    return np.mgrid[1:100:east_m, 1:100:north_m].reshape(2, -1).T.astype(float)


@pytest.mark.parametrize(
    ("xy", "cell_m", "tolerance"),
    [(lattice(20, 4), 1.0, 1e-3), (lattice(10, 1), 1.0, 0.15), (lattice(2.5, 2.5), 2.5, 0.25)],
    ids=["one tile", "lines", "filled"],
)
def test_tiles_agree_with_the_dense_solver(xy, cell_m, tolerance):
    """The tolerance is in standard deviations of the map."""
    samples, view = learned(xy, cell_m)
    points = Grid.covering((2, 2, 92, 98), 4.1).centres()
    sites, layers = COAST.sites(points), view.model.layers(samples.sites)
    departures, noise = samples.values - samples.values.mean(), np.full(len(samples.values), 0.01)
    fast = Tiles(layers, departures, noise, samples.neighbours, samples.gap).predict(sites.xy, view.model.layers(sites))

    def covariance(a, b):
        return view.model.layers(COAST.sites(a)).covariance(view.model.layers(COAST.sites(b)))

    exact = DenseKriging(covariance, samples.sites.xy * COAST.side_m, departures, noise, None).predict(points)
    assert np.sqrt(np.mean((fast.departure - exact.mean) ** 2 / exact.variance)) < tolerance
    assert np.mean(np.abs(fast.variance / exact.variance - 1)) < tolerance / 3


def test_the_losss_slopes_are_those_of_finite_differences():
    samples, view = learned(lattice(12, 2))
    holdout = Holdout(*view.evidence(samples), samples.holes(20, seed=3), view.levels)
    slopes, random = holdout.loss(view.model)[1].sum(axis=0), np.random.default_rng(0)
    for name, part in view.model._asdict().items():
        nudge = 1e-5 * part * random.normal(size=part.shape)
        models: list[Model] = [view.model._replace(**{name: part + sign * nudge}) for sign in (1, -1)]
        up, down = ((holdout.misses(model).loss * holdout._counted).sum() for model in models)
        assert slopes @ (models[0].flat() - models[1].flat()) == pytest.approx(up - down, rel=0.03), name


def test_the_benchmark_judges_each_goal_by_the_worse_of_autos_figures():
    race = {
        "auto": {"update_s": 0.1, "first_s": 1.0, "fine_s": 1.0, "rmse": 0.3},
        "auto --shoreline": {"update_s": 0.2, "first_s": 2.0, "fine_s": 2.0, "rmse": 0.1},
        "PyKrige's ordinary kriging": {"update_s": 5.0, "rmse": 0.2},
        "PyKrige's moving window": {"update_s": 1.0, "rmse": 0.4},
        "scikit-learn's GP": {"update_s": 4.0, "rmse": 0.5},
    }
    goals = bench._goals(race, {"early_s": 1.0, "late_s": 1.2, "peak_mib": 500}, (5, 10, 100))
    assert [goal["measured"] for goal in goals] == pytest.approx([25, 5, 20, 1.5, 2, 1.2, 500, 10])
    assert [goal["met"] for goal in goals] == [False, True, True, False, False, True, False, True]
