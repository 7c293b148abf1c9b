"""A tide or a warming is found, said and taken out; ground that only looks like one is left alone."""

import numpy as np
import pytest
import rasterio

from agent.files.series import Series
from agent.geo import along, length
from agent.results.drift import find_drift
from sitl.field import generated_lake


def drift_in(times, xy, values, quantity="depth", **more):
    return find_drift(Series(quantity, "m", xy, values, np.zeros(len(xy), int), time_s=times, **more), xy)


def lanes(count=12, side_m=200.0):
    """Side by side, and then home along their ends."""
    corners = [(side_m * lane / (count - 1), side_m * ((lane + end) % 2)) for lane in range(count) for end in (0, 1)]
    path = np.array([*corners, (0, 0)])
    times = np.arange(0, length(path) / 1.5)
    return times, along(path, 1.5 * times)


TIDES = {
    "falling": lambda share: -0.5 * share,
    "turning": lambda share: 0.4 * np.sin(3 * share),
    "slight": lambda share: 0.15 * share,
}


@pytest.mark.parametrize("tide", TIDES)
def test_a_tide_is_measured_where_tracks_cross(pond, tide):
    times, xy, depths = pond.drive()
    true = TIDES[tide](times / times[-1])
    drift = drift_in(times, xy, depths + true)
    assert np.std(drift.at(times) - true) < 0.02 and drift.span == pytest.approx(np.ptp(true), abs=0.06)


def test_a_level_that_fell_overnight_is_a_step(pond):
    times, xy, depths = pond.drive()
    later = times > 0.7 * times[-1]
    drift = drift_in(times + 86_400 * later, xy, depths - 0.3 * later)
    assert drift.at(times + 86_400 * later) == pytest.approx(-0.3 * later, abs=0.06)


def test_a_tide_is_told_from_the_slope_that_the_lines_work_down():
    times, xy = lanes()
    bed = 3 + xy[:, 0] / 50 + 0.3 * np.sin(xy[:, 1] / 30) + np.random.default_rng(0).normal(0, 0.03, len(xy))
    assert drift_in(times, xy, bed) is None
    assert drift_in(times, xy, bed - 0.5 * times / times[-1]).offsets[-1] == pytest.approx(-0.5, abs=0.1)


@pytest.mark.parametrize("seed", range(6))
def test_no_drift_is_found_where_there_is_none(pond, seed):
    """With ridges along the lines, a lagging sounder, and a generated lake."""
    random, (times, xy) = np.random.default_rng(seed), lanes(8 + 3 * seed)
    ridges = 4 + np.sin(xy[:, 0] / random.uniform(8, 60) + seed) + random.normal(0, 0.03, len(xy))
    assert drift_in(times, xy, ridges) is None
    assert drift_in(*pond.drive(lag_s=0.4 * seed, seed=seed)) is None
    times, xy, _ = pond.drive()
    lake = generated_lake(seed)
    xy = lake.cells.mean(axis=0) + xy - pond.centre
    assert drift_in(times, xy, np.nan_to_num(lake.value(xy)) + random.normal(0, 0.03, len(xy))) is None


def test_two_sounders_that_disagree_are_no_tide(pond):
    times, xy, depths = pond.drive()
    second = (times > times[-1] / 2).astype(int)
    assert drift_in(times, xy, depths + 0.3 * second, source=second, sources=["a", "b"]) is None


@pytest.mark.parametrize(("column", "gain", "words"), [("depth", -0.6, "level fell"), ("temperature", 2.0, "rose")])
def test_the_map_warns_of_a_drift_and_can_stand_for_its_first_minute(pond, leadline, tmp_path, column, gain, words):
    times, xy, values = pond.drive(rate_hz=1)
    table = np.c_[1.78e9 + times, pond.frame.to_latlon(xy), values + 1 + gain * times / times[-1]]
    np.savetxt(tmp_path / "a.csv", table, "%.8f", ",", header=f"time,lat,lon,{column}", comments="")
    errors = []
    for flags in ([], ["--remove-drift"]):
        figures = leadline(
            "map", tmp_path / "a.csv", "--column", column, "--cell-m", 2, "-o", tmp_path / "a.tif", *flags
        )
        [warning] = figures["warnings"]
        assert words in warning and "2026-05-28 20:26" in warning and ("--remove-drift" in warning) == (not flags)
        assert figures["drift"] == {"span": pytest.approx(abs(gain), rel=0.15), "removed": bool(flags)}
        with rasterio.open(tmp_path / "a.tif") as raster:
            errors.append(np.nanmedian(np.ravel(list(raster.sample(xy, 1))) - pond.depth(xy) - 1))
    assert errors == pytest.approx([gain / 2, 0], abs=0.15 * abs(gain))


def test_the_tide_in_a_real_harbour(leadline, shared, tmp_path):
    file = shared / "soundings" / "logger_grohn_harbour.csv"
    figures = leadline("map", file, "-o", tmp_path / "a.csv", "--cell-m", 4)
    assert "water level fell" in figures["warnings"][0] and 0.4 < figures["drift"]["span"] < 1.2
    kept_s = np.loadtxt(tmp_path / "a.csv", delimiter=",", skiprows=1, usecols=-1) % 86_400
    clocks = np.loadtxt(file, str, delimiter=",", usecols=1)
    is_kept = np.isin([np.dot([3600, 60, 1], [*map(int, clock.split(":"))]) for clock in clocks], kept_s)
    assert is_kept[1770:1843].all() and not is_kept[1369:1377].any()
