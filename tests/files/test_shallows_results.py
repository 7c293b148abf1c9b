"""Water that the boat kept out of must not look surveyed."""

import io
import json
import zipfile

import numpy as np
import pytest
import rasterio
import shapely
from matplotlib.image import imread

from agent.results.export import export_survey
from agent.results.mapping import map_file


@pytest.fixture(scope="module")
def shoal(pond):
    return shapely.Point(pond.centre + np.array([30, 0])).buffer(25)


@pytest.fixture(scope="module")
def results(pond, shoal, tmp_path_factory):
    shoals = [shapely.geometry.mapping(pond.frame.unproject(shoal))]
    folder = pond.survey(tmp_path_factory.mktemp("survey"), meta={"shoals": shoals, "estimator": "idw"})
    export_survey(folder, cell_m=2.0)
    return folder / "results"


def test_the_error_bar_over_shallows_reaches_the_surface(pond, results):
    with rasterio.open(results / "depth.tif") as raster:
        (guess_m, wide_m), (_, narrow_m) = raster.sample(pond.centre + np.array([[30, 0], [-30, 0]]))
    assert guess_m - 2 * wide_m == pytest.approx(0, abs=1e-5)
    assert narrow_m < wide_m / 3


def test_the_shallows_have_a_file_and_no_contour_crosses_them(pond, shoal, results):
    shallows, contours = (
        pond.frame.project(shapely.union_all(shapely.from_geojson((results / name).read_text()).geoms))
        for name in ("shallows.geojson", "depth-contours.geojson")
    )
    assert shallows.symmetric_difference(shoal).area < 1
    assert contours.dwithin(shoal, 0.1)
    assert not contours.intersects(shoal.buffer(-0.1))


def test_the_picture_the_overlay_and_the_report_show_them(pond, shoal, results):
    is_brown = np.abs(imread(results / "depth.png")[..., :3] * 255 - (0xC9, 0xA6, 0x6B)).max(axis=2) < 1
    assert is_brown.sum() > 5000
    with zipfile.ZipFile(results / "depth.kmz") as archive:
        shown = imread(io.BytesIO(archive.read("map.png")))[..., 3].mean()
    assert shown == pytest.approx((pond.outline.area - shoal.area) / pond.outline.envelope.area, abs=0.015)
    assert "kept out of 1,960 m² of shallows" in (results / "report.html").read_text()
    assert json.loads((results / "temperature-contours.geojson").read_text())["features"]


def test_a_map_of_the_survey_has_them_too(shoal, results):
    assert map_file(results.parent, cell_m=4.0).chart.shallows.area == pytest.approx(shoal.area, rel=0.001)
