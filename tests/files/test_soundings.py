import itertools
from datetime import UTC, datetime

import numpy as np
import pyproj
import pytest
from hypothesis import given
from hypothesis import strategies as st

from agent.errors import InputError
from agent.files.soundings import Hints, read_soundings

STEP = np.arange(120)
LAT, LON = 47.1 + 4e-5 * np.sin(STEP / 9) + STEP * 3e-6, -8.2 + 9e-5 * np.cos(STEP / 7)
DEPTH = np.round(3 + 2 * np.sin(STEP / 11), 2)
START_S = datetime(2024, 5, 13, 14, 0, 5, tzinfo=UTC).timestamp()


def table(header, *columns, separator=",", form="{:.8f}"):
    rows = (
        [cell if isinstance(cell, str) else form.format(cell) for cell in row] for row in zip(*columns, strict=True)
    )
    return "".join(f"{separator.join(row)}\n" for row in ([header.split(",")] if header else []) + list(rows))


def dms(degrees, letters):
    minutes, seconds = divmod(abs(degrees) * 3600, 60)
    return f"{minutes // 60:.0f}°{minutes % 60:02.0f}'{seconds:07.4f}\"{letters[int(degrees < 0)]}"


def nmea_style(degrees):
    return np.trunc(abs(degrees)) * 100 + abs(degrees) % 1 * 60


CLEAN = table("lat,lon,depth_m", LAT, LON, DEPTH)
SAVINGS = {
    "feet": table("Latitude,Longitude,Depth_in_Feet", LAT, LON, DEPTH / 0.3048),
    "centimetres": table("Distance (cm),GPS Long,GPS Lat", DEPTH * 100, LON, LAT),
    "fathoms": table("LAT,LNG,DEPTH [FATHOMS]", LAT, LON, DEPTH / 1.8288),
    "feet in the cells": table("lat,lon,depth", LAT, LON, [f"{depth / 0.3048:.6f} ft" for depth in DEPTH]),
    "feet in the title": "Mill pond, depths in feet\n" + table("lat,lon,depth", LAT, LON, DEPTH / 0.3048),
    "feet in a row of units": table("lat,lon,depth", LAT, LON, DEPTH / 0.3048).replace("\n", "\ndeg,deg,ft\n", 1),
    "metres and feet": table("lat,lon,depth_ft,depth_m", LAT, LON, DEPTH / 0.3048, DEPTH),
    "negative": table("y,x,z", LAT, LON, -DEPTH),
    "times 1e7": table("Lat,Lng,Depth", LAT * 1e7, LON * 1e7, [str(depth) for depth in DEPTH], form="{:.0f}"),
    "degrees and minutes": table("lat,lon,depth", [dms(x, "NS") for x in LAT], [dms(x, "EW") for x in LON], DEPTH),
    "as NMEA spells them": table("lat,ns,lon,ew,depth", nmea_style(LAT), "N" * 120, nmea_style(LON), "W" * 120, DEPTH),
    "German": table("Breite,Länge,Tiefe (m)", LAT, LON, DEPTH, separator=";").replace(".", ","),
    "quoted decimal commas": table(
        "lat,lon,depth", *([f'"{x:.8f}"'.replace(".", ",") for x in c] for c in (LAT, LON, DEPTH))
    ),
    "tabs": CLEAN.replace(",", "\t"),
    "tabs and empty cells": table("boat,lat,note,lon,depth", [""] * 120, LAT, [""] * 120, LON, DEPTH, separator="\t"),
    "tabs that line up": CLEAN.replace(",", "\t").replace("\t", "\t\t", 2),
    "spaces": "# " + table("lat,lon,depth (m)", LAT, LON, DEPTH, separator="   "),
    "title and empty rows": "sep=,\nSurvey 2024, 5, 13\n,,\n\n" + CLEAN.replace("\n", "\n\n,,\n", 5),
    "header repeated": CLEAN.replace(f"\n{LAT[60]:.8f}", f"\nlat,lon,depth_m\n{LAT[60]:.8f}"),
    "remark of two lines": table("note,lat,lon,depth", ['"weed,\nthick"', *[""] * 119], LAT, LON, DEPTH),
    "waypoint beside it": table("Next Lat,Next Long,Depth Goal,Lat,Long,Depth", LON, LAT, LAT, LAT, LON, DEPTH),
}


