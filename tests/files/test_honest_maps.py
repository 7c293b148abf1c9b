"""A map invents nothing, a guess never looks like a survey, and the page and the export agree."""

import json

import numpy as np
import pytest
import rasterio
import shapely

from agent.estimators import ESTIMATORS
from agent.geo import Area, Grid, along, length
from agent.survey import Store

BOX = Area(shapely.box(0, 0, 100, 100))
CELLS = Grid.covering(BOX.bounds, 2).centres()


def lanes(offsets, step_m=0.5):
    path = np.array([(x, (6, 94)[(lane + end) % 2]) for lane, x in enumerate(offsets) for end in (0, 1)], float)
    return along(path, np.arange(0, length(path), step_m))


def noise(count):
    return np.random.default_rng(0).normal(0, 0.02, count)


@pytest.mark.parametrize("sign", [1, -1])
def test_beside_a_cliff_no_shoal_or_hole_is_invented(sign):
    xy, estimator = lanes(range(8, 100, 14)), ESTIMATORS.create("auto", BOX)
    values = 2.5 + sign * 2 * np.tanh((np.linalg.norm(xy - (50, 40), axis=1) - 9) / 0.7) + noise(len(xy))
    estimator.add(xy, values)
    mean, variance = estimator.predict(CELLS)
    assert mean.min() > 0.2 and (np.abs(mean - 2.5) < 2.2 + 1.96 * np.sqrt(variance)).all()


def test_a_slope_is_carried_on_past_the_last_line():
    xy, estimator = lanes(np.arange(6, 95)), ESTIMATORS.create("auto", BOX)
    estimator.add(xy, 5 + xy[:, 0] / 20 + noise(len(xy)) / 10)
    assert estimator.predict(np.array([[3.0, 50], [97, 50]])).mean == pytest.approx([5.15, 9.85], abs=0.04)


def test_the_band_holds_what_a_second_pass_would_read_after_the_level_has_changed():
    first, second = lanes(range(8, 100, 12)), lanes(range(8, 100, 12))[:, ::-1]
    xy, estimator = np.vstack([first, second]), ESTIMATORS.create("auto", BOX)
    estimator.add(xy, 3 + xy[:, 0] / 80 - 0.4 * (np.arange(len(xy)) >= len(first)) + noise(len(xy)))
    mean, variance = estimator.predict(first)
    assert np.mean(np.abs(mean - (2.6 + first[:, 0] / 80)) < 1.96 * np.sqrt(variance)) > 0.6
    assert np.std(mean - first[:, 0] / 80) < 0.12


@pytest.mark.parametrize("has_banks", [False, True])
def test_a_stated_shore_is_mapped_alike_live_and_all_at_once(has_banks):
    xy = lanes(range(6, 100, 11))
    depths = (4 + np.sin(xy[:, 0] / 17) * np.cos(xy[:, 1] / 23)) * np.tanh(BOX.shore_distance(xy) / 15) ** has_banks
    depths, at_edge = depths + noise(len(xy)), BOX.shore_distance(CELLS) < 1.5
    live, export = (ESTIMATORS.create("auto", BOX, shoreline=True) for _ in range(2))
    export.add(xy, depths)
    for rows in np.array_split(np.arange(len(xy)), 6):
        live.add(xy[rows], depths[rows])
        shown = live.predict(CELLS[at_edge]).mean
    assert [np.mean(shown) < 1.5, np.mean(export.predict(CELLS[at_edge]).mean) < 1.5] == [has_banks] * 2
    live.learn_afresh()
    assert live.predict(CELLS).mean == pytest.approx(export.predict(CELLS).mean, abs=0.01)


def test_a_shore_that_the_readings_do_not_bear_out_is_said_to_be_none(pond, leadline, tmp_path):
    xy = lanes(range(6, 100, 11), 1) + pond.centre
    np.savetxt(tmp_path / "a.csv", np.c_[xy, 4 + noise(len(xy))], "%.3f", ",", header="x,y,depth", comments="")
    box = shapely.affinity.translate(BOX.polygon, *pond.centre)
    (tmp_path / "box.geojson").write_text(shapely.to_geojson(pond.frame.unproject(box)))
    words = "--area", tmp_path / "box.geojson", "--shoreline", "--cell-m", 2, "-o", tmp_path / "a.tif"
    figures = leadline("map", tmp_path / "a.csv", *words)
    assert "not borne out by the readings" in figures["warnings"][0] and figures["map_min"] > 3.9


def test_a_survey_of_one_side_says_so_first_and_draws_nothing_firm_elsewhere(pond, leadline, tmp_path, monkeypatch):
    corners = np.array([(-80, -30), (-80, 30), (-60, 60), (-60, -60), (-40, -70)])
    monkeypatch.setattr(pond, "path", lambda: pond.centre + corners)
    survey = pond.survey(tmp_path / "survey", meta={"control": {"outing": {"why": "ordered"}}}, rate_hz=1)
    files = [word for suffix in ("tif", "geojson", "xyz", "html") for word in ("-o", tmp_path / f"a.{suffix}")]
    figures = leadline("map", survey, "--cell-m", 4, *files)
    assert figures["warnings"][0] == "The survey was cut short: the vehicle was ordered home."
    assert 0.15 < figures["surveyed_share"] < 0.35
    lines = [each["geometry"]["coordinates"] for each in json.loads((tmp_path / "a.geojson").read_text())["features"]]
    assert pond.frame.to_xy(*np.vstack(lines).T[::-1])[:, 0].max() < pond.centre[0] - 15
    assert np.loadtxt(tmp_path / "a.xyz")[:, 0].max() < pond.centre[0] - 15
    with rasterio.open(tmp_path / "a.tif") as raster:
        (_, near_sd), (far, far_sd) = raster.sample([pond.centre - (60, 0), pond.centre + np.array([50, 0])])
    assert np.isfinite(far) and far_sd > 5 * near_sd
    first = (tmp_path / "a.html").read_text("utf-8").partition("<dd>")[2].partition(" m<")[0]
    assert float(first) == pytest.approx(figures["map_sd"], rel=0.06)
    with Store(survey) as store:
        store.write(meta={"control": {"outing": {"why": "done"}}})
    assert "cut short" not in str(leadline("map", survey, "--cell-m", 4, "-o", tmp_path / "a.tif"))


def test_a_frozen_sounder_and_one_out_of_the_water_are_set_aside(pond, leadline, tmp_path):
    _, xy, depths = pond.drive()
    depths[:200], depths[900:1300] = 0.44 + noise(200) / 5, depths[900]
    np.savetxt(tmp_path / "a.csv", np.c_[xy, depths], "%.3f", ",", header="x,y,depth", comments="")
    figures = leadline("map", tmp_path / "a.csv", "--crs", "EPSG:32632", "--cell-m", 4, "-o", tmp_path / "a.tif")
    assert figures["set_aside"] == {"out of range": 200, "frozen": 399}


def test_a_real_log_that_begins_out_of_the_water_gets_no_dry_cells(leadline, shared, tmp_path):
    for flags, least_m in (([], 1.4), (["--no-screen"], 0.2)):
        file = shared / "soundings" / "feet_puerto_rico.csv"
        assert leadline("map", file, "-o", tmp_path / "a.tif", "--cell-m", 2, *flags)["map_min"] > least_m
