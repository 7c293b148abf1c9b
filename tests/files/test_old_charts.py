"""Grids are written by GDAL, through rasterio."""

import json
import zipfile

import contourpy
import numpy as np
import pyproj
import pytest
import rasterio
import shapefile
import shapely
from rasterio.transform import Affine

from agent.errors import InputError
from agent.files.charts import read_chart
from agent.geo import Area, Frame
from agent.results.prior import check_old_chart, old_chart_of

FRAME, CENTRE = Frame(32632), np.array([465_000.0, 5_250_000.0])
AREA = Area(shapely.Point(CENTRE).buffer(100))
PROBES = CENTRE + np.random.default_rng(0).uniform(-60, 60, (200, 2))


def depth(xy):
    east, north = np.moveaxis(xy - CENTRE, -1, 0)
    return 6 - (east**2 + north**2) / 2500 + np.sin(east / 18) + north / 100


def error_m(path):
    return np.abs(old_chart_of(path, FRAME, AREA).at(PROBES) - depth(PROBES)).max()


def write_grid(path, crs="EPSG:32632", cells=90, turn_deg=0, driver="GTiff", dtype="float32", point=False, **options):
    to_file = pyproj.Transformer.from_crs(FRAME.crs, crs, always_xy=True)
    (west, east), (south, north) = to_file.transform(*(CENTRE + np.array([[-150, -150], [150, 150]])).T)
    place = Affine((east - west) / cells, 0, west, 0, (south - north) / cells, north)
    place @= Affine.rotation(turn_deg, (cells / 2, cells / 2))
    x, y = place @ tuple(np.meshgrid(np.arange(cells) + 0.5, np.arange(cells) + 0.5))
    xy = np.stack(to_file.transform(x, y, direction="INVERSE"), axis=-1)
    values = np.where(np.linalg.norm(xy - CENTRE, axis=-1) < 105, depth(xy), -9999)
    size = {"width": cells, "height": cells, "count": options.pop("count", 1)}
    with rasterio.open(
        path, "w", driver, crs=crs, transform=place, dtype=dtype, nodata=-9999, **size, **options
    ) as file:
        file.update_tags(AREA_OR_POINT="Point" if point else "Area")
        file.write(values.astype(dtype), 1)
    return path


GRIDS = {
    "plain": {},
    "degrees": {"crs": "EPSG:4326"},
    "swiss": {"crs": "EPSG:2056"},
    "web": {"crs": "EPSG:3857"},
    "own albers": {"crs": "+proj=aea +lat_1=43 +lat_2=62 +lat_0=30 +lon_0=10 +x_0=5000 +datum=WGS84"},
    "own plane in feet": {"crs": "+proj=tmerc +lat_0=46 +lon_0=8 +k=0.9999 +x_0=100000 +units=us-ft +datum=WGS84"},
    "own conic": {"crs": "+proj=lcc +lat_1=45 +lat_2=49 +lat_0=44 +lon_0=7 +x_0=600000 +datum=WGS84"},
    "turned": {"turn_deg": 25},
    "points": {"point": True},
    "lzw": {"compress": "lzw", "predictor": 3},
    "deflate in tiles": {"compress": "deflate", "tiled": True, "dtype": "float64", "count": 2},
    "big endian": {"endianness": "big"},
    "fine": {"cells": 1100},
    "world file": {"profile": "baseline", "tfw": "yes"},
}


@pytest.mark.parametrize("name", GRIDS)
def test_a_geotiff_in_any_system_lands_in_its_place(tmp_path, name):
    assert error_m(write_grid(tmp_path / "chart.tif", **GRIDS[name])) < 0.02


@pytest.mark.parametrize("crs", ["EPSG:32632", "EPSG:4326", "EPSG:2056"])
def test_so_does_an_esri_grid(tmp_path, crs):
    assert error_m(write_grid(tmp_path / "chart.asc", crs, driver="AAIGrid")) < 0.02


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_an_esri_grid_with_decimal_commas_and_no_prj(tmp_path, encoding):
    text = write_grid(tmp_path / "chart.asc", driver="AAIGrid").read_text()
    (tmp_path / "Tiefe.TXT").write_text(text.upper().replace(".", ","), encoding, newline="\r\n")
    assert error_m(tmp_path / "Tiefe.TXT") < 0.02


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "text",
    [
        "ncols,2\nnrows,2\nxllcorner,10\nyllcorner,20\ncellsize,5\n1,2\n3,-9999",
        "ncols;2;\nnrows;2;\nxllcorner;10,0;\nyllcorner;20;\ncellsize;5;\n1,0;2;\n3;-9999;",
        "cellsize 5\nxllcorner 10\nyllcorner 20\nnrows 2\nncols 2\nNODATA_value -1.79e308\n1 2\n3 -1.79e308",
    ],
)
def test_an_esri_grid_from_a_spreadsheet_or_with_its_header_in_another_order(tmp_path, text):
    (tmp_path / "chart.csv").write_text(text)
    grid = read_chart(tmp_path / "chart.csv")
    np.testing.assert_array_equal(grid.values, [[1, 2], [3, np.nan]])
    assert grid.corner.tolist() == [10, 30]


