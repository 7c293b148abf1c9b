"""The screens that need no boat, in a browser."""

import io
import shutil
import sqlite3
from contextlib import closing

import pytest
from PIL import Image

from tests.season.aboard import FIRST, basemap, page_of, write_profile
from tests.season.boat import until
from tests.season.phone import Phone
from tests.web.pond import latlon
from tests.web.tabs import expect, upload


def phone_at(visit, owner, screen=""):
    tab = visit(owner.url + screen)
    return Phone(tab, tab)


def test_the_night_before_on_a_basemap_with_a_reload(tmp_path, visit):
    Image.new("RGB", (256, 256), "#b8d0a8").save(tile := io.BytesIO(), "PNG")
    basemap(tmp_path / "farm.mbtiles", tile.getvalue())
    with closing(sqlite3.connect(tmp_path / "farm.mbtiles")) as database, database:
        database.execute("UPDATE tiles SET zoom_level = 16, tile_column = 34970, tile_row = 43888")
    with page_of(write_profile(tmp_path / "aboard"), runs=True) as owner:
        owner.page.file.change({"planner.name": "lawnmower"})
        phone = phone_at(visit, owner)
        upload(phone.tab, "#upload-basemap", tmp_path / "farm.mbtiles")
        expect(phone(".leaflet-tile-loaded").first).to_be_visible()
        phone.tap("Draw the area")
        for corner in ((0.3, 0.3), (0.7, 0.3), (0.7, 0.7)):
            phone.tap_map(*corner)
        phone.sees("#drawing", r"So far \d\.\d ha")
        drawn = phone("#drawing").text_content()
        phone.tab.reload()
        expect(phone("#drawing")).to_have_text(drawn)
        expect(phone(".corner")).to_have_count(3)
        phone.sees("#drawing", "So far", "basemap")
        phone.tap("Done", "Preview the plan", "Plan ahead")
        phone.sees("#ahead", "Tap the map")
        # The panel has just changed the map's size, and the view is fitted to that a frame later.
        phone.tab.evaluate("new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))")
        box, area = phone("#map").bounding_box(), phone("path.area").bounding_box()
        phone.tap_map(
            *(
                (area[a] + part * area[b] - box[a]) / box[b]
                for a, b, part in (("x", "width", 0.7), ("y", "height", 0.3))
            )
        )
        phone.sees("#ahead", r"Takes2\d minBattery\d+ WhReaches100 %", "night-before")
        expect(phone("path.ahead-plan")).to_be_visible()


def test_a_broken_profile_is_corrected_on_the_page(tmp_path, visit):
    path = write_profile(tmp_path) / "profile.toml"
    good = path.read_text()
    path.write_text(good.replace("speed_mps", "sped_mps"))
    with page_of(tmp_path) as owner:
        phone = phone_at(visit, owner)
        phone.sees("#notice", "did you mean 'speed_mps'", "broken-profile")
        phone("#profile").fill(good + "[")
        phone.tap("Save")
        phone.sees("#refusal", "not valid TOML")
        phone("#profile").fill(good)
        phone.tap("Save")
        phone.sees("#name", "001-first")
        expect(phone("#notice")).to_be_hidden()


def test_settings_in_feet_and_a_survey_renamed_and_deleted(folder, visit):
    with page_of(folder) as owner:
        phone = phone_at(visit, owner, "#settings")
        phone("#set-units").select_option("ft")
        for typed, words in (("200", "Speed: give 98.425 or less"), ("1,500", "give a plain number")):
            phone.fill(speed=typed)
            phone.tap("Save")
            phone.sees("#refusal", words)
        phone.fill(speed="4,5")
        phone.tap("Save")
        phone.sees("#legend-title", r"Depth \(ft\)")
        profile = owner.page.file.load()
        assert (profile.vehicle.speed_mps, profile.sensors[0].draft_m) == (1.3716, 0.1)
        phone.tap("Menu", "Devices")
        phone.sees("#screen-title", "Devices", "devices")
        phone.tap("Back", "Password")
        phone.sees("#screen-title", "Password", "change-password")

        owner.do("surveys", name="Second")
        phone.sees("#name", "Second")
        phone.tap("Menu", "Surveys")
        phone(".card:has-text('First')").click()
        phone.tap("Repeat")
        phone.sees("#screen-title", "Repeat First", "repeat")
        phone.tap("Back", "Rename")
        phone("#survey-name").fill("<i>May</i>")
        phone("#survey-name").press("Enter")
        phone(".card:has-text('<i>May</i>')").click()
        phone.tap("Delete")
        phone.sees("#question", "Delete “<i>May</i>”", "delete")
        phone.confirm("No")
        assert (folder / "surveys" / FIRST).is_dir()
        phone.tap("Delete")
        phone.confirm("Delete")
        expect(phone(".card")).to_have_count(1)
        assert not (folder / "surveys" / FIRST).exists()


@pytest.mark.long
def test_two_surveys_are_compared_and_one_with_no_map_is_drawn(folder, visit):
    newer = shutil.copytree(folder / "surveys" / FIRST, folder / "surveys/002-later")
    with closing(sqlite3.connect(newer / "survey.sqlite")) as database, database:
        database.execute("UPDATE readings SET value = value - 0.5 WHERE lon > ?", [latlon(0, 0)[1]])
        database.execute("""UPDATE meta SET value = '"Later"' WHERE key = 'name'""")
    next(newer.glob("*.npz")).unlink()
    with page_of(folder) as owner:
        phone = phone_at(visit, owner, f"#compare/{FIRST}")
        phone.tap("Compare")
        phone.sees("#comparison", r"From First, 7 May 2026 to Later.*Filled: [\d,]{5,} m³", "compare")
        phone.tab.goto(f"{owner.url}surveys/002-later/")
        phone.sees("#legend-title", "Depth", "view")


def test_a_new_survey_straight_after_switching_on_waits_to_hear_whether_the_boat_is_out(folder):
    with page_of(folder, runs=True) as owner:
        until(lambda: owner.page.host.survey)
        owner.do("surveys", name="Second")
        assert owner.get("state")["name"] == "Second"
