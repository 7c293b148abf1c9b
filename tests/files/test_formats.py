"""Soundings in other formats than text, written by other people's libraries where there is one."""

import json
import sqlite3
import struct
import zipfile
from datetime import datetime, timedelta

import numpy as np
import openpyxl
import pyogrio.raw
import pyproj
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from agent.errors import InputError
from agent.files import limits
from agent.files.areas import read_area
from agent.files.soundings import Hints, read_soundings
from tests.files.test_soundings import DEPTH, LAT, LON, START_S

TIMES = [datetime(2024, 5, 13, 14, 0, 5) + timedelta(seconds=second) for second in range(len(DEPTH))]
DRIVERS = {"gpkg": "GPKG", "shp": "ESRI Shapefile", "geojson": "GeoJSON", "kml": "KML"}


def assert_is_the_survey(series, atol_deg=1e-7):
    to_degrees = pyproj.Transformer.from_crs(series.crs, 4326, always_xy=True)
    np.testing.assert_allclose(to_degrees.transform(*series.position.T), [LON, LAT], rtol=0, atol=atol_deg)
    np.testing.assert_allclose(series.values, DEPTH, atol=1e-3)
    assert series.kept.all()


def write_layer(path, shapes, fields, crs=4326, **options):
    kind = shapes[0].geom_type + " Z" * shapes[0].has_z
    arguments = path, shapely.to_wkb(shapes), [*map(np.asarray, fields.values())], list(fields)
    pyogrio.raw.write(*arguments, driver=DRIVERS[path.suffix[1:]], geometry_type=kind, crs=f"EPSG:{crs}", **options)
    return path


def points(crs=4326, z=None):
    return shapely.points(*pyproj.Transformer.from_crs(4326, crs, always_xy=True).transform(LON, LAT), z)


@pytest.mark.parametrize("suffix", DRIVERS)
@pytest.mark.parametrize("crs", [4326, 32629])
def test_points_that_gdal_wrote(tmp_path, leadline, suffix, crs):
    fields = {"lat": LAT.round(1), "depth_ft": DEPTH / 0.3048, "remark": ['a,"b"\nc'] * len(DEPTH)}
    path = write_layer(tmp_path / f"a.{suffix}", points(crs), fields, crs)
    assert_is_the_survey(read_soundings(path))
    assert leadline("inspect", path)["valid"] == len(DEPTH)


@pytest.mark.parametrize("suffix", DRIVERS)
def test_a_points_own_z_is_its_depth_if_nothing_else_is(tmp_path, suffix):
    assert_is_the_survey(read_soundings(write_layer(tmp_path / f"a.{suffix}", points(z=-DEPTH), {})))
    with pytest.raises(InputError, match="have no values"):
        read_soundings(write_layer(tmp_path / f"b.{suffix}", points(), {}))


def test_a_zipped_shapefile_of_points(tmp_path):
    write_layer(tmp_path / "a.shp", points(32629), {"DEPTH": DEPTH}, 32629)
    with zipfile.ZipFile(tmp_path / "b.zip", "w") as archive:
        for path in tmp_path.glob("a.*"):
            archive.write(path, f"export/{path.name}")
    assert_is_the_survey(read_soundings(tmp_path / "b.zip"))


def test_one_geopackage_with_the_lake_and_two_surveys(tmp_path, leadline):
    path, lake = tmp_path / "lake.gpkg", shapely.multipoints(points(32629)).convex_hull.buffer(10)
    write_layer(path, [lake], {"name": ["Mill pond"]}, 32629, layer="shore")
    write_layer(path, points(), {"depth": DEPTH}, layer='May "24')
    write_layer(path, points(), {"depth": DEPTH + 1}, layer="June")
    with sqlite3.connect(path) as database:
        database.execute("PRAGMA journal_mode = WAL")  # as QGIS leaves it
    database.close()
    assert read_area(path).area_m2 == pytest.approx(lake.area, rel=2e-3)
    assert "--layer NAME" in leadline("map", path, "-o", tmp_path / "a.asc", status=2)
    assert_is_the_survey(read_soundings(path, Hints(layer='may "24')))
    write_layer(path, [lake.buffer(-12)], {}, 32629, layer="islands")
    with pytest.raises(InputError, match="2 layers of polygons"):
        read_area(path)


