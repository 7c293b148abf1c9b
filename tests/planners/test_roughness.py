"""What is read in one place tells the planner of others."""

import numpy as np
import pytest
import shapely
from rich.console import Console

from agent.estimators import ESTIMATORS
from agent.geo import Area, along, length
from agent.planners.adaptive.raster import Probes
from agent.planners.adaptive.roughness import SIZE_WEIGHTS, roughness
from agent.planners.adaptive.signs import Signs
from sitl.benches import roughness as bench
from sitl.study import Study

LAKE = Area(shapely.Point(0, 0).buffer(200))
PROBES = Probes(LAKE, LAKE, 6.0, 0.0)


def after(track, field, shoreline=False):
    estimator, xy = ESTIMATORS.create("idw", LAKE, shoreline=shoreline), along(track, np.arange(0, length(track), 2))
    estimator.add(xy, field(xy))
    return roughness(estimator, PROBES, np.zeros(len(PROBES.xy)), 30.0)


def size_near(tensor, place):
    return np.sqrt(np.linalg.det(tensor[np.linalg.norm(PROBES.xy - place, axis=1) < 15])).mean()


WESTERN_SPOKES = np.array([[-135.0, 135], [0, 0], [-195, 0], [-180, -75], [0, -10], [-75, -180]])


@pytest.mark.parametrize(("drop_off_m", "even_m"), [(170, 90), (90, 170)])
def test_a_drop_off_met_on_one_shore_is_expected_as_far_off_the_other(drop_off_m, even_m):
    def bed(xy):
        return 6 + 4 * np.tanh((drop_off_m - np.hypot(*xy.T)) / 8)

    tensor = after(WESTERN_SPOKES, bed)
    assert size_near(tensor, [drop_off_m, 0]) > 1.5 * size_near(tensor, [even_m, 0])


@pytest.mark.parametrize("degrees", [0, 50, 110])
def test_the_grain_of_sand_waves_is_carried_to_unread_water(degrees):
    across = np.array([np.cos(np.radians(degrees)), np.sin(np.radians(degrees))])
    loops = np.array([[-110 + 50 * np.cos(turn), 8 * turn - 100 + 50 * np.sin(turn)] for turn in np.arange(0, 25, 0.3)])
    scales, axes = np.linalg.eigh(after(loops, lambda xy: np.sin(xy @ across / 9))[PROBES.xy[:, 0] > 100].mean(axis=0))
    assert abs(axes[:, 1] @ across) > np.cos(np.radians(15))
    assert scales[1] > 1.8 * scales[0]


@pytest.mark.parametrize(("scale", "offset"), [(1e-9, 0), (1e12, 0), (3, 30_000), (-1, 0)])
def test_the_unit_and_the_zero_do_not_matter(scale, offset):
    def field(xy):
        return np.sin(xy[:, 0] / 11) * np.exp(xy[:, 1] / 90)

    plain, changed = after(WESTERN_SPOKES, field), after(WESTERN_SPOKES, lambda xy: offset + scale * field(xy))
    assert changed == pytest.approx(plain, rel=1e-3, abs=1e-4)


def test_the_fit_finds_the_weights_that_made_the_errors():
    random = np.random.default_rng(0)
    size, grain = random.normal(size=(2, 20_000)), random.normal(size=(2, 20_000, 2)) @ [1, 1j]
    errors = np.exp([0.7, -0.3] @ size) * random.chisquare(4, 20_000)
    by_heading = np.exp((([0.1, 0.4] @ grain)[:, None] * np.array([1, -1j, -1, 1j])).real)
    signs = Signs(dict(zip("ab", size, strict=True)), dict(zip("ab", grain, strict=True)))
    moment = bench.Moment(signs, errors, np.ones(20_000), by_heading)
    for kind, weights in (("size", {"a": 0.7, "b": -0.3}), ("grain", {"a": 0.1, "b": 0.4})):
        fit = bench.fitted([moment], kind, {"a": 0, "b": 0})
        assert fit["weights"] == pytest.approx(weights, abs=0.03)
        assert fit["error_fitted"] < 0.97 * fit["error_in_use"]


@pytest.mark.long
def test_the_bench_fits_every_weight_in_use(tmp_path):
    figures = bench.run(Study(tmp_path, [], True, 0, Console(quiet=True)))
    assert figures["size"]["weights"].keys() == SIZE_WEIGHTS.keys()
    assert all(kind["error_fitted"] < min(kind["error_in_use"], 1) for kind in figures.values())
