import base64
import shutil
import sqlite3
from contextlib import closing

import pytest
import shapely

from agent.season.comparing import compare
from agent.season.correcting import correct, needs_correcting
from agent.season.plan_ahead import plan_ahead
from agent.survey.record.store import Store
from tests.season.aboard import FIRST, basemap, page_of, write_profile
from tests.season.boat import until
from tests.web.pond import FRAME, WATER, latlon


@pytest.fixture
def owner(folder):
    with page_of(folder) as owner:
        yield owner


def listed(owner):
    return {each["id"]: each for each in owner.get("surveys")["surveys"]}


def values(owner):
    return {each["key"]: each["value"] for each in owner.get("settings")["settings"]}


def test_the_list_gives_each_survey_and_the_free_space(owner, folder):
    (folder / "surveys/torn").mkdir()
    (folder / "surveys/torn/survey.sqlite").write_text("not a database at all")
    first = listed(owner)[FIRST]
    assert (first["name"], first["date"], first["state"], first["is_open"]) == ("First", "2026-05-07", "finished", True)
    assert first["area_m2"] == pytest.approx(WATER.area, rel=0.01)
    assert listed(owner)["torn"]["state"] == "damaged"
    assert owner.get("surveys")["free_bytes"] == pytest.approx(shutil.disk_usage(folder).free, rel=0.2)


def test_each_survey_keeps_its_own_settings(owner):
    staff = [{"time": "2026-05-06T12:00:00Z", "level_m": 1.2}]
    owner.do("settings", shoreline=True, staff=staff, datum=1.0, speed=0.8)
    before = values(owner)
    owner.do("surveys", name="  ../Mill   Pond ")
    assert (owner.get("state")["name"], owner.get("state")["season"]["survey"]) == ("../Mill Pond", "002-mill-pond")
    assert values(owner) == before | {"shoreline": False, "staff": []}
    owner.do("settings", speed=2, draft=0.3, units="ft", minutes=None, battery=400, goal="extreme")
    second = values(owner)
    owner.do(f"surveys/{FIRST}/resume")
    assert values(owner) == before | {"battery": 400}
    owner.do("surveys/002-mill-pond/resume")
    assert values(owner) == second


def test_a_repeat_has_the_same_area_and_the_earlier_survey_as_its_chart(owner, folder):
    area = owner.get("shapes")["area"]
    owner.do(f"surveys/{FIRST}/repeat", name="Again")
    assert owner.get("shapes")["area"] == area and not owner.get("state")["begun"]
    assert owner.page.file.load().survey.prior == folder / "surveys" / FIRST
    assert "builds on this one" in owner.refusal(f"surveys/{FIRST}/delete", name="First")
    owner.do("surveys", name="Elsewhere")
    assert "no area" in owner.refusal("surveys/003-elsewhere/repeat", name="x")
    owner.do(f"surveys/{FIRST}/delete", name="First")
    owner.do("surveys/002-again/resume")
    assert owner.page.file.load().survey.prior is None


def test_deleting_needs_the_name_and_spares_the_open_survey(owner, folder):
    assert "is open" in owner.refusal(f"surveys/{FIRST}/delete", name="First")
    owner.do("surveys", name="Second")
    assert "nothing was deleted" in owner.refusal(f"surveys/{FIRST}/delete", name="Second")
    assert "no such survey" in owner.refusal("surveys/..%2F/delete", name="First")
    owner.do(f"surveys/{FIRST}/delete", name="First")
    assert list(listed(owner)) == ["002-second"] and not list(folder.glob(".deleted*"))


@pytest.mark.parametrize("name", ["", "   ", "x" * 81, "a\0b", 7])
def test_a_bad_name_makes_no_survey(owner, name):
    assert "name" in owner.refusal("surveys", name=name)
    assert list(listed(owner)) == [FIRST]


def test_another_survey_is_only_shown_and_its_downloads_have_its_name_and_date(owner, folder):
    owner.do("surveys", name="Second")
    owner.do(f"surveys/{FIRST}/rename", name='Lac "Bleu"\\ été')
    (folder / "surveys" / FIRST / "results").mkdir()
    (folder / "surveys" / FIRST / "results/report.html").write_text("report")
    for path, ending in (("results/report.html", "-report.html"), ("results.zip", ".zip")):
        disposition = owner.request("GET", f"/surveys/{FIRST}/{path}").getheader("Content-Disposition")
        assert disposition == f"attachment; filename*=UTF-8''Lac-Bleu-%C3%A9t%C3%A9-2026-05-07{ending}"
    refused = owner.request("POST", f"/surveys/{FIRST}/api/orders/start", headers={"X-Leadline": "1"})
    assert (refused.status, b"not running" in refused.body) == (400, True)


