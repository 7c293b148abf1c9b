"""What `auto` promises its users: a better map, a band that holds, and sane answers from poor samples."""

import tracemalloc

import numpy as np
import pytest
import shapely

from agent.errors import InputError
from agent.estimators import ESTIMATORS
from agent.geo import Area, Grid, along, length
from sitl.field import Field, generated_lake
from sitl.scene import Scene
from sitl.trial import run_trial

SQUARE = Area(shapely.box(0, 0, 100, 100))
GRID = Grid.covering(SQUARE.bounds, 2.5).centres()


def fed(xy, values, noise=None, area=SQUARE, name="auto", **options):
    estimator = ESTIMATORS.create(name, area, **options)
    estimator.add(xy, values, noise)
    return estimator


def lines(count=10, step_m=1.25):
    """Both ways across the square, so that no direction is favoured."""
    across, ahead = np.meshgrid((np.arange(count // 2) + 0.5) * 200 / count, np.arange(0, 100, step_m), indexing="ij")
    xy = np.column_stack([across.ravel(), ahead.ravel()])
    return np.vstack([xy, xy[:, ::-1]])


def hills(xy):
    return 5 + np.sin(xy[:, 0] / 9) + np.cos(xy[:, 1] / 12)


def noisy(values, sd=0.02):
    return values + np.random.default_rng(0).normal(0, sd, len(values))


def rmse(estimate, truth):
    return np.sqrt(np.mean((estimate.mean - truth) ** 2))


def inside(estimate, truth):
    return np.mean(np.abs(estimate.mean - truth) <= 1.96 * np.sqrt(estimate.variance))


POOR = {
    "none": (np.zeros((0, 2)), np.zeros(0)),
    "one": (np.array([[50.0, 50]]), np.array([3.0])),
    "one spot": (np.full((2000, 2), 40.0), noisy(np.full(2000, 3.0))),
    "one line": (lines()[:80], noisy(hills(lines()[:80]))),
    "constant": (lines(4), np.full(320, 3.0)),
    "all zero": (lines(4), np.zeros(320)),
    "not finite": (np.array([[np.nan, 1], [1, 1], [2, 2]]), np.array([1, np.inf, 3])),
    "outside": (lines(4) + 300, hills(lines(4))),
    "huge": (lines(4), 1e12 + 1e9 * hills(lines(4))),
}


@pytest.mark.parametrize("case", POOR)
@pytest.mark.parametrize(("shoreline", "noise"), [(False, np.nan), (True, 0.0)])
def test_poor_samples_give_a_finite_map(case, shoreline, noise):
    xy, values = POOR[case]
    estimator, wanted = fed(xy, values, np.full(len(xy), noise), shoreline=shoreline), GRID[::7]
    mean, variance = estimator.predict(wanted)
    assert np.isfinite([mean, variance]).all()
    assert variance.min() >= 0
    assert estimator.semivariance(wanted, 5.0).min() > 0
    assert np.linalg.det(estimator.anisotropy(wanted)) == pytest.approx(1)
    assert estimator.predict(wanted[:0]).mean.shape == (0,)


def test_a_constant_field_is_mapped_as_that_constant():
    assert fed(*POOR["constant"]).predict(GRID).mean == pytest.approx(3, abs=1e-3)


def test_a_real_lake_is_mapped_better_than_by_ordinary_kriging(shared):
    scene = Scene.of(Field.read(shared / "fields" / "lake_acton.asc"), shoreline=True)
    ours = run_trial(scene, planner="lawnmower")
    xy, values, field = ours.samples[:, :2], ours.samples[:, 2], scene.field
    kriged = [fed(xy, values, None, field.area, "ordinary", shoreline=zeros) for zeros in (False, True)]
    assert ours.rmse < 0.85 * min(rmse(each.predict(field.cells[::5]), field.truth[::5]) for each in kriged)
    assert 0.9 < ours.figures()["inside_95"] < 0.995


def test_scattered_samples_of_the_sic2004_contest(shared):
    train, truth = (
        np.genfromtxt(shared / "soundings" / "reference" / f"sic2004_{part}.csv", delimiter=",", names=True)
        for part in ("train", "truth")
    )
    xy, wanted = (np.column_stack([table["x"], table["y"]]) for table in (train, truth))
    area = Area(shapely.MultiPoint(np.vstack([xy, wanted])).convex_hull)
    ours, kriged = (
        rmse(fed(xy, train["dayx"], None, area, name).predict(wanted), truth["dayx"]) for name in ("auto", "ordinary")
    )
    assert ours < 1.05 * kriged


@pytest.mark.parametrize("sides", [5, 20])
def test_the_band_holds_for_a_boat_that_pings_fast_and_keeps_off_the_shore(sides):
    lake = generated_lake(5)
    scene = Scene.of(lake, sides, shoreline=True)
    track = run_trial(scene, planner="lawnmower", estimator="idw", water=lake.area.shrunk(5, scene.start)).track
    xy = along(track, np.arange(0, length(track), 0.2))
    late = noisy(lake.value(xy[:-1]), scene.noise_sd)
    estimate = fed(xy[1:], late, area=lake.area, shoreline=True).predict(lake.cells)
    assert 0.9 < inside(estimate, lake.truth) < 0.995


def test_rough_ground_shows_in_the_variance():
    random = np.random.default_rng(0)
    waves, phases = random.normal(0, 0.25, (2, 40)), random.uniform(0, 2 * np.pi, 40)

    def bed(xy):
        return hills(xy / 3) + (xy[:, 0] > 50) * np.sin(xy @ waves + phases).sum(axis=1) / 9

    estimator = fed(lines(16), noisy(bed(lines(16))))
    sd, roughness = np.sqrt(estimator.predict(GRID).variance), estimator.semivariance(GRID, 5.0)
    flat, rough = GRID[:, 0] < 30, GRID[:, 0] > 70
    assert sd[rough].mean() > 2 * sd[flat].mean()
    assert roughness[rough].mean() > 3 * roughness[flat].mean()


def test_the_grain_is_learned():
    across = np.array([0.8, 0.6])
    estimator = fed(lines(), noisy(np.sin(lines() @ across / 5)))
    steepest = np.linalg.eigh(estimator.anisotropy(np.array([[50.0, 50]]))[0])[1][:, 1]
    assert abs(steepest @ across) > 0.97


# A wall's rim is 0.1 to 1 m out, by the noise and the processor's rounding. Forcing it to zero would be 4 m out.
@pytest.mark.parametrize(("wall_m", "tolerance_m"), [(0.0, 0.25), (4.0, 1.3)], ids=["beach", "wall"])
def test_the_shore_is_trusted_as_far_as_the_samples_bear_it_out(wall_m, tolerance_m):
    def bed(xy):
        return wall_m + (5 - wall_m) * -np.expm1(-SQUARE.shore_distance(xy) / 10) * hills(xy) / 5

    xy = lines()[SQUARE.shore_distance(lines()) > 3]
    rim = GRID[SQUARE.shore_distance(GRID) < 2]
    assert rmse(fed(xy, noisy(bed(xy)), shoreline=True).predict(rim), bed(rim)) < tolerance_m


def test_nothing_is_smoothed_across_a_peninsula():
    area = Area(SQUARE.polygon.difference(shapely.box(49, -1, 51, 80)))

    def bed(xy):
        return 5 + 3 * np.sign(xy[:, 0] - 50) * np.clip((80 - xy[:, 1]) / 50, 0, 1)

    xy = lines()[(lines()[:, 0] < 49) | (lines()[:, 0] > 62)]
    behind = np.column_stack([np.full(20, 53.0), np.linspace(5, 30, 20)])  # 4 m from the wrong side's samples
    assert fed(xy, noisy(bed(xy)), area=area).predict(behind).mean == pytest.approx(8, abs=0.6)


def test_a_noisy_sensor_counts_for_less():
    good, bad = lines(), lines() + 0.7
    values = np.r_[noisy(hills(good)), noisy(hills(bad), 1.0)]
    stated = np.repeat([0.02**2, 1.0], len(good))
    errors = [rmse(fed(np.vstack([good, bad]), values, noise).predict(good), hills(good)) for noise in (stated, None)]
    assert errors[0] < 0.03 < errors[1] / 2


def test_pings_on_one_spot_are_not_independent_facts():
    spot = np.array([[20.0, 20]])
    estimator = fed(lines(), noisy(hills(lines()), 0.1), np.full(800, 0.01))
    estimator.add(np.repeat(spot, 2000, axis=0), noisy(np.repeat(hills(spot), 2000), 0.1), np.full(2000, 0.01))
    assert 0.01 / 50 < estimator.predict(spot).variance[0] < 0.01


def test_it_keeps_learning_as_the_samples_come():
    xy = lines()
    values, estimator = noisy(hills(xy)), ESTIMATORS.create("auto", SQUARE)
    for batch in np.array_split(np.arange(len(xy)), 8):
        estimator.add(xy[batch], values[batch])
        estimator.predict(GRID[:1])
    assert rmse(estimator.predict(GRID), hills(GRID)) < 1.3 * rmse(fed(xy, values).predict(GRID), hills(GRID))


def test_memory_follows_the_area_and_not_the_hours():
    estimator, xy, peaks = ESTIMATORS.create("auto", SQUARE), lines(step_m=0.02), []
    for _ in range(3):
        estimator.add(xy, noisy(hills(xy)))
        tracemalloc.start()
        estimator.predict(GRID[::4])
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert len(estimator.samples()[1]) < 2000
    assert max(peaks) < 30 * 2**20


def test_a_bad_cell_size_is_named():
    with pytest.raises(InputError, match="cell_m"):
        ESTIMATORS.create("auto", SQUARE, cell_m=-1)
