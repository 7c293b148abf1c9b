"""Files with more than one reading, or more than one lake: the choice rests on evidence, and is said."""

import json

import numpy as np
import pynmea2
import pyproj
import pytest
import shapely

from agent.errors import InputError
from agent.files.areas import read_area, read_zones
from agent.files.soundings import Hints, read_soundings
from tests.files.test_soundings import DEPTH, LAT, LON, START_S, STEP, table

NOISE = np.random.default_rng(0).normal(0, 1, len(STEP))


@pytest.fixture
def read(tmp_path):
    def saved(text, **hints):
        (tmp_path / "a.txt").write_text(text)
        return read_soundings(tmp_path / "a.txt", Hints(**hints))

    return saved


@pytest.mark.parametrize(
    ("header", "others", "said"),
    [
        ("Depth m,pH", (0.4 + NOISE / 100, 7 + 0 * STEP), "hardly changes"),
        ("Depth m,Temp", (0 * STEP, 18 + 0 * STEP), "hardly changes"),
    ],
)
def test_the_sonar_is_taken_before_a_probes_own_depth(read, header, others, said):
    series = read(table(f"lat,lon,range_m,{header}", LAT, LON, DEPTH, *others))
    np.testing.assert_allclose(series.values, DEPTH)
    assert said in " ".join(series.notes)


def test_a_sonde_that_is_lowered_and_raised_is_a_doubt(read):
    with pytest.raises(InputError, match=r"'Depth m'.*'distance'.*--column"):
        read(table("lat,lon,distance,Depth m,pH", LAT, LON, DEPTH, 2 + np.cos(STEP / 3), 7 + 0 * STEP))
    with pytest.raises(InputError, match="may be the probe's own"):
        read(table("lat,lon,distance,Depth m", LAT, LON, DEPTH, 0.4 + NOISE / 100))
    assert "how deep the probe hung" in read(table("lat,lon,Depth m,pH", LAT, LON, DEPTH / 9, 7 + 0 * STEP)).doubts[0]


def test_the_distance_travelled_and_a_dead_sounder_are_no_rivals(read):
    series = read(table("lat,lon,distance,depth 1,depth 2,pH", LAT, LON, STEP * 2.0, 0 * STEP, DEPTH, 7 + 0 * STEP))
    np.testing.assert_allclose(series.values, DEPTH)


@pytest.mark.parametrize(
    ("name", "good", "bad", "reason"),
    [
        ("depth_valid", "True", "False", "marked invalid"),
        ("DEPTHVALID", "T", "F", "marked invalid"),
        ("positioninvalid", "F", "T", "no position"),
        ("Valid", "1", "0", "marked invalid"),
        ("invalid", "no", "yes", "marked invalid"),
        ("Status", "A", "V", "marked invalid"),
        ("GPS valid", "WAHR", "FALSCH", "no position"),
        ("fix_type", "3", "0", "no position"),
        ("GPS Quality", "2", "0", "no position"),
        ("TempValid", "T", "F", None),
        ("flag", "0", "4", None),
    ],
)
def test_a_column_that_says_which_rows_are_valid(read, name, good, bad, reason):
    series = read(table(f"lat,lon,depth_m,{name}", LAT, LON, DEPTH, [good if n % 4 else bad for n in STEP]))
    assert series.set_aside() == ({reason: 30} if reason else {})
    assert (name in " ".join(series.notes)) == (name != "TempValid")


@pytest.mark.parametrize(("lat", "lon"), [(47.1, 8.2), (8.2, 47.1), (78.2, 15.6), (-1.2, 0.3), (0.4, 33.0), (-63, -58)])
def test_a_deeper_export_from_anywhere(read, lat, lon):
    place, depths = (LAT - 47.1 + lat, LON + 8.2 + lon), (2 + DEPTH / 7).round(3)
    series = read(table("", *place, depths, 18 + 3 * np.sin(STEP / 5), (START_S + STEP) * 1000))
    np.testing.assert_allclose(np.c_[series.position, series.values], np.c_[place[1], place[0], depths], atol=1e-7)


@pytest.mark.parametrize("day", [260528, 280526, 20260528])
def test_a_date_and_a_clock_are_no_coordinates(read, day):
    clock = 120000 + STEP // 60 * 100 + STEP % 60
    with pytest.raises(InputError, match="which columns hold the position"):
        read(table("", day + 0 * STEP, clock, DEPTH, DEPTH * 2), column="3")
    series = read(table("", day + 0 * STEP, clock, LAT, LON, DEPTH))
    np.testing.assert_allclose(series.position, np.c_[LON, LAT], atol=1e-7)


@pytest.mark.parametrize(("title", "code"), [("UTM zone 29N", 32629), ("EPSG:25829", 25829), ("ED50 UTM 29N", None)])
def test_a_coordinate_system_in_the_title(read, title, code):
    crs = read(f"Mill pond, {title}\n" + table("x,y,depth", 560_000.0 + STEP, 5_216_000 + DEPTH, DEPTH)).crs
    assert (crs and crs.to_epsg()) == code


