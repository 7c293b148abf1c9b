"""The pond beside an old chart from before a delta of known volume was laid down in it."""

import numpy as np
import pytest
import rasterio
import shapely

from agent.estimators.prior import OldChart
from agent.files.ascii_grid import write_ascii_grid
from agent.geo import Area, Frame, Grid
from agent.results.kept_prior import KeptPrior, stored_prior
from agent.survey.record.old_chart import UPLOADED

DELTA_M3 = np.pi * 18**2 * 1.2


def write_chart(pond, path, convert=lambda depth: depth, delta_m=1.2):
    grid = Grid.covering(pond.outline.bounds, 2.0)
    xy = grid.centres()
    delta = delta_m * np.exp(-((np.linalg.norm(xy - pond.centre - (30, 20), axis=1) / 18) ** 2))
    write_ascii_grid(path, grid, convert((pond.depth(xy) + delta).reshape(grid.shape)), pond.frame)
    return path


@pytest.fixture(scope="module")
def survey(pond, tmp_path_factory):
    return pond.survey(tmp_path_factory.mktemp("survey"))


@pytest.mark.parametrize(
    ("convert", "said"),
    [
        (lambda depth: depth, ""),
        (lambda depth: depth / 0.3048, "in feet"),
        (lambda depth: 406 - depth, "another datum"),
    ],
    ids=["metres", "feet", "heights"],
)
def test_the_volume_filled_is_found_with_limits_that_hold_it(pond, survey, leadline, tmp_path, convert, said):
    chart, out = write_chart(pond, tmp_path / "old.asc", convert), tmp_path / "change.tif"
    found = leadline("map", survey, "--prior", chart, "-o", tmp_path / "depth.tif", "--change", out, "--cell-m", 2)
    change = found["change"]
    assert 0.4 * DELTA_M3 < change["filled_low_m3"] < DELTA_M3 < change["filled_high_m3"] < 3 * DELTA_M3
    assert change["net_scoured_low_m3"] < -DELTA_M3 < change["net_scoured_high_m3"] or said == "another datum"
    assert change["scoured_m3"] < 0.05 * DELTA_M3
    assert said in " ".join(found["warnings"]) if said else not found["warnings"]
    with rasterio.open(out) as file:
        assert next(file.sample([pond.centre + np.array([30, 20])]))[0] == pytest.approx(-1.2, abs=0.15)
        assert np.nanmax(file.read(1)) < 0.4  # the kink at the chart's shore was never sounded, and is not sharpened


def test_another_water_level_is_counted_as_change_and_said_to_be(pond, survey, leadline, tmp_path):
    chart = write_chart(pond, tmp_path / "old.asc", lambda depth: depth + 0.3, delta_m=0)
    found = leadline("map", survey, "--prior", chart, "-o", tmp_path / "depth.tif", "--cell-m", 2)
    assert found["change"]["filled_m3"] == pytest.approx(0.3 * pond.outline.area, rel=0.15)
    assert "0.30 m shallower" in found["warnings"][0]


def test_a_wrong_chart_is_said_to_be_and_gives_no_change(pond, survey, leadline, tmp_path):
    chart = write_chart(pond, tmp_path / "old.asc", lambda depth: np.roll(depth.T, 30, axis=1))
    words = "map", survey, "--prior", chart, "-o", tmp_path / "depth.tif", "--cell-m", 4
    found = leadline(*words)
    assert "change" not in found
    assert "old.asc does not match the readings" in found["warnings"][0]
    assert "no change to map" in leadline(*words, "--change", tmp_path / "change.png", status=2)


def test_plan_puts_more_track_where_the_chart_is_rough(pond, leadline, tmp_path):
    (tmp_path / "pond.geojson").write_text(shapely.to_geojson(pond.frame.unproject(pond.outline)))
    start = "--start={},{}".format(*pond.frame.to_latlon(pond.centre - (0, 90)))
    words = "plan", tmp_path / "pond.geojson", start, "--budget-m", 1500, "-o", tmp_path / "track.geojson", "--prior"
    grid = Grid.covering(pond.outline.bounds, 2.0)
    east, north = (grid.centres() - pond.centre).T
    for side in (1, -1):
        bed = 5 + north / 200 + (side * east > 0) * np.sin(east / 7) * np.sin(north / 7)
        write_ascii_grid(tmp_path / "old.asc", grid, bed.reshape(grid.shape), pond.frame)
        leadline(*words, tmp_path / "old.asc")
        track = max(
            shapely.get_parts(shapely.from_geojson((tmp_path / "track.geojson").read_text())), key=shapely.length
        )
        rough = shapely.box(*(pond.centre - (0, 100)), *(pond.centre + np.array([100 * side, 100])))
        assert 0.6 * 1500 < pond.frame.project(track).intersection(rough).length < 1500
    write_ascii_grid(tmp_path / "old.asc", grid, bed.reshape(grid.shape), Frame(32633))
    assert "old.asc: this chart does not cover the area" in leadline(*words, tmp_path / "old.asc", status=2)


def keep(pond, folder, named):
    kept = KeptPrior(folder, named, pond.frame, Area(pond.outline), "depth")
    kept.refresh(lambda: None)
    return kept


def test_a_survey_keeps_its_chart_and_exports_the_change_without_the_file(pond, leadline, tmp_path):
    folder, chart = pond.survey(tmp_path / "survey"), write_chart(pond, tmp_path / "old.asc")
    keep(pond, folder, chart)
    chart.unlink()
    assert keep(pond, folder, chart).chart.grid == OldChart.grid_over(Area(pond.outline))
    leadline("export", folder, "--cell-m", 4)
    assert {"depth_change.png", "depth_change-significant.tif"} < {each.name for each in (folder / "results").iterdir()}
    assert "Change since the old chart" in (folder / "results/report.html").read_text()
    keep(pond, folder, None)
    assert stored_prior(folder) is None


def test_a_chart_from_the_page_takes_the_place_of_one_that_cannot_be_read(pond, tmp_path):
    kept = keep(pond, tmp_path, tmp_path / "gone.tif")
    assert kept.chart is None
    assert "no such file" in kept.problem
    (tmp_path / UPLOADED).mkdir()
    write_chart(pond, tmp_path / UPLOADED / "1998.asc")
    assert [kept.refresh(lambda: None) for _ in range(2)] == [True, False]
    assert (kept.chart.name, kept.problem) == ("1998.asc", "")
