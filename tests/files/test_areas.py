import io
import json
import zipfile

import numpy as np
import pyproj
import pytest
import shapefile
import shapely
from hypothesis import given
from hypothesis import strategies as st

from agent.errors import InputError
from agent.files import limits
from agent.files.areas import outline_from_fence, read_area, read_zones
from agent.files.text import read_text
from hardware.items import MissionItem

SHORE = [(8.0, 47.0), (8.004, 47.0), (8.004, 47.002), (8.0, 47.002), (8.0, 47.0)]
ISLAND = [(8.001, 47.0005), (8.002, 47.0005), (8.002, 47.001), (8.001, 47.001), (8.001, 47.0005)]
SHORE_M2, ISLAND_M2 = 304.22 * 222.34, 76.055 * 55.585  # from the lengths of a degree at 47° north


def ring(points):
    return f"<LinearRing><coordinates>{' '.join(f'{x},{y},0' for x, y in points)}</coordinates></LinearRing>"


def kml(*polygons):
    marks = "".join(
        f"<Placemark><name>Étang</name><Polygon><outerBoundaryIs>{ring(shell)}</outerBoundaryIs>"
        + "".join(f"<innerBoundaryIs>{ring(hole)}</innerBoundaryIs>" for hole in holes)
        + "</Polygon></Placemark>\n"
        for shell, *holes in polygons
    )
    return f'<?xml version="1.0" encoding="UTF-8"?>\n<kml xmlns="http://www.opengis.net/kml/2.2">{marks}</kml>\n'


def geojson(*polygons, **extra):
    return json.dumps({"type": "MultiPolygon", "coordinates": polygons, **extra}, indent=1)


def plan(circles=(), items=()):
    fences = [
        {"inclusion": shape is SHORE, "polygon": [point[::-1] for point in shape[:-1]]} for shape in (ISLAND, SHORE)
    ]
    mission = {"plannedHomePosition": [47.0001, 8.0001, 400], "items": items}
    return json.dumps({"fileType": "Plan", "mission": mission, "geoFence": {"polygons": fences, "circles": circles}})


FENCE = [MissionItem(5001, lat, lon, params=(4, 0, 0, 0)) for lon, lat in SHORE[:-1]]
FENCE += [MissionItem(5002, lat, lon, params=(4, 0, 0, 0)) for lon, lat in ISLAND[:-1]]
WAYPOINTS = "QGC WPL 110\n" + "".join(
    f"{seq}\t0\t0\t{item.command}\t4.0\t0\t0\t0\t{item.lat}\t{item.lon}\t0\t1\n" for seq, item in enumerate(FENCE)
)
POLY = "#saved by Mission Planner\n" + "".join(f"{lat} {lon}\n" for lon, lat in SHORE)
TEXTS = {
    "a.kml": (kml([SHORE, ISLAND]), 1),
    "island-drawn-apart.kml": (kml([ISLAND], [SHORE]), 1),
    "a.geojson": (geojson([SHORE, ISLAND]), 1),
    "a.plan": (plan(), 1),
    "a.waypoints": (WAYPOINTS, 1),
    "decimal-commas.waypoints": (WAYPOINTS.replace(".", ","), 1),
    "a.poly": (POLY, 0),
    "decimal-commas.poly": (POLY.replace(".", ","), 0),
    "a.fen": ("47.001\t8.003\n" + POLY, 0),
    "fence-misnamed.txt": ("47.001\t8.003\n" + POLY, 0),
    "corners.csv": ("Longitude,Latitude\n" + "".join(f"{lon},{lat}\n" for lon, lat in SHORE), 0),
}


def zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


@pytest.fixture
def saved(tmp_path):
    def save(name, content):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path / name

    return save


@pytest.mark.parametrize("name", TEXTS)
def test_every_format_gives_the_same_water_however_it_is_saved(saved, name):
    text, holes = TEXTS[name]
    for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"):
        outline = read_area(saved(name, text.replace("\n", "\r\n").encode(encoding)))
        assert (outline.area_m2, outline.holes) == (pytest.approx(SHORE_M2 - holes * ISLAND_M2, rel=1e-3), holes)
        assert outline.polygon.bounds == pytest.approx((8, 47, 8.004, 47.002))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"])
def test_text_reads_the_same_in_any_encoding(saved, encoding):
    assert read_text(saved("p.toml", 'name = "Étang"\r\nx = 1\r\n'.encode(encoding))) == 'name = "Étang"\nx = 1\n'


def test_the_autopilots_fence_is_an_area():
    outline = outline_from_fence([*FENCE, MissionItem(5004, 47.001, 8.003, params=(20, 0, 0, 0))])
    assert outline.area_m2 == pytest.approx(SHORE_M2 - ISLAND_M2 - np.pi * 400, rel=1e-3)
    with pytest.raises(InputError, match="item 4 should have 4 vertices"):
        outline_from_fence(FENCE[:-1])


@pytest.mark.parametrize("epsg", [2056, 3857, 32632, 4326])
def test_a_shapefile_in_any_crs_loose_or_zipped(saved, epsg):
    project = pyproj.Transformer.from_crs(4326, epsg, always_xy=True).itransform
    buffer = io.BytesIO()
    with shapefile.Writer(shp=buffer) as writer:
        writer.poly([list(project(SHORE[::-1])), list(project(ISLAND))])
    parts = {"LAKE.SHP": buffer.getvalue(), "LAKE.PRJ": pyproj.CRS(epsg).to_wkt("WKT1_ESRI")}
    bare = saved("bare.shp", parts["LAKE.SHP"])
    loose = [saved(name, content) for name, content in parts.items()]
    packed = saved("lake.zip", zipped({"__MACOSX/._LAKE.SHP": "x"} | {f"gis/{k}": v for k, v in parts.items()}))
    for outline in (*map(read_area, [*loose, packed]), read_area(bare, f"EPSG:{epsg}")):
        assert outline.area_m2 == pytest.approx(SHORE_M2 - ISLAND_M2, rel=1e-3)
        assert outline.polygon.bounds == pytest.approx((8, 47, 8.004, 47.002), abs=1e-6)
    if epsg != 4326:
        with pytest.raises(InputError, match="--crs"):
            read_area(bare)