def test_the_contours_in_feet_are_round_in_feet(owner):
    assert owner.get("layer?quantity=depth")["levels"][-1] == 9
    assert owner.get("layer?quantity=depth&units=ft")["levels"][-2:] == [25, 30]


def test_a_new_draft_corrects_the_readings_even_after_a_power_cut(owner, folder):
    file = owner.page.file
    with Store(folder / "surveys" / FIRST) as store:
        store.write(meta={"profile": file.load().model_dump(mode="json")})
        assert not needs_correcting(file.load())
        owner.do("settings", draft=0.4)
        assert needs_correcting(file.load())
        store.write(meta={"profile": file.load().model_dump(mode="json")})  # as a daemon does at its start
        assert needs_correcting(file.load())
        correct(file.load())
        depths = [sample for _, sample in store.samples() if sample.quantity == "depth" and not sample.flags]
    assert depths and all(each.value == pytest.approx(each.raw + 0.4) for each in depths)
    assert not needs_correcting(file.load())


def test_a_comparison_finds_what_has_filled(folder):
    older = folder / "surveys" / FIRST
    newer = shutil.copytree(older, folder / "surveys/002-later")
    with closing(sqlite3.connect(newer / "survey.sqlite")) as database, database:
        database.execute("UPDATE readings SET value = value - 0.5 WHERE quantity = 'depth'")
    change = compare(newer, older)
    assert change["figures"]["filled_m3"] > 0.2 * WATER.area > 10 * change["figures"]["scoured_m3"]
    assert base64.b64decode(change["picture"].partition(",")[2]).startswith(b"\x89PNG")


@pytest.mark.parametrize(("minutes", "share"), [(30, (1.0, 1.0)), (5, (0.2, 0.8))])
def test_the_night_before_gives_the_plan_its_duration_its_battery_and_its_reach(owner, minutes, share):
    owner.do(f"surveys/{FIRST}/repeat", name="Tomorrow")
    owner.do("settings", minutes=minutes, battery=200)
    profile = owner.page.file.change({"survey.prior": None, "planner.name": "lawnmower"})
    plan = plan_ahead(profile, latlon(0, -140), flies=False)
    assert 0.8 * minutes < plan["seconds"] / 60 <= minutes
    assert plan["battery_percent"] == pytest.approx(100 * 60 * plan["seconds"] / 3600 / 200)
    assert share[0] <= plan["share_reached"] <= share[1]
    assert plan["path"][0] == plan["path"][-1] == pytest.approx(latlon(0, -140))
    assert WATER.covers(FRAME.project(shapely.LineString([each[::-1] for each in plan["path"]])))


def test_with_no_autopilot_an_area_is_taken_and_a_launch_far_from_it_is_refused(tmp_path):
    with page_of(write_profile(tmp_path), runs=True) as owner:
        until(lambda: owner.get("state")["status"]["phase"] == "needs_area")
        assert "GPS" in owner.refusal("lap/begin")
        owner.do("setup", outline=[[latlon(0, 0), latlon(100, 0), latlon(0, 100)]], keep_out=[])
        owner.do("plan", lat=latlon(0, -900)[0], lon=latlon(0, -900)[1])
        assert "900 m outside" in until(lambda: owner.get("plan")["error"])


def test_a_basemap_is_uploaded_and_a_bad_one_leaves_it_in_place(owner, folder):
    assert owner.post("basemap", basemap(folder / "good", b"\x89PNG good"))[0] == 200
    for bad, words in (
        (b"a picture", "as MBTiles"),
        (basemap(folder / "vector", b"\x1f\x8b"), "no raster"),
        (b"", "empty"),
    ):
        assert words in owner.post("basemap", bad)[1]["error"]
    assert owner.post("basemap", None, {"Content-Length": str(2**32)})[0] == 413
    assert owner.request("GET", "/tiles/1/1/0").body == b"\x89PNG good"
    assert owner.get("state")["basemap"]["bounds"] == [[0, 0], [pytest.approx(85.05113), 180]]
    assert len(list(folder.glob("*.mbtiles"))) == 1
    owner.do("basemap/remove")
    assert owner.get("state")["basemap"] is None and not list(folder.glob("*.mbtiles"))
