"""Results as a client asks for them, each read back by a library that did not write it."""

import csv
import re

import numpy as np
import pyogrio
import pypdfium2
import pyproj
import pytest
import rasterio
import shapely
from PIL import Image
from rasterio.warp import transform

from agent.errors import InputError
from agent.results.delivery import Delivery
from agent.results.pictures import lettering as fonts
from agent.results.report.uncertainty import Term, order_met
from agent.results.units import Units

FOOT_M = 0.3048
SPOTS = np.array([[20.0, 0], [-55, 10], [10, 60], [30, -50]])
IN_FEET = "+proj=tmerc +lat_0=47 +lon_0=8 +x_0=200000 +datum=WGS84 +units=us-ft"
CLIENT = "Étang <b> $x$ & Søn"


def lonlat_of(pond, xy):
    return pond.frame.to_latlon(pond.centre + xy).T[::-1]


def sampled(path, lon, lat):
    with rasterio.open(path) as raster:
        return np.array(list(raster.sample(zip(*transform("EPSG:4326", raster.crs, lon, lat), strict=True))))


def in_pond_plane(pond, crs, xy):
    return np.column_stack(pyproj.Transformer.from_crs(crs, pond.frame.crs, always_xy=True).transform(*xy[:, :2].T))


def features(path):
    about, _, shapes, columns = pyogrio.raw.read(path)
    return about, shapely.from_wkb(shapes), dict(zip(about["fields"], columns, strict=True))


@pytest.fixture(scope="module")
def results(pond, tmp_path_factory):
    from agent.results.export import export_survey

    table = {"units": "ft", "crs": IN_FEET, "contour_interval_m": 2 * FOOT_M, "client": CLIENT, "surveyor": "A. Lead"}
    folder = pond.survey(tmp_path_factory.mktemp("survey"), meta={"results": table}, rate_hz=1)
    written = export_survey(folder, cell_m=2, wanted={"datum": "NAVD88", "surface_elevation": 812.0})
    assert sorted(written) == sorted((folder / "results").iterdir())
    return folder / "results"


@pytest.fixture(scope="module")
def soundings(pond, tmp_path_factory):
    _, xy, depths = pond.drive(rate_hz=0.5)
    path = tmp_path_factory.mktemp("file") / "pond.csv"
    np.savetxt(path, np.c_[pond.frame.to_latlon(xy), depths], "%.8f", ",", header="lat,lon,depth", comments="")
    return path


@pytest.mark.parametrize("suffix", [".tif", ".asc"])
def test_the_grids_are_in_feet_as_depths_and_as_elevations(pond, results, suffix):
    true_ft = pond.depth(pond.centre + SPOTS) / FOOT_M
    assert sampled(results / f"depth{suffix}", *lonlat_of(pond, SPOTS))[:, 0] == pytest.approx(true_ft, abs=0.9)
    heights = sampled(results / f"bed_elevation{suffix}", *lonlat_of(pond, SPOTS))[:, 0]
    assert heights == pytest.approx(812 - true_ft, abs=0.9)
    with rasterio.open(results / f"depth{suffix}") as raster:
        assert raster.crs.linear_units_factor[1] == pytest.approx(1200 / 3937, abs=1e-9)


@pytest.mark.parametrize("code", [2263, 3857, 5513, 2056, 31467, 2053, 3035])
def test_any_projected_system_holds_each_depth_at_its_place_and_is_not_mirrored(pond, leadline, tmp_path, code):
    """In feet; stretched; running south and west; north first; and of equal area."""
    west, south, east, north = pyproj.CRS(code).area_of_use.bounds
    lat, lon = np.clip((south + north) / 2 + 0.2, 55 * (code == 3857) or -90, 90), (west + east) / 2 + 0.1
    offsets = np.random.default_rng(0).uniform(-100, 100, (150, 2))
    offsets = np.vstack([offsets, [[-100, -100], [100, 100], [100, -100], [-100, 100]]])
    local = pyproj.Proj(proj="aeqd", lat_0=lat, lon_0=lon, datum="WGS84")

    def bed(xy):
        return 6 + xy @ (0.03, 0.01)

    table = np.c_[np.column_stack(local(*offsets.T, inverse=True)), bed(offsets)]
    np.savetxt(tmp_path / "a.csv", table, "%.9f", ",", header="lon,lat,depth", comments="")
    files = [word for suffix in ("tif", "png", "xyz") for word in ("-o", tmp_path / f"a.{suffix}")]
    figures = leadline("map", tmp_path / "a.csv", "--crs", f"EPSG:{code}", "--estimator", "ordinary", *files)
    assert figures["crs"] == f"EPSG:{code}" and figures["area_m2"] == pytest.approx(208**2, rel=0.1)
    assert sampled(tmp_path / "a.tif", *local(*SPOTS.T, inverse=True))[:, 0] == pytest.approx(bed(SPOTS), abs=0.12)
    points = np.loadtxt(tmp_path / "a.xyz")[::97]
    lonlat = pyproj.Transformer.from_crs(code, 4326, always_xy=True).transform(*points[:, :2].T)
    assert np.median(np.abs(points[:, 2] - bed(np.column_stack(local(*lonlat))))) < 0.02
    red = np.asarray(Image.open(tmp_path / "a.png"))[..., 0].astype(float)
    (sw, se), (nw, ne) = (
        [np.median(red[int(y * len(red)) :][:30, int(x * red.shape[1]) :][:, :30]) for x in (0.25, 0.6)]
        for y in (0.65, 0.2)
    )
    assert sw > nw > ne and sw > se > ne and nw > se


