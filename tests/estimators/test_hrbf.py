import itertools

import numpy as np
import pytest

from agent.estimators.hrbf.dyadic import Hierarchy, gaussians
from sitl.field import generated_lake
from sitl.scene import Scene
from sitl.trial import run_trial


@pytest.mark.parametrize("dimensions", [1, 2, 3])
def test_the_map_is_a_sum_of_gaussians_on_dyadic_grids(dimensions):
    points = np.random.default_rng(0).random((200, dimensions))
    hierarchy = Hierarchy(points, np.sin(7 * points).sum(axis=1), levels=4, alpha=1.0)
    total = np.full(len(points), hierarchy.mean)
    for level, weights, _ in hierarchy.layers:
        nodes = np.array(list(itertools.product(np.linspace(0, 1, 2**level + 1), repeat=dimensions)))
        total += gaussians(points, nodes, 0.5**level) @ weights
    assert hierarchy(points) == pytest.approx(total, abs=1e-3)


def test_each_layer_takes_up_the_scale_that_the_coarser_ones_left():
    x = np.linspace(0, 1, 500)
    values = 3 * x + 0.2 * np.sin(2 * np.pi * 12 * x)
    fits = [Hierarchy(x[:, None], values, levels, alpha=1.0) for levels in range(1, 8)]
    errors = [fit.residual.std() for fit in fits]
    assert errors == sorted(errors, reverse=True)
    assert errors[2] == pytest.approx(0.2 / 2**0.5, rel=0.1)
    assert errors[-1] < 0.002


def test_the_stated_error_is_near_the_true_one():
    scene = Scene.of(generated_lake(), 15, shoreline=True)
    figures = run_trial(scene, planner="hgc", estimator="hrbf").figures()
    assert figures["rmse"] < 0.35 * scene.field.truth.std()
    assert 0.5 < figures["expected_rmse"] / figures["rmse"] < 2