def test_a_geopackage_is_held_to_the_limits(tmp_path, monkeypatch):
    path = write_layer(
        tmp_path / "a.gpkg", points(), {"depth": DEPTH}, layer="a", layer_options={"SPATIAL_INDEX": "NO"}
    )
    with monkeypatch.context() as patch, pytest.raises(InputError, match="limit of 100 vertices"):
        patch.setattr(limits, "VERTICES", 100)
        read_soundings(path)
    nested = b"GP\0\1\0\0\0\0" + struct.pack("<BII", 1, 7, 1) * 100_000 + points()[0].wkb
    with sqlite3.connect(path) as database:
        database.execute("UPDATE a SET geom = ? WHERE fid = 1", [nested])
    with pytest.raises(InputError, match="100 nested levels"):
        read_soundings(path)


def workbook(path, *sheets):
    book = openpyxl.Workbook()
    book.active.append(["Notes of the day"])
    for name in sheets:
        sheet = book.create_sheet(name)
        sheet.append(["Mill pond, depths in feet"])
        sheet.append([])
        sheet.append([None, "Time", "Lat", "Long", "Depth", "Remark"])
        for row in zip(TIMES, LAT, LON, DEPTH / 0.3048, strict=True):
            sheet.append([None, *row, 'by the "big",\nrock'])
        sheet.append([None, "Average", LAT.mean(), LON.mean(), 9.0])
    book.save(path)
    return path


def test_a_workbook_with_notes_a_title_and_a_row_of_means(tmp_path, leadline):
    series = read_soundings(workbook(tmp_path / "a.xlsx", "May"))
    assert_is_the_survey(series)
    assert series.time_s[0] == START_S and "'May'" in series.notes[0]
    assert "'May', 'June'" in leadline("inspect", workbook(tmp_path / "b.xlsx", "May", "June"), status=2)
    assert leadline("inspect", tmp_path / "b.xlsx", "--layer", "june")["valid"] == len(DEPTH)


@pytest.mark.parametrize(
    ("content", "message"),
    [(b" " * 70 * 2**20, "limit of 64 MiB"), (b"<a>" * 200, "nested levels"), (b"<!ENTITY a 'b'>", "entities")],
    ids=["size", "nesting", "entities"],
)
def test_a_workbook_is_held_to_the_limits(tmp_path, content, message):
    with zipfile.ZipFile(workbook(tmp_path / "a.xlsx", "May"), "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet9.xml", content)
    with pytest.raises(InputError, match=message):
        read_soundings(tmp_path / "a.xlsx")


GPX = {
    "garmin": (1, "<gpxx:TrackPointExtension><gpxx:Depth>{}</gpxx:Depth></gpxx:TrackPointExtension>"),
    "garmin's newer": (
        1,
        "<gpxtpx:atemp>30</gpxtpx:atemp><gpxtpx:wtemp>9</gpxtpx:wtemp><gpxtpx:depth>{}</gpxtpx:depth>",
    ),
    "humminbird": (100, "<h:depth>{}</h:depth>"),
    "raymarine": (1, "<raymarine:WaterDepth>{}</raymarine:WaterDepth>"),
}


def gpx(maker):
    scale, form = GPX[maker]
    rows = (
        f'<trkpt lat="{lat}" lon="{lon}"><ele>400</ele><time>{time.isoformat()}Z</time>'
        f"<extensions>{form.format(round(depth * scale, 2))}</extensions></trkpt>\n"
        for time, lat, lon, depth in zip(TIMES, LAT, LON, DEPTH, strict=True)
    )
    head = '<?xml version="1.0"?><gpx xmlns:h="http://humminbird.com"><wpt lat="1" lon="2"><name>Car</name></wpt>'
    return f"{head}<trk><trkseg>{''.join(rows)}</trkseg></trk></gpx>"


@pytest.mark.parametrize("maker", GPX)
def test_depths_in_gpx(tmp_path, leadline, maker):
    (tmp_path / "a.gpx").write_text(gpx(maker), "utf-16")
    assert_is_the_survey(series := read_soundings(tmp_path / "a.gpx"))
    assert series.time_s[0] == START_S and leadline("inspect", tmp_path / "a.gpx")["kind"] == "samples"


