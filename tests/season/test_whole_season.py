"""From an empty folder to a second pond and the first one's report, on a phone and with the page alone."""

import re
import tomllib
from pathlib import Path

import pytest

from tests.season.boat import PONDS, until
from tests.season.phone import PATIENCE_MS, Phone
from tests.web.tabs import expect


@pytest.fixture(params=["behind BlueOS", "by itself"])
def phone(request, boat, visit):
    """At the page of a boat that has found its devices."""
    boat.firmware.parameters |= {"FRAME_CLASS": 1, "MIS_RESTART": 1}
    boat.body.battery_wh, boat.body.drain = 6.0, 0.05
    if request.param == "by itself":
        boat.switch_on()
        tab = visit(boat.url)
        phone = Phone(tab, tab)
        phone.sees("#devices", "No autopilot yet", "finding")
        phone("summary").click()
        for place, found in ((boat.link, "#devices"), (f"udp://127.0.0.1:{boat.sonar_port}", "#screen")):
            phone("#place").fill(place)
            phone.tap("Look there")
            phone.sees(found, "ArduPilot boat", "found")
        return phone
    blueos = request.getfixturevalue("blueos")
    tab = visit(f"{blueos.url}/frame?{blueos.prefix}")
    phone = Phone(tab, tab.frame_locator("iframe"))
    phone.sees("#screen-title", "Choose a password", "password")
    phone("#new-password").fill("two ponds a day")
    phone("#same-password").fill("two ponds a day")
    phone.tap("Set the password")
    return phone


def set_up(phone):
    phone.sees("#screen", "Found: .*Ping")
    phone.sees("#reading", r"4\.7\d m", "first-run")
    phone("#survey-name").fill("Mill Pond")
    phone.fill(draft="0,1", battery=6)
    phone("#set-arm").check()
    phone.tap("Save")
    phone.sees("#phase", "Set up")
    phone.sees("#name", "Mill Pond", "area")


def take_the_outline_from_a_lap(phone, boat):
    phone.sees("#reading", r"4\.8\d m")
    phone.tap("Drive a lap round the area")
    phone.sees("#lap", "So far 0 m")
    phone.tap("Close the lap")
    phone.sees("#refusal", "too short")
    phone.tap("OK")
    boat.drive_lap(PONDS[0], 60)
    phone.tab.reload()
    phone.sees("#lap", r"So far [34]\d\d m", "lap")
    phone.tap("Close the lap")
    phone.sees("#area-note", r"1\.[01] ha", "lap-closed")
    phone.tap("Settings")
    phone.sees("#screen-title", "Settings", "settings")
    phone.fill(minutes=7)
    phone.tap("Save", "Preview the plan")
    phone.sees("#phase", "Preview", "preview")


def put_the_parameters_right(phone, boat):
    phone.tap("Check the boat")
    phone.sees("#advice", "FRAME_CLASS is 1, and should be 2", "check")
    for name in ("FRAME_CLASS", "MIS_RESTART"):
        phone(f"#advice li:has-text('{name}') button").click()
        phone.confirm("Change it")
        phone.sees("#undoable", f"{name} was 1")
    assert (boat.firmware.parameters["FRAME_CLASS"], boat.firmware.mis_restart) == (2, False)
    phone.sees("#check-summary", r"^Ready\.", "checked")


def survey_on_two_batteries(phone, boat):
    boat.body.drain = 2.6
    phone("#check-start").click()
    phone.confirm("Start")
    phone.sees("#phase", "Surveying")
    phone.sees("#driven", r"[5-9]\d m|\d{3} m")
    phone.sees("#legend-title", r"Depth \(m\)", "surveying")
    for needed in ("#reading", "#battery", "#budget", "#error-end", "#edit-zones", "#menu", "[data-order=come_home]"):
        expect(phone(needed)).to_be_in_viewport(ratio=1)
    phone.sees("#phase", "Change battery", "battery")
    boat.body.battery_wh = 50.0
    boat.restart()
    phone.check_and_start()
    phone.sees("#phase", "Finished", "finished")


def survey_a_second_pond_in_feet(phone, boat):
    boat.restart(at=PONDS[1] - 20j)
    phone.sees("#phase", "Finished")
    phone.tap("New survey")
    phone("#survey-name").fill("Étang <b>2</b>")
    phone.sees("#screen-title", "New survey", "new")
    phone.tap("Choose the area")
    phone.sees("#phase", "Set up")
    phone.tap("Settings")
    phone("#set-units").select_option("ft")
    expect(phone("#set-margin")).to_have_value("16.404")
    phone.fill(minutes=3, speed=5, battery=50)
    phone.tap("Add a staff reading")
    phone("[aria-label='Level on the staff']").fill("4")
    phone.fill(datum=3)
    phone.sees("#screen-body", r"Depths count from \(ft\)", "staff")
    phone.tap("Save")
    phone.sees("#reading", r"18\.3\d ft")  # 5.8 m and the draft, less the foot above the datum
    expect(phone(".vehicle")).to_be_in_viewport(timeout=PATIENCE_MS)  # until its first fix, the map shows the world
    phone.tap("Draw the area")
    phone.tap_map(0.38, 0.38)
    phone.tap_map(0.62, 0.38)
    phone.tap_map(0.62, 0.58)
    phone.sees("#drawing", "So far")
    phone.tab.reload()
    phone.sees("#drawing", r"So far \d\.\d+ acres", "drawing")
    phone.tap("Cancel", "Drive a lap round the area")
    phone.sees("#lap", "So far 0 ft")
    boat.drive_lap(PONDS[1], 35)
    phone.tap("Close the lap", "Preview the plan")
    phone.sees("#phase", "Preview")
    phone.tap("Menu")
    phone.sees("#screen-title", "Menu", "menu")
    phone.tap("Plan ahead")
    phone.tap_map(0.5, 0.7)
    phone.sees("#ahead", r"Takes\d+ minBattery\d+ %Reaches100 %", "ahead")
    phone.tap("Done")
    phone.check_and_start()
    phone.sees("#legend-title", r"Depth \(ft\)", "feet")
    phone.sees("#phase", "Finished")


@pytest.mark.long
def test_a_whole_season_from_a_phone(phone, boat):
    set_up(phone)
    take_the_outline_from_a_lap(phone, boat)
    put_the_parameters_right(phone, boat)
    survey_on_two_batteries(phone, boat)
    survey_a_second_pond_in_feet(phone, boat)

    boat.restart()
    expect(phone("#stale")).to_be_hidden(timeout=PATIENCE_MS)
    phone.tap("Menu", "Surveys")
    phone.sees("#screen-body", "free on the boat.*Étang <b>2</b>.*Mill Pond", "library")
    phone(".card:has-text('Mill Pond')").click()
    phone.sees("#screen-title", "Mill Pond", "survey")
    phone("a:has-text('Download the results')").click()
    phone.sees("#files", "report.html", "results")
    with phone.tab.expect_download() as download:
        phone("#files a:has-text('report.html')").click()
    assert re.fullmatch(r"Mill-Pond-20\d\d-\d\d-\d\d-report\.html", download.value.suggested_filename)
    report = Path(download.value.path()).read_text()
    assert "Mill Pond" in report and "draft 0.33 ft" in report

    profile = (boat.folder / "profile.toml").read_text()
    tables = tomllib.loads(profile)
    assert (tables["vehicle"]["speed_mps"], tables["area"]["margin_m"]) == (1.524, 5.0)
    assert "# keep this far from every edge" in profile
    until(lambda: abs(boat.body.position - (PONDS[1] - 28j)) < 10, "for the boat at its second launch")
