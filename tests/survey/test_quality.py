"""Screening: what is flagged and why, what stays, and what the faults cost the map."""

import numpy as np
import pytest
import shapely

from agent.estimators import ESTIMATORS, Estimator
from agent.geo import Area, Frame
from agent.survey import Flag
from agent.survey.mapping.mapper import Mapper
from agent.survey.mapping.stuck import dropouts, frozen
from sitl.field import Field
from sitl.scene import Scene
from sitl.spoiling import spoil
from sitl.trial import run_trial

LAKE = Area(shapely.box(0, 0, 400, 400))


class Recorder(Estimator):
    taken = np.zeros(0)

    def add(self, xy, values, noise_variance=None):
        self.taken = np.r_[self.taken, values]

    predict = samples = None


def track(count, step_m=0.2):
    return np.column_stack([np.arange(count) * step_m, np.zeros(count)])


def bed(count=1500, level=5.0, noise_sd=0.03):
    return level + np.sin(np.arange(count) / 150) + np.random.default_rng(0).normal(0, noise_sd, count)


def screened(values, xy=None, quantity="depth", batch=37, area=LAKE):
    """Each reading's flag. Every reading is either flagged or mapped, once and in order."""
    xy = track(len(values)) if xy is None else xy
    mapper, flags = Mapper(lambda name: Recorder(area)), np.zeros(len(values), int)
    batches = np.array_split(np.arange(len(values)), max(len(values) // batch, 1))
    found = [mapper.add(quantity, ids, xy[ids], values[ids], np.full(len(ids), np.nan)) for ids in batches]
    for some in [*found, mapper.flush()]:
        assert not flags[list(some)].any()
        flags[list(some)] = list(some.values())
    assert mapper.estimator(quantity).taken.tolist() == values[flags == 0].tolist()
    return flags


FAULTS = {
    Flag.SPIKE: lambda true: true + np.resize([3.1, -2.2, 7.4, 1.3, -3.0], len(true)) * np.linspace(1, 1.2, len(true)),
    Flag.DOUBLE_ECHO: lambda true: 2 * true,
    Flag.ZERO: lambda true: 0 * true,
    Flag.OUT_OF_RANGE: lambda true: 0 * true + 50,
}


@pytest.mark.parametrize("flag", FAULTS, ids=lambda flag: flag.name)
@pytest.mark.parametrize(("start", "count"), [(0, 3), (700, 2), (700, 25), (1497, 3)])
def test_each_fault_is_flagged_with_its_reason(flag, start, count):
    values, expected, run = bed(), np.zeros(1500, int), slice(start, start + count)
    values[run], expected[run] = FAULTS[flag](values[run]), flag
    assert screened(values).tolist() == expected.tolist()


@pytest.mark.parametrize(("flag", "count"), [(Flag.DOUBLE_ECHO, 200), (Flag.OUT_OF_RANGE, 800), (Flag.ZERO, 800)])
def test_a_sonar_that_stays_wrong_for_long(flag, count):
    values, run = bed(), slice(400, 400 + count)
    values[run] = FAULTS[flag](values[run])
    flags = screened(values)
    assert (flags[run] == flag).all()
    assert np.count_nonzero(flags) == count


@pytest.mark.parametrize("step_m", [0.2, 5.0])
@pytest.mark.parametrize("drop_m", [-3.0, 2.0, 4.0, 30.0], ids=["up", "down", "to twice the depth", "into a quarry"])
def test_a_drop_off_stays(step_m, drop_m):
    values = bed()
    values[700:] += drop_m
    assert not screened(values, track(1500, step_m)).any()


@pytest.mark.parametrize(("step_m", "count"), [(0.2, 75), (5.0, 10)])
def test_a_trench_with_sheer_walls_stays(step_m, count):
    values = bed()
    values[700 : 700 + count] += 2.5
    assert not screened(values, track(1500, step_m)).any()


def test_a_narrow_plume_stays():
    values = 300 + 2000 * np.exp(-(((np.arange(400) - 200) / 2.5) ** 2)) + np.random.default_rng(0).normal(0, 2, 400)
    assert not screened(values, track(400, 5.0), "conductivity").any()


@pytest.mark.parametrize("resolution_m", [0.1, 0.3048])
def test_a_coarse_sounder_is_not_taken_for_a_faulty_one(resolution_m):
    assert not screened(resolution_m * np.round(bed(noise_sd=0.01) / resolution_m)).any()


def test_other_quantities_have_no_echoes_and_may_pass_through_zero():
    values = np.round(bed(level=0.0), 2)
    values[300], values[900:905] = 2 * values[300], 85
    flags = screened(values, quantity="temperature")
    assert (values == 0).any()
    assert dict(zip(np.flatnonzero(flags), flags[flags > 0], strict=True)) == {
        300: Flag.SPIKE,
        **dict.fromkeys(range(900, 905), Flag.OUT_OF_RANGE),
    }


@pytest.mark.parametrize("each", [1, 6], ids=["one reading a dip", "six"])
def test_dipped_samples_keep_their_differences_and_lose_their_faults(each):
    random = np.random.default_rng(1)
    xy = np.repeat(random.uniform(0, 400, (30, 2)), each, axis=0)
    values = 500 + 150 * np.sin(xy[:, 0] / 60) * np.cos(xy[:, 1] / 45) + random.normal(0, 2, len(xy))
    assert not screened(values, xy, "conductivity", each).any()
    values[[12 * each, 20 * each]] = 6000, 0
    flags = screened(values, xy, "conductivity", each)
    assert np.flatnonzero(flags).tolist() == [12 * each, 20 * each]


@pytest.mark.parametrize("values", [[], [4.0], [4.0, 9, 1], [3.0] * 200, [np.nan, 4.0, np.inf]], ids=len)
def test_too_little_to_judge_by_is_mapped(values):
    values = np.array(values)
    assert (screened(values, np.zeros((len(values), 2))) == 0).tolist() == np.isfinite(values).tolist()


def test_clean_readings_are_mapped_at_once():
    mapper = Mapper(lambda name: Recorder(LAKE))
    assert mapper.add("depth", np.arange(500), track(500), bed(500), np.full(500, 0.03**2)) == {}
    assert len(mapper.estimator("depth").taken) == 500


def test_each_quantity_gets_its_map_and_each_sensor_its_own_screen():
    mapper, xy, flags = Mapper(lambda name: ESTIMATORS.create("auto", LAKE)), track(1500), {}
    for ids in np.split(np.arange(1500), 50):
        for quantity, source, level in (("depth", "a", 5.0), ("depth", "b", 9.0), ("temperature", "a", 18.0)):
            place = xy[ids] + [0, 300 * (source == "b")]
            flags |= mapper.add(quantity, ids, place, bed(level=level)[ids], np.full(30, np.nan), source)
    assert not flags | mapper.flush()
    assert mapper.estimator("depth").predict(np.array([[94.0, 0], [94, 300]])).mean == pytest.approx([5, 9], abs=0.1)
    assert mapper.estimator("temperature").predict(np.array([[94.0, 0]])).mean == pytest.approx([18], abs=0.1)


def test_a_real_loggers_wild_depths_are_flagged_and_little_else(shared):
    depth_m, lat, lon = np.loadtxt(
        shared / "soundings" / "logger_grohn_harbour.csv", delimiter=",", usecols=(2, 3, 4)
    ).T
    flags = screened(depth_m, Frame(32632).to_xy(lat, lon), area=Area(shapely.box(0, 0, 160, 160)))
    assert flags[(depth_m > 7) | (depth_m == 0)].all()
    assert np.mean(flags[depth_m > 0] > 0) < 0.025


def test_a_real_reef_stays(shared):
    rows = np.loadtxt(shared / "soundings" / "ardupilot_dpth_europa_utm.log", encoding="latin1")
    flags = screened(-rows[:, 2], rows[:, :2], batch=500, area=Area(shapely.box(0, 0, 90, 90)))
    assert np.mean(flags[rows[:, 2] > 0] > 0) > 0.8
    assert np.mean(flags > 0) < 0.005


def test_spoiling_a_twentieth_of_the_readings_costs_the_map_under_a_tenth(shared):
    scene = Scene.of(Field.read(shared / "fields" / "lake_pleasant.asc"), shoreline=True)
    clean, field = run_trial(scene, planner="lawnmower"), scene.field
    xy, values = clean.samples[:, :2], clean.samples[:, 2]
    assert not screened(values, xy, area=field.area).any()
    mapper = Mapper(lambda name: ESTIMATORS.create("auto", field.area, shoreline=True))
    spoiled = spoil(values, 0.05, np.random.default_rng(0))[0]
    mapper.add("depth", np.arange(len(xy)), xy, spoiled, np.full(len(xy), scene.noise_sd**2))
    mapper.flush()
    assert np.sqrt(np.mean((mapper.estimator("depth").predict(field.cells).mean - field.truth) ** 2)) < 1.1 * clean.rmse


@pytest.mark.parametrize("step_m", [0.1, 0.2, 0.3048])
def test_a_sounder_that_reads_in_coarse_steps_loses_nothing_but_its_dropout(step_m):
    true = 0.95 + 0.6 * np.sin(np.arange(1500) / 40) + np.random.default_rng(0).normal(0, 0.02, 1500)
    values, xy = np.round(true / step_m) * step_m, track(1500, 1.5)
    assert not screened(values, xy).any()
    values[560:568] = 0.2
    assert np.flatnonzero(screened(values, xy)).tolist() == list(range(560, 568))


def test_a_real_shoal_is_no_dropout():
    depths = np.clip(np.abs(np.arange(-50, 50)) * 0.15, 0.4, 3)
    assert not dropouts(track(100, 1), depths, is_whole=True).any()
    sheer = np.r_[np.full(40, 3.0), 0.5, 0.3, 0.45, 0.35, 0.55, np.full(55, 3.0)]
    assert not dropouts(track(100, 1), sheer, is_whole=True).any()


@pytest.mark.parametrize(("noise_sd", "step_m"), [(0.03, 0.001), (0.03, 0.01), (0.01, 0.1)])
@pytest.mark.parametrize("count", [150, 900])
def test_a_sounder_frozen_for_minutes_is_told_from_a_flat_bed(noise_sd, step_m, count):
    def read(true):
        return np.round((true + np.random.default_rng(0).normal(0, noise_sd, 3000)) / step_m) * step_m

    values, xy = read(5 + 2 * np.sin(np.arange(3000) / 110)), track(3000, 1)
    values[1000 : 1000 + count] = values[1000]
    found = np.flatnonzero(frozen(xy, values))
    assert (found[0], found[-1], len(found)) == pytest.approx((1001, 999 + count, count - 1), abs=8)
    assert not frozen(xy, read(np.minimum(5 + 2 * np.sin(np.arange(3000) / 200), 5))).any()