def lowrance(version):
    """By the offsets in the published tables. A fix is marked as new in one frame only, as real logs have it."""
    places = {2: (28, 32, 60, 64, 108, 132, 140, 144), 3: (8, 12, 40, 48, 92, 116, 124, 168)}[version]
    size_at, channel_at, created_at, depth_at, x_at, flags_at, time_at, header_bytes = places
    mercator = pyproj.Transformer.from_crs("+proj=longlat +R=6356752.3142", "+proj=merc +R=6356752.3142")
    data = bytearray(struct.pack("<4H", version, 1, 3200, 0))
    for second, (x, y, depth) in enumerate(zip(*mercator.transform(LON, LAT), DEPTH, strict=True)):
        for channel in (2, 0):
            frame = bytearray(header_bytes + 50)
            fields = [("I", 0, len(data)), ("H", size_at, len(frame)), ("H", channel_at, channel)]
            fields += [("I", created_at, int(START_S)), ("f", depth_at, depth / 0.3048), ("i", x_at, round(x))]
            fields += [
                ("i", x_at + 4, round(y)),
                ("H", flags_at, 0x21E if channel else 8),
                ("I", time_at, second * 1000),
            ]
            for form, at, value in fields:
                struct.pack_into(f"<{form}", frame, at, value)
            data += frame
    return data


@pytest.mark.parametrize("version", [2, 3])
def test_a_lowrance_log_that_is_damaged_in_the_middle_and_cut_short(tmp_path, version):
    data = lowrance(version)
    at = 8 + 100 * (len(data) - 8) // 240
    data[at : at + 40] = bytes(40)
    (tmp_path / "a.bin").write_bytes(data + data[8:60])
    series = read_soundings(tmp_path / "a.bin")
    series.position[50] = LON[50], LAT[50]  # its fix was in the damaged frame
    assert_is_the_survey(series, atol_deg=5e-6)
    assert series.dated and series.time_s[0] == START_S and "cut short" in series.notes[-1]


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.csv", b"\xd0\xcf\x11\xe0\xa1\xb1" + bytes(600), "old Excel"),
        ("B002.SON", b"\xc0\xde\xab\x21\x80" + bytes(range(256)), "Humminbird sonar recording"),
        ("a.RSD", bytes(range(256)), "Garmin sonar recording"),
        ("a.ulg", b"ULog\x01\x12\x35" + bytes(range(256)), "PX4 log"),
        ("a.csv", b"\n<!DOCTYPE html><html>1,2,3", "web page"),
        ("a.dxf", b"  0\r\nSECTION\r\n  2\r\nHEADER", "CAD drawing"),
        ("a.csv.gz", b"\x1f\x8b\x08" + bytes(range(256)), "unpack it"),
    ],
)
def test_a_known_format_is_refused_by_name(tmp_path, name, content, message):
    (tmp_path / name).write_bytes(content)
    for read in (read_soundings, read_area):
        with pytest.raises(InputError, match=message):
            read(tmp_path / name)


def test_files_of_several_formats_make_one_map(tmp_path, leadline):
    (tmp_path / "a.gpx").write_text(gpx("garmin"))
    files = tmp_path / "a.gpx", write_layer(tmp_path / "b.gpkg", points(32629), {"depth": DEPTH}, 32629)
    figures = leadline("map", *files, files[0], "-o", tmp_path / "a.asc")
    assert figures["valid"] == 2 * len(DEPTH) and figures["area_m2"] < 2000
    other = write_layer(tmp_path / "c.geojson", points(), {"temperature": DEPTH})
    assert "c.geojson holds temperature" in leadline("map", *files, other, "-o", tmp_path / "b.asc", status=2)


@pytest.fixture(scope="module")
def samples(tmp_path_factory):
    folder = tmp_path_factory.mktemp("samples")
    layers = [write_layer(folder / f"a.{suffix}", points()[:9], {"depth": DEPTH[:9]}) for suffix in DRIVERS]
    files = [*layers, workbook(folder / "a.xlsx", "May")]
    return folder, [*(path.read_bytes() for path in files), bytes(lowrance(2)), gpx("humminbird").encode()]


@given(data=st.data())
def test_a_damaged_file_of_any_of_them_is_read_or_refused(samples, data):
    folder, contents = samples
    content = bytearray(data.draw(st.sampled_from(range(len(contents))).map(contents.__getitem__)))
    for at in data.draw(st.lists(st.integers(0, len(content) - 1), max_size=30)):
        content[at] = data.draw(st.integers(0, 255))
    (folder / "a.bad").write_bytes(content)
    try:
        series = read_soundings(folder / "a.bad")
    except InputError as error:
        assert str(error).startswith(str(folder / "a.bad"))
    else:
        assert len(series.values) == len(series.position) == len(series.flags)


def test_json_that_is_no_geojson_is_refused(tmp_path):
    (tmp_path / "a.json").write_text(json.dumps([{"lat": 1, "lon": 2, "depth": 3}]))
    with pytest.raises(InputError, match="holds no points"):
        read_soundings(tmp_path / "a.json")