def test_a_survey_is_mapped_in_the_system_asked_for(pond, leadline, tmp_path):
    survey = pond.survey(tmp_path / "survey", rate_hz=0.5)
    figures = leadline("map", survey, "--crs", "EPSG:2056", "--cell-m", 4, "-o", tmp_path / "a.tif")
    with rasterio.open(tmp_path / "a.tif") as raster:
        assert raster.crs.to_epsg() == 2056 and not figures["warnings"]
    assert "another part of the world" in str(leadline("map", survey, "--crs", "EPSG:2263", "-o", tmp_path / "a.tif"))
    assert "in degrees" in leadline("export", survey, "--crs", "EPSG:4326", status=2)


def test_contours_in_the_shapefile_lie_at_their_levels_every_two_feet(pond, results):
    about, lines, columns = features(results / "depth-contours.shp")
    assert set(columns["level"]) == set(range(2, 25, 2)) and set(columns["unit"]) == {"ft"}
    for line, level in zip(lines, columns["level"], strict=True):
        xy = in_pond_plane(pond, about["crs"], shapely.get_coordinates(line))
        assert np.median(pond.depth(xy)) / FOOT_M == pytest.approx(level, abs=1)


@pytest.mark.parametrize(("name", "surface"), [("depth", 0), ("bed_elevation", 812)])
def test_contours_in_the_dxf_lie_at_their_own_height(pond, results, name, surface):
    _, shapes, columns = features(results / f"{name}-contours.dxf")
    contours = shapes[columns["Layer"] == "CONTOURS"]
    assert len(contours) >= 12 and "Not for navigation" in columns["Text"]
    for line in contours:
        points = shapely.get_coordinates(line, include_z=True)
        true_ft = np.median(pond.depth(in_pond_plane(pond, IN_FEET, points))) / FOOT_M
        assert surface - true_ft == pytest.approx(points[0, 2], abs=1)


