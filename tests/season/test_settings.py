import os
import tomllib

import pytest

from agent.errors import InputError
from agent.profile import load_profile
from agent.season import settings
from agent.season.profile_file import ProfileFile, edited
from agent.survey.ingest.corrections import Corrector
from agent.survey.record.store import Sample
from tests.season.aboard import write_profile

NOON_S = 1778068800.0
STAFF = [{"time": "2026-05-06T16:00:00+02:00", "level_m": 1.6}, {"time": "2026-05-06T12:00:00Z", "level_m": 1.2}]


@pytest.fixture
def file(tmp_path):
    return ProfileFile(write_profile(tmp_path))


def comments(text):
    return {line.partition("#")[2].rpartition(":")[2].strip() for line in text.splitlines() if "#" in line}


def test_every_setting_is_saved_to_an_ordinary_profile_that_keeps_its_comments(file):
    before = file.text()
    values = {"units": "ft", "minutes": None, "battery": 500, "reserve": 25, "speed": 0.9, "draft": 0.2, "arm": True}
    values |= {"min_depth": 0.8, "margin": 3, "shoreline": True, "goal": "contour", "level": 2.0, "datum": 1.0}
    values |= {"client": 'Étang "2"', "surveyor": None, "crs": "EPSG:2263", "contours": 0.5, "drift": True}
    values |= {"vertical_datum": "NAVD88", "surface": 247.5}
    settings.save(file, values | {"staff": STAFF})
    profile = load_profile(file.path)
    assert {each["key"]: each["value"] for each in settings.describe(profile)} == values | {"staff": STAFF}
    assert all(each["when"] for each in settings.describe(profile))
    assert profile.control.set_mode and profile.planner.options == {"goal": "contour", "level": 2.0}
    assert comments(before) <= comments(file.text())
    settings.save(file, {"minutes": 20, "staff": []})
    assert (file.load().budget.minutes, file.load().water_level.source) == (20, "none")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_profile_that_windows_saved_is_edited_too(file, encoding):
    file.path.write_bytes(file.text().replace("\n", "\r\n").encode(encoding))
    settings.save(file, {"minutes": None, "battery": 100, "margin": 2})
    assert file.load().area.margin_m == 2 and "lunch is at one" in file.text()


@pytest.mark.parametrize(
    "text",
    ["a = { b = 1, c = 2 }\n", "a.b = 1  # one\na.c = 2\n", "[a]\nb = 1 # one\nc = 2", "[a.d]\n[z]\n[a]\nb=1\nc=2"],
)
def test_keys_are_changed_however_their_table_is_written(text):
    after = edited(text, {"a.b": None, "a.c": 3, "a.e.f": "g", "none.such": None})
    assert {key: value for key, value in tomllib.loads(after)["a"].items() if key != "d"} == {"c": 3, "e": {"f": "g"}}
    assert comments(text) <= comments(after)


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"speed": 99}, "“Speed” = .*30"),
        ({"draft": -1}, "“Draft”"),
        ({"speed": None}, "Speed: give a number"),
        ({"speed": True}, "Speed: give a number"),
        ({"speed": "1"}, "Speed: give a number"),
        ({"margin": float("nan")}, "Margin: give a number"),
        ({"margin": 10**400}, "Margin: give a number"),
        ({"sped": 1}, "did you mean 'speed'"),
        ({"minutes": None}, "time limit, or the battery's size"),
        ({"goal": "contour"}, "the contour to trace"),
        ({"goal": ["map"]}, "one of its choices"),
        ({"crs": "State Plane"}, "“Coordinate system”.*not a known coordinate system"),
        ({"crs": "EPSG:4326"}, "in degrees"),
        ({"client": "two\nlines"}, "one line of text"),
        ({"vertical_datum": "NAP"}, "need both “Vertical datum” and “Water's height"),
        ({"staff": STAFF}, "depths count from"),
        ({"staff": [{"time": "noon", "level_m": 1}], "datum": 0}, "Water level"),
        ({"staff": STAFF[:1] * 2, "datum": 0}, "same time"),
    ],
)
def test_a_bad_setting_is_named_and_nothing_is_saved(file, values, words):
    before = file.text()
    with pytest.raises(InputError, match=words):
        settings.save(file, {"reserve": 30} | values)
    assert file.text() == before


def test_a_crash_in_the_middle_of_a_save_leaves_the_old_profile(file, monkeypatch):
    before = file.text()
    monkeypatch.setattr(os, "fsync", lambda descriptor: exec("raise KeyboardInterrupt"))
    with pytest.raises(KeyboardInterrupt):
        settings.save(file, {"speed": 2})
    assert file.text() == before


def test_text_from_the_page_names_no_file_outside_the_folder(file):
    with pytest.raises(InputError, match="outside Leadline's folder"):
        file.replace(file.text().replace("surveys/001-first", "../elsewhere"))
    assert file.replace(file.text().replace("1.2", "1.1")).vehicle.speed_mps == 1.1


@pytest.mark.parametrize(
    ("readings", "hours", "depth_m"),
    [(STAFF, -30, 2.9), (STAFF, 0.5, 2.8), (STAFF, 30, 2.5), (STAFF[:1], -30, 2.5), (STAFF[:1], None, 2.5)],
)
def test_staff_readings_hold_before_and_after_and_change_evenly_between(file, readings, hours, depth_m):
    settings.save(file, {"staff": readings, "datum": 1.0})
    profile, utc_s = file.load(), None if hours is None else NOON_S + 3600 * hours
    sample = Corrector(profile.sensors, profile.water_level).correct(
        Sample(0.0, "sonar", "depth", 3.0, None, None, None, utc_s=utc_s)
    )
    assert (sample.value, sample.flags) == (pytest.approx(depth_m), 0)