@pytest.fixture
def read(tmp_path):
    def reading(content, **hints):
        (tmp_path / "log.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_soundings(tmp_path / "log.csv", Hints(**hints))

    return reading


def assert_is_the_survey(series, lat=LAT, lon=LON):
    assert series.kept.all() and (series.quantity, series.unit) == ("depth", "m")
    np.testing.assert_allclose(series.position, np.column_stack([lon, lat]), rtol=0, atol=1e-7)
    np.testing.assert_allclose(series.values, DEPTH, atol=1e-5)


@pytest.mark.parametrize("saving", SAVINGS)
def test_each_way_of_saving_gives_the_same_soundings(read, saving):
    assert_is_the_survey(read(SAVINGS[saving]))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_any_encoding_and_line_end(read, encoding):
    for end in ("\r\n", "\r"):
        assert_is_the_survey(read(SAVINGS["German"].replace("\n", end).encode(encoding)))


def test_with_no_header_the_columns_may_come_in_any_order(read):
    for columns in itertools.permutations([LAT, LON + 140, DEPTH, (START_S + STEP) * 1000]):
        series = read(table("", *columns))
        assert_is_the_survey(series, lon=LON + 140)
        assert series.time_s[0] == START_S


def test_a_column_of_speeds_settles_which_is_the_latitude(read):
    speed_mps = np.hypot(np.gradient(LAT), np.gradient(LON) * np.cos(np.radians(47.1))) * 111_000
    for columns in ((LAT, LON), (LON, LAT)):
        assert_is_the_survey(read(table("", speed_mps.round(2), *columns, DEPTH)))


@pytest.mark.parametrize(
    "form",
    ["%Y-%m-%dT%H:%M:%SZ", "%d/%m/%Y %H:%M:%S", "%m/%d/%y %I:%M:%S %p", "%d.%m.%Y,%H:%M:%S", "%d-%b-%Y %H:%M:%S.%f"],
)
def test_the_usual_spellings_of_dates(read, form):
    times = [datetime.fromtimestamp(START_S + second, UTC).strftime(form) for second in STEP]
    series = read(table(("date,time" if "," in form else "time") + ",lat,lon,depth", times, LAT, LON, DEPTH))
    assert series.dated and (series.time_s == START_S + STEP).all()


def test_a_date_that_could_be_either_is_not_guessed(read):
    series = read(table("time,lat,lon,depth", [f"03/04/2024 10:{s // 60}0:{s % 60:02}" for s in STEP], LAT, LON, DEPTH))
    assert not series.dated and any("day first or month first" in note for note in series.notes)


DOUBTS = {
    "order": (table("", LON, LAT, DEPTH), "--lat-column 2 --lon-column 1", {"lat_column": "2", "lon_column": "1"}),
    "order, by the area": (table("", LON, LAT, DEPTH), "latitude or longitude", {"near": (47.0, -8.0)}),
    "column": (
        table("lat,lon,Sonde depth,Depth below keel", LAT, LON, DEPTH / 2, DEPTH),
        "--column",
        {"column": "keel"},
    ),
    "unit": (table("lat,lon,depth", LAT, LON, (DEPTH * 100).round()), "--unit", {"unit": "cm"}),
}


@pytest.mark.parametrize("doubt", DOUBTS)
def test_a_true_doubt_names_the_flag_that_settles_it(read, doubt):
    text, message, hints = DOUBTS[doubt]
    with pytest.raises(InputError, match=f"log.csv: .*{message}"):
        read(text)
    assert_is_the_survey(read(text, **hints))


def test_an_assumed_unit_is_said(read):
    assert any("--unit" in note for note in read(table("lat,lon,depth", LAT, LON, DEPTH)).notes)


def test_depths_of_both_signs_are_a_doubt(read):
    text = table("lat,lon,z", LAT, LON, DEPTH - 3.005)
    with pytest.raises(InputError, match="--positive"):
        read(text)
    assert read(text, quantity="elevation").kept.all()
    assert read(text, positive="up").kept.sum() == (DEPTH < 3.005).sum()


def test_projected_columns_follow_the_crs_in_either_order(read):
    x, y = pyproj.Transformer.from_crs(4326, 32629, always_xy=True).transform(LON, LAT)
    for columns in ((x, y), (y, x)):
        series = read(table("", *columns, DEPTH), crs=pyproj.CRS(32629))
        np.testing.assert_allclose(series.position, np.column_stack([x, y]))


def test_rows_of_no_use_are_counted_by_reason(read):
    bad = "0,0,3,100\n,,3,100\n47.1,-8.2,0,100\n47.1,-8.2,-1,100\n47.1,-8.2,40,12\n47.1,-8.2,9999,100\n"
    bad += "47.1,-8.2,weed,100\n#DIV/0!,-8.2,3,100\n47,1,-8,2,3,5,100\n"
    series = read(table("lat,lon,depth,confidence", LAT, LON, DEPTH, STEP * 0 + 95) + bad)
    assert series.set_aside() == {"no position": 4, "zero": 1, "out of range": 1, "low confidence": 1, "no value": 2}
    assert (len(series.values), series.valid.sum(), series.kept.sum()) == (129, 121, 120)
    assert any("line 128: 'weed'" in note for note in series.notes)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("lat,lon,depth\n", "no rows"),
        ("Dear diary,\nno luck today.\n", "no soundings"),
        ("x" * 200_000, "limit of 100,000 characters"),
        ("1," * 2000 + "\n", "limit of 1,000 columns"),
        (b"PK\x03\x04", "archive is damaged"),
        (table("lat,lon,depth", LON + 140, LAT, DEPTH), "swapped"),
    ],
    ids=range(7),
)
def test_what_is_no_soundings_file_is_refused(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


@given(st.sampled_from([*SAVINGS.values(), DOUBTS["order"][0]]), st.data())
def test_a_damaged_file_is_read_or_refused(tmp_path_factory, text, data):
    text, at = text[:600], data.draw(st.integers(0, 200))
    path = tmp_path_factory.getbasetemp() / "damaged.csv"
    path.write_text(
        text[:at] + data.draw(st.text('";,.-#9e \n\t\0', max_size=4)) + text[at + data.draw(st.integers(0, 30)) :]
    )
    try:
        series = read_soundings(path)
        assert series.kept.sum() + sum(series.set_aside().values()) == len(series.values)
    except InputError as error:
        assert "damaged.csv" in str(error)