def test_gdal_reads_the_xyz_as_the_same_grid(results):
    with rasterio.open(results / "depth.xyz") as points, rasterio.open(results / "depth.tif") as grid:
        middle = [grid.xy(grid.height // 2 + step, grid.width // 3) for step in range(-20, 20, 5)]
        assert np.ravel(list(points.sample(middle))) == pytest.approx(np.ravel(list(grid.sample(middle, 1))), abs=1e-3)


def test_the_sheet_is_to_the_scale_that_it_states(results):
    page = pypdfium2.PdfDocument(results / "depth.pdf")[0]
    text = " ".join(page.get_textpage().get_text_range().split())
    assert page.get_size() == pytest.approx((17 * 72, 11 * 72), abs=0.1)
    assert all(
        words in text for words in ("Mill pond", CLIENT, "A. Lead", "NAVD88", "2023-11-14", "NOT FOR NAVIGATION")
    )
    assert "true north" in text and "2 ft" in text
    red, _, blue = page.render(scale=100 / 72).to_pil().convert("RGB").split()
    is_water = np.abs(np.asarray(blue, int) - np.asarray(red, int))[70:990, 105:1280] > 15
    across_in = np.ptp(np.flatnonzero(is_water.sum(axis=0) > 30)) / 100
    assert across_in * float(re.search(r"1 in = ([\d.]+) ft", text)[1]) == pytest.approx(200 / FOOT_M, rel=0.03)


def test_the_report_is_in_feet_and_names_its_parties(pond, results):
    page = (results / "report.html").read_text("utf-8")
    words = re.sub(r"<style>.*?</style>|<img[^>]*>", "", page, flags=re.DOTALL)
    assert "Étang &lt;b&gt; $x$ &amp; Søn" in page and "A. Lead" in page and "NAVD88" in page
    assert not re.findall(r"\d m[²³]?\b", words)
    acre_feet = float(re.search(r"Volume</dt><dd>([\d.]+) acre-ft", page)[1])
    assert acre_feet == pytest.approx(pond.volume_m3 / 1233.48, rel=0.03)
    assert re.search(r"Area</dt><dd>7\.75 acres", page)
    order = [
        "Expected error of the whole map",
        "Check lines",
        "Position uncertainty, 95 %",
        "S-44",
        "Appendix",
        "draft 0.33",
    ]
    assert sorted(order, key=page.index) == order and "no claim of compliance" in page
    with (results / "depth-levels.csv").open() as file:
        top = next(csv.DictReader(file))
    assert (float(top["volume_acre_ft"]), float(top["elevation_ft"])) == pytest.approx((acre_feet, 812), abs=0.01)


@pytest.mark.parametrize(
    ("fixed_m", "share", "deepest_m", "order"),
    [
        (0.154, 0, 5, "Special Order"),
        (0.14, 0.007, 30, "Exclusive Order"),
        (0.2, 0, 10, "Special Order"),
        (0.1, 0.03, 7, "Special Order"),
        (0.1, 0.03, 10, "Orders 1a and 1b"),
        (0.6, 0, 10, "Order 2"),
    ],
)
def test_the_order_must_hold_at_every_depth(fixed_m, share, deepest_m, order):
    assert order_met(Term("", "", fixed_m, share), np.array([1.0, deepest_m])) == order
    assert order_met(Term("", "", 1.1), np.array([1.0, deepest_m])) is None


@pytest.mark.parametrize("name", ["琵琶湖 Lake", "Ζωή Озеро", "بحيرة ناصر", "झील", "\U0001f986 pond"])
@pytest.mark.parametrize("has_fonts", [False, True])
def test_no_letter_of_a_name_is_drawn_as_a_box(monkeypatch, name, has_fonts):
    from matplotlib.ft2font import FT2Font

    if not has_fonts:
        monkeypatch.setenv("PATH", "")
    text, font = fonts.lettering.__wrapped__(name, can_shape=has_fonts)
    assert text.strip() and all(FT2Font(str(font)).get_char_index(ord(letter)) for letter in text)
    assert text == name or "ω" not in name


def test_the_shallowest_sounding_is_kept_and_marked_though_the_map_smooths_it(pond, leadline, tmp_path):
    _, xy, depths = pond.drive(rate_hz=5)
    rock = np.argmin(np.linalg.norm(xy - pond.centre - (25, 20), axis=1))
    depths = depths + 2 - 4 * np.exp(-(((np.arange(len(xy)) - rock) / 6) ** 2))
    np.savetxt(tmp_path / "a.csv", np.c_[xy, depths], "%.3f", ",", header="x,y,depth", comments="")
    files = ["-o", tmp_path / "a.tif", "-o", tmp_path / "a.dxf", "--shallowest", tmp_path / "least.tif"]
    figures = leadline("map", tmp_path / "a.csv", "--crs", "EPSG:32632", "--cell-m", 8, *files)
    place = pond.frame.to_latlon(xy[[rock]]).T[::-1]
    top_m = depths[rock - 5 : rock + 5].min()
    assert sampled(tmp_path / "least.tif", *place)[0] == pytest.approx([top_m], abs=1e-3)
    assert sampled(tmp_path / "a.tif", *place)[0, 0] > top_m + 0.3
    assert figures["shallowest_sounding"] == pytest.approx(depths.min(), abs=1e-3)
    _, shapes, columns = features(tmp_path / "a.dxf")
    marks = shapely.get_coordinates(shapes[columns["Layer"] == "LEAST_DEPTHS"], include_z=True)
    assert np.linalg.norm(marks - (*xy[rock], -top_m), axis=1).min() < 1


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--datum", "NAP"], "--surface-elevation"),
        (["--surface-elevation", 3], "--datum"),
        (["--datum", "NAP", "--surface-elevation", "nan"], "height on the datum"),
        (["--contour-interval", 0], "above 0"),
        (["--contour-interval", 0.001], "over 500 contours"),
        (["--map-crs", "EPSG:4326"], "in degrees"),
        (["--shallowest", "a.png"], "--shallowest"),
    ],
)
def test_what_cannot_be_meant_is_refused_and_writes_nothing(leadline, soundings, tmp_path, words, message):
    assert message in leadline("map", soundings, "--estimator", "idw", "-o", tmp_path / "a.tif", *words, status=2)
    assert not list(tmp_path.iterdir())


def test_a_flag_goes_before_the_profile_and_the_profile_before_the_page():
    table = {"page_units": "ft", "contour_interval_m": 0.6096, "client": "Town", "units": None}
    assert Delivery.chosen(table) == Delivery(Units(True), None, 2.0, client="Town")
    assert Delivery.chosen(table | {"units": "m"}, "temperature", client=None) == Delivery(client="Town")
    assert Delivery.chosen(table, units="m", contour_interval=0.25, client="") == Delivery(contour_interval=0.25)
    with pytest.raises(InputError, match="not a known coordinate system"):
        Delivery.chosen(crs="State Plane")
