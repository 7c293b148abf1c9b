import csv
import io
import json
import re
import subprocess
import sys
import zipfile
from xml.etree import ElementTree

import numpy as np
import pytest
import rasterio
import shapely
from matplotlib.image import imread
from rasterio.warp import transform

from agent.estimators import ESTIMATORS
from agent.files.series import Series
from agent.geo import Area
from agent.results.crossings import find_crossings
from agent.results.export import export_survey
from agent.results.gridded_map import GriddedMap, grid_over
from agent.results.pictures import map_picture
from agent.results.report.validation import cross_validate
from agent.results.site import Site, outline_around
from agent.survey.mapping.mapper import Mapper

SENSOR, NAME = "=cmd|' /C calc'!A0", "<script>alert(1)</script> $\\frac{ & pond"
SPOTS = np.array([[20.0, 0], [-55, 10], [10, 60], [30, -50]])


@pytest.fixture(scope="module")
def results(pond, tmp_path_factory):
    folder = pond.survey(tmp_path_factory.mktemp("survey"), lag_s=0.8, sensor=SENSOR, meta={"name": NAME})
    written = export_survey(folder)
    assert sorted(written) == sorted((folder / "results").iterdir())
    return folder / "results"


def rows_of(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def sample(path, lat, lon):
    with rasterio.open(path) as raster:
        return np.array(list(raster.sample(zip(*transform("EPSG:4326", raster.crs, lon, lat), strict=True))))


@pytest.mark.parametrize("name", ["depth.tif", "depth.asc"])
def test_gdal_finds_each_depth_at_its_place(pond, results, name):
    found = sample(results / name, *pond.frame.to_latlon(pond.centre + SPOTS).T)
    np.testing.assert_allclose(found[:, 0], pond.depth(pond.centre + SPOTS), atol=0.25)
    with rasterio.open(results / name) as raster:
        afloat = np.nonzero(raster.read_masks(1))
        assert np.mean(raster.xy(*afloat), axis=1) == pytest.approx(pond.centre, abs=0.05)
        assert len(afloat[0]) * raster.res[0] ** 2 == pytest.approx(pond.outline.area, rel=0.005)


def test_the_geotiff_names_its_bands(results):
    with rasterio.open(results / "temperature.tif") as raster:
        assert (raster.descriptions, raster.units) == (("temperature", "standard deviation"), ("°C", "°C"))
        assert 0 < raster.read(2, masked=True).mean() < 0.2


def test_contours_lie_at_their_level(pond, results):
    features = json.loads((results / "depth-contours.geojson").read_text())["features"]
    assert {1, 3, 7} <= {feature["properties"]["level"] for feature in features}
    for feature in features:
        lon, lat = np.array(feature["geometry"]["coordinates"]).T
        assert np.median(pond.depth(pond.frame.to_xy(lat, lon))) == pytest.approx(
            feature["properties"]["level"], abs=0.3
        )


def test_the_kmz_is_darkest_where_the_pond_is_deepest(pond, results):
    with zipfile.ZipFile(results / "depth.kmz") as archive:
        kml, image = ElementTree.fromstring(archive.read("doc.kml")), imread(io.BytesIO(archive.read("map.png")))
    assert kml.find(".//{*}name").text == NAME
    north, south, east, west = (float(edge.text) for edge in kml.find(".//{*}LatLonBox"))
    brightness = np.where(image[..., 3] > 0, image[..., :3].sum(axis=2), np.inf)
    down, across = np.argwhere(brightness <= brightness.min() + 0.05).mean(axis=0) / image.shape[:2]
    darkest = pond.frame.to_xy(north - down * (north - south), west + across * (east - west))
    assert pond.depth(darkest) > 7.4


def test_the_raw_sheet_has_every_reading_and_runs_nothing(results):
    rows = rows_of(results / "samples.csv")
    depths = [row for row in rows if row["quantity"] == "depth"]
    assert {row["sensor"] for row in depths} == {f"'{SENSOR}"}
    assert {row["reasons"] for row in depths} == {"", "low confidence", "no position"}
    assert float(depths[0]["value"]) - float(depths[0]["raw"]) == pytest.approx(0.1, abs=1e-5)
    cleaned = [float(row["depth (m)"]) for row in rows_of(results / "depth-cleaned.csv")]
    assert max(cleaned) < 8 and len(cleaned) == pytest.approx(sum(row["flags"] == "0" for row in depths), rel=0.01)


def test_our_own_files_are_read_back(leadline, results):
    survey, raw, cleaned = (leadline("inspect", results / name) for name in ("..", "samples.csv", "depth-cleaned.csv"))
    assert (raw["rows"], raw["set_aside"]) == (survey["rows"], survey["set_aside"])
    assert cleaned["kept_range"] == pytest.approx(survey["kept_range"], abs=0.05)


def test_the_report_stands_alone_and_tells_the_truth(pond, results):
    page = (results / "report.html").read_text("utf-8")
    assert "<script" not in page and "&lt;script&gt;" in page and "hunter2" not in page
    assert set(re.findall(r'(?:src|href)="(\w+):', page)) == {"data"}

    def figure(name):
        return float(re.search(rf"{name}</dt><dd>(?:± )?([\d,.]+)", page)[1].replace(",", ""))

    assert abs(figure("Volume") - pond.volume_m3) < figure("Uncertainty, 95 %") * 2 < 0.05 * pond.volume_m3
    assert 0.03 < figure("cross-validated error") < 0.4
    assert float(re.search(r"Estimated latency of [^:]*: ([\d.]+) s", page)[1]) == pytest.approx(0.8, abs=0.1)
    assert all(words in page for words in ("draft 0.1 m", "Low confidence", "silent for 5 s", "Level below"))


def test_volume_by_level_adds_up(results):
    level, area, volume = np.array([list(row.values()) for row in rows_of(results / "depth-levels.csv")], float).T
    assert volume[0] == pytest.approx(np.trapezoid(area, level), rel=0.005)


@pytest.mark.parametrize(("lag_s", "rate_hz"), [(0, 1), (0, 10), (0.8, 1), (0.8, 10), (-0.5, 5), (2.5, 5)])
def test_crossings_measure_a_lag(pond, lag_s, rate_hz):
    times, xy, depths = pond.drive(lag_s=lag_s, rate_hz=rate_hz)
    crossings = find_crossings(Series("depth", "m", xy, depths, np.zeros(len(xy), int), time_s=times), xy)
    assert crossings.lags[""].seconds == pytest.approx(lag_s, abs=0.15)
    assert crossings.lags[""].rms_after < 0.06
    assert (np.sqrt(np.mean(crossings.differences**2)) < 0.06) == (lag_s == 0)


def test_a_flat_bed_tells_no_lag(pond):
    times, xy, _ = pond.drive()
    for noise in (0, 0.05):
        depths = np.random.default_rng(1).normal(4, noise, len(xy))
        crossings = find_crossings(Series("depth", "m", xy, depths, np.zeros(len(xy), int), time_s=times), xy)
        assert len(crossings.differences) > 20 and not crossings.lags


def test_crossings_show_two_boats_that_disagree(pond):
    times, xy, depths = pond.drive()
    across = (np.abs(np.gradient(xy[:, 1])) < 0.01).astype(int)
    series = Series(
        "depth", "m", xy, depths + 0.3 * across, 0 * across, time_s=times, source=across, sources=["a", "b"]
    )
    assert np.median(find_crossings(series, xy).differences) == pytest.approx(0.3, abs=0.05)


def test_cross_validation_is_near_the_true_error_of_the_map(pond):
    _, xy, depths = pond.drive(noise=0.005)
    site = Site(pond.frame, Area(pond.outline.buffer(-10)), estimator="idw")
    estimator = site.new_estimator("depth")
    estimator.add(xy, depths)
    probes = pond.centre + np.random.default_rng(0).uniform(-90, 90, (2000, 2))
    probes = probes[site.area.contains(probes)]
    true_error = np.sqrt(np.mean((estimator.predict(probes).mean - pond.depth(probes)) ** 2))
    assert 0.6 < cross_validate(site, "depth", xy, depths).rmse / true_error < 2


def test_a_survey_with_no_readings_still_exports(pond, tmp_path):
    pond.survey(tmp_path, readings=False)
    mapper = Mapper(lambda quantity: ESTIMATORS.create("auto", Area(pond.outline)))
    written = export_survey(tmp_path, mapper=mapper, full=False)
    assert {path.name for path in written} == {"samples.csv", "depth.tif", "depth.png"}
    with rasterio.open(tmp_path / "results/depth.tif") as raster:
        assert not raster.read_masks(1).any()
    assert "good enough to map" in export_survey(tmp_path)[-1].read_text("utf-8")


def test_the_daemons_export_does_without_matplotlib(pond, tmp_path):
    pond.survey(tmp_path, meta={"estimator": "idw"})
    script = (
        "import sys, pathlib, agent.results.export as export;"
        "export.export_survey(pathlib.Path(sys.argv[1]), full=False, cell_m=5);"
        "sys.exit('matplotlib' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script, tmp_path], check=True)
    assert imread(tmp_path / "results/depth.png").shape[0] > 500


def test_the_picture_has_north_up_and_east_to_the_right():
    area = Area(shapely.box(0, 0, 100, 100))
    grid = grid_over(area, 2)
    east, north = grid.centres().T.reshape(2, *grid.shape)
    depths = np.where((east > 50) & (north > 50), 9.0, 1.0)
    image = imread(io.BytesIO(map_picture(GriddedMap("depth", "m", None, area, grid, depths, depths))))
    height, width = image.shape[:2]
    dark = [[image[int(y * height), int(x * width), 0] < 0.3 for x in (0.25, 0.7)] for y in (0.25, 0.7)]
    assert dark == [[False, True], [False, False]]


def test_a_failed_write_leaves_the_old_file(pond, tmp_path, monkeypatch):
    def disk_full(path, *data, **options):
        path.write_bytes(b"half")
        raise OSError("No space left on device")

    (tmp_path / "depth.tif").write_bytes(b"old")
    monkeypatch.setattr("tifffile.imwrite", disk_full)
    with pytest.raises(OSError, match="No space"):
        export_survey(pond.survey(tmp_path / "survey", readings=False), tmp_path, full=False)
    assert (tmp_path / "depth.tif").read_bytes() == b"old" and not list(tmp_path.glob(".*"))


def write_soundings(path, pond):
    _, xy, depths = pond.drive()
    rows = np.column_stack([pond.frame.to_latlon(xy), depths])
    np.savetxt(path, np.vstack([[48.4, 9.1, 3], rows]), "%.8f", ",", header="lat,lon,depth", comments="")
    return path


def test_a_map_with_no_area_hugs_the_data_and_leaves_out_a_stray_fix(leadline, pond, tmp_path):
    figures = leadline("map", write_soundings(tmp_path / "a.csv", pond), "--cell-m", 4, "-o", tmp_path / "a.tif")
    assert figures["set_aside"]["outside area"] == 1 and figures["cell_m"] == 4
    assert 0.7 < figures["area_m2"] / pond.outline.area < 0.95
    found = sample(tmp_path / "a.tif", *pond.frame.to_latlon(pond.centre + SPOTS).T)
    np.testing.assert_allclose(found[:, 0], pond.depth(pond.centre + SPOTS), atol=0.35)


def test_an_area_tells_the_zone_of_projected_soundings(leadline, pond, tmp_path):
    np.savetxt(tmp_path / "a.xyz", np.column_stack(pond.drive(rate_hz=0.2)[1:]), "%.3f")
    (tmp_path / "a.geojson").write_text(shapely.to_geojson(pond.frame.unproject(pond.outline)))
    options = ["--area", tmp_path / "a.geojson", "--shoreline", "--cell-m", 5, "-o", tmp_path / "a.asc"]
    figures = leadline("map", tmp_path / "a.xyz", *options)
    assert figures["crs"] == "EPSG:32632" and figures["area_m2"] == pytest.approx(pond.outline.area, abs=1)
    assert figures["map_min"] < 0.5


def test_a_map_refuses_what_cannot_be_meant(leadline, pond, tmp_path):
    soundings = write_soundings(tmp_path / "a.csv", pond)
    (tmp_path / "far.geojson").write_text(shapely.to_geojson(shapely.box(20, 50, 20.01, 50.01)))
    for words, message in (
        (["--area", tmp_path / "far.geojson"], "no reading lies in the area"),
        (["--cell-m", 0.001], "at most 16,000,000 cells"),
        (["--cell-m", "nan"], "--cell-m nan"),
        (["--crs", "UTM"], "EPSG:32633"),
        (["-o", soundings], "overwrite"),
    ):
        assert message in leadline("map", soundings, "-o", tmp_path / "a.tif", *words, status=2)


@pytest.mark.parametrize("rows", [["7,7,5"], ["0,0,5", "30,0,6"], ["0,0,5", "9,9,5", "20,20,5"]])
def test_a_few_points_in_plain_metres_make_a_map(leadline, tmp_path, rows):
    (tmp_path / "a.csv").write_text("\n".join(["x,y,value", *rows]))
    figures = leadline("map", tmp_path / "a.csv", "--crs", "local", "-o", tmp_path / "a.asc", "-o", tmp_path / "a.html")
    assert figures["kept"] == len(rows) and 4.5 < figures["map_min"] <= figures["map_max"] < 6.5


def test_the_outline_goes_around_a_headland():
    lane = np.column_stack([np.linspace(0, 300, 300), np.zeros(300)])
    arm = np.vstack([lane + np.array([0, offset]) for offset in range(0, 60, 10)])
    area = outline_around(np.vstack([arm, arm[:, ::-1]]))
    assert area.contains(np.vstack([arm, arm[:, ::-1], [[150, 25]]])).all()
    assert not area.contains(np.array([130.0, 130]))