def contours():
    x, y = np.meshgrid(*(np.arange(-110.0, 111, 2) + each for each in CENTRE))
    tracer = contourpy.contour_generator(x, y, depth(np.stack([x, y], axis=-1)))
    return [(float(level), line) for level in np.arange(0, 8, 0.25) for line in tracer.lines(level)]


def write_geojson(path):
    features = [
        {
            "type": "Feature",
            "properties": {"ID": number, "Depth_m": f"{level} m".replace(".", ",")},
            "geometry": {"type": "LineString", "coordinates": FRAME.to_latlon(line)[:, ::-1].tolist()},
        }
        for number, (level, line) in enumerate(contours())
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))


def write_kml(path):
    marks = (
        f"<Placemark><name>{level}</name><LineString><coordinates>"
        + " ".join(f"{lon},{lat},0" for lat, lon in FRAME.to_latlon(line))
        + "</coordinates></LineString></Placemark>"
        for level, line in contours()
    )
    path.write_text(f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{"".join(marks)}</Document></kml>')


def write_shapefile(path):
    with shapefile.Writer(path.with_suffix(".shp")) as writer:
        writer.field("CONTOUR", "N", decimal=2)
        for level, line in contours():
            writer.line([line.tolist()])
            writer.record(level)
    path.with_suffix(".prj").write_text(FRAME.crs.to_wkt("WKT1_ESRI"))
    with zipfile.ZipFile(path.with_suffix(".zip"), "w") as archive:
        for suffix in (".shp", ".dbf", ".prj"):
            archive.write(path.with_suffix(suffix), f"LAKE{suffix.upper()}")


def write_soundings(path):
    xy = CENTRE + np.random.default_rng(1).uniform(-100, 100, (900, 2))
    np.savetxt(path, np.c_[FRAME.to_latlon(xy), depth(xy)], "%.8f", ";", header="Lat;Lon;Depth", comments="")


@pytest.mark.parametrize(
    ("name", "write"),
    [("c.geojson", write_geojson), ("c.kml", write_kml), ("c.zip", write_shapefile), ("c.csv", write_soundings)],
)
def test_contours_and_soundings_become_a_grid(tmp_path, name, write):
    write(tmp_path / name)
    assert error_m(tmp_path / name) < 0.15


def test_soundings_are_checked_against_the_area_without_being_gridded(tmp_path, monkeypatch):
    write_soundings(tmp_path / "c.csv")
    monkeypatch.setattr("agent.results.prior.Site.map", lambda *_, **__: pytest.fail("they were gridded"))
    check_old_chart(tmp_path / "c.csv", FRAME, AREA)
    with pytest.raises(InputError, match="does not cover the area"):
        check_old_chart(tmp_path / "c.csv", FRAME, Area(shapely.Point(CENTRE + 500).buffer(100)))


HEAD = "ncols 2\nnrows 2\nxllcorner 464900\nyllcorner 5249900\ncellsize 100\n"
LINE = '{"properties": {"id": 1}, "geometry": {"type": "LineString", "coordinates": [[8, 47], [9, 47]]}}'


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (HEAD + "1 2 3", "3 values for 2 by 2"),
        (HEAD + "1 2 three 4", "'three' is among its values"),
        (HEAD + "5 5 5 5", "one value all over"),
        (HEAD.replace("464900", "164900") + "1 2 3 4", "does not cover the area; it names no coordinate system"),
        (HEAD.replace("cellsize 100\n", "") + "1 2 3 4", "no number for cellsize"),
        (HEAD.replace(" 2\n", " 900000\n"), "more than the limit"),
        (LINE, r"no depths \(its attributes: 'id'\)"),
        (f"```json\n{LINE}\n```", "no depths"),
        ("lat,lon\n47.1,8.1\n47.2,8.1\n47.2,8.3\n", "it holds no depths"),
        ("", "is empty"),
        (b"\x89PNG\r\n", "a picture of a chart"),
        (b"II*\0\x08\0\0\0\xff", "damaged"),
    ],
)
def test_a_bad_chart_is_refused_with_its_cause(tmp_path, content, cause):
    (tmp_path / "chart.geojson").write_bytes(content.encode() if isinstance(content, str) else content)
    with pytest.raises(InputError, match=f"chart.geojson: .*{cause}"):
        old_chart_of(tmp_path / "chart.geojson", FRAME, AREA)


def test_a_scanned_chart_is_refused(tmp_path):
    size = {"width": 9, "height": 9, "count": 3, "dtype": "uint8", "transform": Affine(30, 0, 464900, 0, -30, 5250100)}
    with rasterio.open(tmp_path / "scan.tif", "w", "GTiff", crs="EPSG:32632", **size) as file:
        file.write(np.ones((3, 9, 9), "uint8"))
    with pytest.raises(InputError, match="picture in colours"):
        old_chart_of(tmp_path / "scan.tif", FRAME, AREA)
