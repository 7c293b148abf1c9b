"""Files that other people's programs wrote, against the figures published with them."""

import numpy as np
import pytest
import rasterio

AREAS = {
    "qgc_lake_fence.plan": (2287, 0),
    "qgc_fence_and_survey.plan": (16_505, 0),
    "qgc_fence_exclusions_px4.plan": (561_228, 2),
    "qgc_fence_six_circles.plan": (757_133, 5),
    "qgc_survey_only.plan": (1864, 0),
    "mp_fence.waypoints": (88_579, 0),
    "ardupilot_rover_fence.txt": (66_812, 0),
    "mp_boundary.poly": (2442, 0),
    "outback_2016.fen": (13_514_833, 0),
    "google_earth_plot.kml": (7973, 0),
    "google_earth_area.kmz": (727, 0),
    "millinocket_lake.geojson": (34_510_818, 74),
    "acton_albers.shp": (2_388_867, 1),
}
SOUNDINGS = {
    "deeper_aburatsubo.csv": (28_253, 663, 3.33, 22.895, 35.16462),
    "blueos_ping2_kona.csv": (1758, 1758, 2.65, 97.32, 19.63961),
    "feet_puerto_rico.csv": (2595, 2595, 0.433, 4.535, 17.9705),
    "logger_grohn_harbour.csv": (3665, 3566, 0.2, 32.6, 53.16066),
}
SERIAL = {
    "bandg_zeus_ijsselmeer.nmea": (149, 5.2, 6.7),
    "humminbird_river.nmea": (33, 2, 2.6),
    "sounder_dbt.nmea": (122, 2.3, 2.5),
    "gofree_merrimac.nmea": (142, 0.5, 0.6),
    "plaka_yacht.nmea": (945, 6.96, 27.18),
}


@pytest.mark.parametrize("name", AREAS)
def test_areas(shared, leadline, name):
    figures = leadline("inspect", shared / "areas" / name)
    assert (figures["area_m2"], figures["holes"]) == (pytest.approx(AREAS[name][0], rel=1e-3), AREAS[name][1])


@pytest.mark.parametrize(("name", "length"), [("mp_boat_transects.waypoints", 207.5), ("boat_route_line.kml", 39.0)])
def test_a_path_is_no_area(shared, leadline, name, length):
    message = leadline("inspect", shared / "areas" / name, status=2)
    assert "no area" in message and f"{length} m long" in message


@pytest.mark.parametrize("name", SOUNDINGS)
def test_soundings_however_they_are_saved(shared, leadline, tmp_path, name):
    text = (shared / "soundings" / name).read_text()
    (tmp_path / name).write_text("Survey of 2024\n\n" + text.replace(",", ";").replace(".", ","), "utf-16")
    for path in (shared / "soundings" / name, tmp_path / name):
        figures = leadline("inspect", path)
        assert [figures[key] for key in ("rows", "valid", "min", "max")] == pytest.approx(SOUNDINGS[name][:4], abs=1e-3)
        assert figures["latitude"][0] == pytest.approx(SOUNDINGS[name][4], abs=1e-5)


@pytest.mark.parametrize("name", SERIAL)
def test_serial_logs(shared, leadline, name):
    figures = leadline("inspect", shared / "serial" / name)
    assert (figures["readings"], figures["min"], figures["max"]) == SERIAL[name]


def test_telemetry_logs(shared, leadline):
    assert "478 positions and no depth" in leadline("inspect", shared / "serial/arducopter_real.tlog", status=2)
    assert leadline("inspect", shared / "sitl/boat-replan.tlog")["mean"] == pytest.approx(5, abs=0.02)


def test_projected_soundings_need_their_crs_to_be_mapped(shared, leadline, tmp_path):
    path = shared / "soundings/ardupilot_dpth_europa_utm.log"
    figures = leadline("inspect", path)
    assert (figures["rows"], figures["set_aside"]) == (18_407, {"out of range": 26})
    assert figures["as_written"] == pytest.approx({"min": -7.504, "max": 1.577}, abs=1e-3)
    assert "--crs" in leadline("map", path, "-o", tmp_path / "reef.tif", status=2)
    leadline("map", path, "-o", tmp_path / "reef.tif", "--crs", "EPSG:32737")
    x, y, z, _ = np.loadtxt(path)[::50].T
    with rasterio.open(tmp_path / "reef.tif") as raster:
        assert raster.crs.to_epsg() == 32737
        assert np.median(np.abs([cell[0] for cell in raster.sample(zip(x, y, strict=True))] + z)) < 0.15


def test_a_sonde_has_too_many_depths_to_choose_for(shared, leadline):
    path = shared / "soundings/sonde_biscayne_bay.csv"
    message = leadline("inspect", path, status=2)
    assert "Total Water Column (m)" in message and "--column" in message
    for column, span in {"SpCond mS/cm": (50.32, 58.81), "Temp C": (22.37, 22.88), "Total Water": (1.06, 4.19)}.items():
        figures = leadline("inspect", path, "--column", column)
        assert (figures["rows"], figures["min"], figures["max"]) == (942, *span)


def test_wild_readings_stay_out_of_the_map(shared, leadline, tmp_path):
    kona = leadline("map", shared / "soundings/blueos_ping2_kona.csv", "-o", tmp_path / "kona.tif")
    assert kona["set_aside"]["low confidence"] == 1758 - 1228 and 2 < kona["map_min"] < kona["map_max"] < 40


def test_an_outline_around_the_data_gets_no_bank(shared, leadline, tmp_path):
    """The boat's outermost line here reads 3.9 m, with open water beyond it."""
    leadline("map", shared / "soundings/feet_puerto_rico.csv", "-o", tmp_path / "bay.tif")
    with rasterio.open(tmp_path / "bay.tif") as raster:
        beyond = np.array([cell[0] for cell in raster.sample((east, 1_988_235) for east in range(710_240, 710_300))])
    assert np.isnan(beyond[-1]) and np.nanmin(beyond) > 3.5