def test_a_fence_wins_over_a_survey_polygon_and_says_so(saved):
    survey = {"complexItemType": "survey", "polygon": [[47, 8.003], [47, 8.006], [47.002, 8.006], [47.002, 8.003]]}
    path = saved("a.plan", plan(items=[survey]))
    assert read_area(path).home == (47.0001, 8.0001)
    assert "--part 2" in read_area(path).notes[-1]
    assert read_area(path, part=2).area_m2 == pytest.approx(SHORE_M2 / 4, rel=1e-3)


def test_two_lakes_are_a_choice_and_a_side_pond_is_not(saved):
    other = [(lon + 0.01, lat) for lon, lat in ISLAND]
    assert "the largest" in read_area(saved("a.geojson", geojson([other], [SHORE]))).notes[-1]
    path = saved("b.geojson", geojson([other], [ISLAND]))
    with pytest.raises(InputError, match=r"2 separate areas.*--part"):
        read_area(path)
    assert {round(read_area(path, part=part).polygon.bounds[0], 3) for part in (1, 2)} == {8.001, 8.011}
    assert len(read_zones(path)) == 2


def test_a_fences_zones_are_its_exclusions(saved):
    (zone,) = read_zones(saved("a.plan", plan()))
    assert zone.equals(shapely.Polygon(ISLAND))


def test_an_outline_that_only_touches_itself_is_mended(saved):
    keyhole = [*SHORE[:-1], SHORE[0], ISLAND[0], *ISLAND[-2::-1], SHORE[0]]
    outline = read_area(saved("a.geojson", geojson([keyhole])))
    assert (outline.area_m2, outline.holes) == (pytest.approx(SHORE_M2 - ISLAND_M2, rel=1e-3), 1)


def test_an_area_across_the_antimeridian_stays_small(saved):
    across = [((lon + 171.998 + 180) % 360 - 180, lat) for lon, lat in SHORE]
    assert read_area(saved("a.geojson", geojson([across]))).area_m2 == pytest.approx(SHORE_M2, rel=1e-3)


ENTITIES = '<?xml version="1.0"?><!DOCTYPE k [<!ENTITY a "aaaa"><!ENTITY b "&a;&a;&a;">]><kml>&b;</kml>'
REFUSALS = {
    "bow.geojson": (
        lambda: geojson([[SHORE[0], SHORE[2], SHORE[1], SHORE[3]]]),
        r"crosses itself at latitude 47.001000, longitude 8.002000.*corners 1 and 3.*reorder",
    ),
    "scribble.poly": (
        lambda: "".join(f"{y} {x}\n" for x, y in np.random.default_rng(0).uniform(47, 48, (20_000, 2))),
        "crosses itself",
    ),
    "swapped.geojson": (lambda: geojson([[(lat, lon + 100) for lon, lat in SHORE]]), "swapped"),
    "cut.geojson": (lambda: geojson([SHORE])[:90], r"line \d+, column \d+"),
    "deep.geojson": (lambda: "[" * 100_000, "100 nested levels"),
    "deep.kml": (lambda: "<a>" * 100_000, "100 nested levels"),
    "entities.kml": (lambda: ENTITIES, "entities"),
    "many.kml": (lambda: kml([SHORE]).replace("8.0,47.0,0 ", "8,47,0 " * limits.VERTICES), "500,000 vertices"),
    "bomb.kmz": (lambda: zipped({"doc.kml": bytes(limits.TEXT_BYTES + 1)}), "unpacks to more than the limit of 64"),
    "two.zip": (lambda: zipped({"a.shp": "", "b.shp": ""}), "2 .shp files"),
    "torn.kmz": (lambda: zipped({"doc.kml": kml([SHORE])})[:80], "damaged"),
    "route.waypoints": (lambda: WAYPOINTS.replace("5001", "16").replace("5002", "16"), "no area, only a line"),
    "word.poly": (lambda: POLY + "47.1 east\n", "line 7, '47.1 east'"),
    "empty.kml": (lambda: "", "empty"),
}


@pytest.mark.parametrize("name", REFUSALS)
def test_a_bad_file_gets_one_message_that_names_it(saved, name):
    content, message = REFUSALS[name]
    with pytest.raises(InputError, match=f"^[^ ]*{name}: .*{message}"):
        read_area(saved(name, content()))


def test_an_oversized_file_is_refused_unread(tmp_path):
    with (tmp_path / "huge.geojson").open("wb") as file:
        file.truncate(limits.TEXT_BYTES + 1)
    with pytest.raises(InputError, match="limit of 64 MiB"):
        read_area(tmp_path / "huge.geojson")


@given(st.sampled_from(sorted(TEXTS)), st.data())
def test_a_damaged_file_is_read_or_refused(tmp_path_factory, name, data):
    text = TEXTS[name][0]
    at = data.draw(st.integers(0, len(text)))
    path = tmp_path_factory.getbasetemp() / name
    path.write_text(
        text[:at] + data.draw(st.text('[]{}",.-<>9e \n', max_size=3)) + text[at + data.draw(st.integers(0, 9)) :]
    )
    try:
        assert read_area(path).polygon.is_valid
    except InputError as error:
        assert name in str(error)
