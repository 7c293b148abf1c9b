import numpy as np
import pytest
import shapely
from scipy import ndimage

from agent.estimators import ESTIMATORS
from agent.estimators.prior import OldChart, WithPrior
from agent.geo import Area, along, length

AREA = Area(shapely.box(0, 0, 200, 200))
GRID = OldChart.grid_over(AREA)
NOISE = ndimage.gaussian_filter(np.random.default_rng(0).normal(size=GRID.shape), 5)
BED = 5 + NOISE / NOISE.std()
PATH = np.array([(x, y if x % 40 == 10 else 200 - y) for x in range(10, 200, 20) for y in (5, 195)], float)
TRACK = along(PATH, np.arange(0, length(PATH), 2.5))
PROBES = np.random.default_rng(1).uniform(5, 195, (600, 2))


def bed(xy):
    return OldChart(GRID, BED).at(xy)


def mapped(chart, pieces=1):
    estimator = WithPrior(
        ESTIMATORS.create("auto", AREA), lambda: ESTIMATORS.create("auto", AREA), OldChart(GRID, chart)
    )
    random = np.random.default_rng(2)
    for xy in np.array_split(TRACK, pieces):
        estimator.add(xy, bed(xy) + random.normal(0, 0.02, len(xy)), np.full(len(xy), 0.02**2))
        estimator.predict(PROBES[:1])
    return estimator


def rmse(estimator, where=slice(None)):
    return np.sqrt(np.mean((estimator.predict(PROBES[where]).mean - bed(PROBES[where])) ** 2))


@pytest.mark.parametrize(
    "chart",
    [BED + 0.4, 100 - BED / 0.3048, ndimage.shift(ndimage.gaussian_filter(BED, 2), (1, -1.5), mode="nearest")],
    ids=["another level", "heights in feet", "smoothed and shifted"],
)
def test_a_chart_in_any_unit_or_datum_cuts_the_error(chart):
    estimator = mapped(chart)
    mean, variance = estimator.predict(PROBES)
    assert rmse(estimator) < 0.3 * rmse(estimator.plain)
    assert np.mean((mean - bed(PROBES)) ** 2 < 1.96**2 * variance) > 0.88
    assert estimator.warnings() == []


def test_readings_may_come_bit_by_bit():
    estimator = mapped(BED + 0.4, pieces=7)
    assert rmse(estimator) < 0.3 * rmse(estimator.plain)


def test_a_wrong_chart_is_found_out_and_changes_nothing():
    estimator = mapped(BED[::-1, ::-1])
    assert "does not match the readings" in estimator.warnings()[0]
    assert estimator.charted(PROBES) is None
    assert np.array_equal(estimator.predict(PROBES), estimator.plain.predict(PROBES))


def test_a_chart_of_half_the_water_helps_there_alone():
    estimator = mapped(np.where(GRID.centres()[:, 0].reshape(GRID.shape) < 100, BED, np.nan))
    west, east = PROBES[:, 0] < 90, PROBES[:, 0] > 110
    assert rmse(estimator, west) < 0.3 * rmse(estimator.plain, west)
    assert rmse(estimator, east) == pytest.approx(rmse(estimator.plain, east))


def test_a_dredged_basin_is_mapped_as_sounded_and_the_chart_still_believed():
    basin = np.linalg.norm(GRID.centres() - 100, axis=1).reshape(GRID.shape)
    estimator = mapped(BED - 3 * np.exp(-((basin / 25) ** 4)))
    assert estimator.is_in_use
    assert rmse(estimator, np.linalg.norm(PROBES - 100, axis=1) < 15) < 0.3


def test_before_any_reading_the_chart_guides_the_planner_but_is_no_map():
    estimator = WithPrior(ESTIMATORS.create("auto", AREA), list, OldChart(GRID, BED))
    assert estimator.charted(PROBES) == pytest.approx(bed(PROBES))
    assert np.array_equal(estimator.predict(PROBES), estimator.plain.predict(PROBES))
