"""The textbook solver against published answers and scikit-learn, and the cells that feed every solver."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist
from sklearn.gaussian_process import GaussianProcessRegressor, kernels

from agent.estimators.cells import Cells
from agent.estimators.kriging.dense import DenseKriging, constant_drift


def plane(xy):
    return np.column_stack([np.ones(len(xy)), xy])


@pytest.mark.parametrize(("drift", "answer"), [(constant_drift, "ordinary"), (plane, "linear_drift")])
def test_kt3ds_published_grids(shared, drift, answer):
    folder = shared / "soundings" / "reference"
    data, lines = np.loadtxt(folder / "kt3d_data.txt"), (folder / f"kt3d_{answer}_answer.asc").read_text().splitlines()
    head = {line.split()[0].upper(): float(line.split()[1]) for line in lines[:7]}
    published = np.array(" ".join(lines[7:]).split()[:10_000], float).reshape(100, 100)[::-1]
    axes = (head[f"{axis}LLCENTER"] + head[f"D{axis}"] * np.arange(100) for axis in "XY")
    grid = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 2)
    kriging = DenseKriging(lambda a, b: 500 * np.exp(-cdist(a, b) / 1000), data[:, :2], data[:, 2], drift=drift)
    assert kriging.predict(grid).mean == pytest.approx(published.ravel(), abs=2e-4)


def test_mean_variance_and_likelihood_are_scikit_learns():
    random = np.random.default_rng(0)
    xy, wanted, values, noise = (
        random.random((60, 2)),
        random.random((300, 2)),
        random.normal(size=60),
        random.random(60),
    )
    kernel = 2.0 * kernels.Matern(0.3)
    theirs = GaussianProcessRegressor(kernel, alpha=noise, optimizer=None).fit(xy, values)
    ours = DenseKriging(kernel, xy, values, noise, drift=None)
    mean, sd = theirs.predict(wanted, return_std=True)
    assert np.array(ours.predict(wanted)) == pytest.approx(np.array([mean, sd**2]), abs=1e-9)
    assert ours.log_likelihood() == pytest.approx(theirs.log_marginal_likelihood_value_)


def test_repeated_positions_without_noise_give_their_mean():
    kriging = DenseKriging(kernels.Matern(1.0), np.array([[0.0, 0], [0, 0], [1, 0]]), np.array([1.0, 3, 7]))
    assert kriging.predict(np.zeros((1, 2))).mean == pytest.approx([2], abs=0.01)


def test_cells_keep_their_sums_as_they_coarsen():
    random = np.random.default_rng(0)
    xy, values = 5e6 + random.uniform(0, 100, (120_000, 2)), random.normal(size=120_000)
    cells = Cells(1.0, most_cells=500)
    cells.add(xy, values)
    merged = cells.merged()
    assert len(cells) <= 500
    assert merged.counts.sum() == len(xy)
    assert np.average(merged.values, weights=merged.counts) == pytest.approx(values.mean())
    assert np.average(merged.xy, axis=0, weights=merged.counts) == pytest.approx(xy.mean(axis=0), abs=1e-6)