def test_a_z_that_rises_toward_the_shore_may_be_a_height(read):
    x, y = np.mgrid[-5:6, -5:6].reshape(2, -1) * 10.0
    bowl = np.hypot(x, y) / 20
    for z, doubts in ((1 + bowl, 1), (5 - bowl, 0), (bowl - 5, 0)):
        assert len(read(table("x,y,z", 560_000 + x, 5_216_000 + y, z)).doubts) == doubts


def test_a_dead_talker_gives_way_and_either_can_be_chosen(read):
    lines = []
    for second in range(20):
        lines += [pynmea2.GGA("GP", "GGA", (f"1200{second:02}", f"4630.{second:04}", "N", "00715.0", "E", "1", "9"))]
        lines += [pynmea2.DPT("SD", "DPT", ("0.0", "0"))]
        lines += [pynmea2.XDR("YX", "XDR", ("C", "25", "C", "AIR", "D", f"{2 + second}", "M", "XDHI"))]
    text = "".join(f"{line}\r\n" for line in lines)
    assert read(text).values.tolist() == list(range(2, 22)) and "--sounder SD" in " ".join(read(text).notes)
    assert not read(text, sounder="sd").values.any()
    with pytest.raises(InputError, match="holds no temperature"):
        read(text, quantity="temperature")


@pytest.fixture
def drawn(tmp_path):
    """Shapes in metres of UTM, saved in those or in rounded degrees."""

    def save(*shapes, degrees=True):
        to_degrees = pyproj.Transformer.from_crs(32632, 4326, always_xy=True)
        shapes = shapely.transform(shapes, lambda xy: xy + np.array([500_000, 5_150_000]))
        if degrees:
            shapes = shapely.transform(shapes, lambda xy: np.column_stack(to_degrees.transform(*xy.T)).round(6))
        features = [
            {"type": "Feature", "properties": {"Name": f"lake {number}"}, "geometry": shapely.geometry.mapping(shape)}
            for number, shape in enumerate(shapes, 1)
        ]
        crs = {} if degrees else {"crs": {"properties": {"name": "EPSG:32632"}}}
        (tmp_path / "a.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features, **crs}))
        return tmp_path / "a.geojson"

    return save


@pytest.mark.parametrize(("side", "degrees"), [(100, True), (100, False), (9000, False)])
def test_tiles_join_with_no_seam_and_keep_their_island(drawn, side, degrees):
    island = shapely.Point(side, side).buffer(8)
    corners = [(0, 0, 2, 1), (0, 1, 0.7, 2), (0.7, 1, 1.3, 2), (1.3, 1, 2, 2)]
    tiles = [shapely.box(*(side * np.array(each))).difference(island) for each in corners]
    outline = read_area(drawn(*tiles, degrees=degrees))
    assert outline.holes == 1 and outline.area_m2 == pytest.approx(4 * side**2 - island.area, rel=3e-3)


def test_a_sliver_between_two_polygons_drawn_by_hand_is_closed(drawn):
    upper = shapely.Polygon([(0, 49), (10, 49), (50, 50.6), (90, 49), (100, 49), (100, 100), (0, 100)])
    assert read_area(drawn(shapely.box(0, 0, 100, 50), upper)).holes == 0


def test_the_launch_chooses_among_lakes_even_from_the_bank(drawn):
    path = drawn(shapely.box(0, 0, 900, 900), shapely.box(1500, 0, 1550, 50))
    lon, lat = pyproj.Transformer.from_crs(32632, 4326, always_xy=True).transform(501_490, 5_150_020)
    assert read_area(path, launch=(lat, lon)).area_m2 == pytest.approx(2500, rel=0.01)
    assert read_area(path).area_m2 > 800_000


def bow_tie(x, side):
    return shapely.Polygon([(x, 10), (x + side, 10 + side), (x + side, 10), (x, 10 + side)])


def test_a_faulty_polygon_matters_only_where_it_might_be_the_water_an_island_or_a_zone(drawn):
    lake = shapely.box(0, 0, 300, 300)
    assert "'lake 2'" in read_area(drawn(lake, bow_tie(900, 20))).notes[-1]
    assert read_area(drawn(lake, bow_tie(900, 500)), part=1).area_m2 == pytest.approx(90_000, rel=0.01)
    for read, other in ((read_area, bow_tie(100, 20)), (read_area, bow_tie(900, 500)), (read_zones, bow_tie(900, 20))):
        with pytest.raises(InputError, match=r"polygon 2 \('lake 2'\): the outline crosses itself"):
            read(drawn(lake, other))


@pytest.mark.parametrize("spoiled", [None, "n/a"])
def test_a_point_with_no_place_is_named(tmp_path, spoiled):
    places = [[LON[0], LAT[0]], [spoiled, LAT[1]]]
    points = [{"geometry": {"type": "Point", "coordinates": xy}, "properties": {"depth": 2}} for xy in places]
    (tmp_path / "a.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": points}))
    with pytest.raises(InputError, match="feature 2 are not numbers"):
        read_soundings(tmp_path / "a.geojson")
