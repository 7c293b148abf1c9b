"""The page in Chromium, over a made-up survey."""

import re
import threading
from contextlib import contextmanager
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pytest
import shapely
from shapely.geometry import mapping

from agent.geo import Area
from agent.results.kept_reach import KeptReach
from agent.route.reach import Trip
from agent.runtime.status import Order, Phase
from agent.survey.mapping.snapshot import Snapshot
from agent.survey.record.store import Event, Store
from tests.web.pond import CENTRE, FRAME, WATER, latlon
from tests.web.tabs import expect, tap_corners, upload

MARKUP = "<img src=x id=injected>"
TOO_SMALL_OR_CUT_OFF = """[...document.querySelectorAll("button, select")].filter((control) => {
    const box = control.getBoundingClientRect();
    return box.width && (box.height < 44 || box.width < 44 || box.left < 0 || box.right > screen.width);
}).map((control) => control.textContent)"""


@contextmanager
def other_site():
    """Another origin on loopback. Yields its address and the requests that it has had."""
    requests = []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            requests.append(f"{self.path} {self.headers}")
            self.send_response(200)
            self.send_header("Content-Type", "text/html")
            self.end_headers()

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}", requests
        finally:
            server.shutdown()


@pytest.mark.parametrize("size", ["phone", "desktop"])
def test_a_survey_under_way_is_shown_whole(survey, console, serve, visit, size):
    url = serve(survey, console).url
    tab = visit(url, size)
    figures = {"budget": "2.35 km", "battery": "64 %", "home-time": "2 min", "error-now": "±0.42 m"}
    for name, text in (figures | {"error-end": "±0.13 m", "words": "Surveying the pond.", "reading": "5.29 m"}).items():
        expect(tab.locator(f"#{name}")).to_have_text(text)
        expect(tab.locator(f"#{name}")).to_be_in_viewport()
    expect(tab.locator("#legend-title")).to_have_text("Depth (m)")
    expect(tab.locator(".leaflet-bands-pane path")).to_have_count(9)
    expect(tab.locator(".leaflet-flagged-pane path")).to_have_count(12)
    for part in (".vehicle", ".contour span", ".area", ".leaflet-track-pane path", ".leaflet-plan-pane path"):
        expect(tab.locator(part).first).to_be_in_viewport()
    expect(tab.locator(".leaflet-control-scale-line")).to_have_text(re.compile(r"\d+ m"))
    tab.select_option("#quantity", "temperature")
    expect(tab.locator("#legend-title")).to_have_text("Temperature (°C)")
    tab.click("#uncertainty")
    expect(tab.locator("#legend-title")).to_contain_text("uncertainty")

    console.change(phase=Phase.PILOT, orders=[Order.RESUME, Order.COME_HOME])
    tab.click("text=Hand back control")
    tab.get_by_role("button", name="No", exact=True).click()
    assert tab.evaluate(TOO_SMALL_OR_CUT_OFF) == []
    assert console.told == []
    tab.click("[data-order=resume]")
    with tab.expect_response("**/orders/resume"):
        tab.click("#yes")
    assert console.told == [(Order.RESUME,)]
    loaded = tab.evaluate("performance.getEntriesByType('resource').map((entry) => entry.name)")
    assert [name for name in loaded if not name.startswith(url)] == []


def test_alarms_and_a_lost_link_cannot_be_missed(survey, console, serve, visit):
    tab = visit(serve(survey, console).url)
    console.change(alarms={"sensor": "the sonar is silent"})
    expect(tab.locator("#alarms")).to_be_in_viewport(ratio=1)
    expect(tab).to_have_title(re.compile("^ALARM"))
    tab.click("#silence")
    expect(tab.locator("#alarm-list")).to_have_text("The sonar is silent.")
    console.change(vehicles=[replace(console.now.vehicles[0], link_up=False)])
    expect(tab.locator("#alarm-list")).to_contain_text("No link to boat")
    expect(tab.locator("#silence")).to_be_visible()

    # Wi-Fi at the edge of its range refuses nothing: requests just hang.
    held = []
    tab.route("**/api/state*", lambda route: held.append(route))
    expect(tab.locator("#stale")).to_be_in_viewport(ratio=1)
    expect(tab.locator("[data-order=pause]")).to_be_disabled()
    expect(tab.locator("[data-order=pause]")).to_be_in_viewport(ratio=1)
    tab.unroute_all()
    expect(tab.locator("#stale")).to_be_hidden()
    expect(tab.locator("[data-order=pause]")).to_be_enabled()


def test_names_stay_text(survey, console, serve, visit):
    with Store(survey) as store:
        store.write([Event(2, MARKUP, MARKUP, MARKUP, MARKUP)], {"name": MARKUP, "quantity": MARKUP})
    (survey / "results").mkdir()
    (survey / "results" / MARKUP).write_text("x")
    boat = console.now.vehicles[0]
    console.change(words=MARKUP, alarms={MARKUP: MARKUP}, vehicles=[replace(boat, name=MARKUP, mode=MARKUP), boat])
    with other_site() as (site, _):
        tab = visit(serve(survey, console, tile_url=site + "/{z}/{x}/{y}", tile_credit=MARKUP).url, "desktop")
        for name in ("name", "words", "alarms", "fleet", "files", "events", "quantity", "autopilot"):
            expect(tab.locator(f"#{name}")).to_contain_text(MARKUP)
        expect(tab.locator(".vehicle").first).to_have_text(MARKUP)
        expect(tab.locator(".leaflet-control-attribution")).to_have_text(MARKUP)
        expect(tab.locator("#injected")).to_have_count(0)


def test_another_site_can_neither_give_orders_nor_learn_the_token(survey, console, serve, visit, tmp_path):
    with other_site() as (site, requests):
        url = serve(survey, console, token_file=tmp_path / "token", tile_url=site + "/{z}/{x}/{y}").url
        base, token = url.split("?token=")
        tab = visit(base)
        tab.fill("[name=token]", token)
        with tab.expect_response(f"{site}/*/*/*"):
            tab.click("text=Open")
        assert requests
        assert not [line for request in requests for line in request.splitlines() if f"token={token}" in line]

        tab.goto(site)
        tab.evaluate(
            """(order) => Promise.allSettled([{ mode: "no-cors" }, { headers: { "X-Leadline": "1" } }].map(
                (how) => fetch(order, { method: "POST", credentials: "include", ...how })))""",
            f"{base}api/orders/pause",
        )
        assert console.told == []


def test_an_area_and_a_zone_are_drawn_to_scale(tmp_path, console, serve, visit):
    console.change(phase=Phase.NEEDS_AREA, orders=[])
    tab = visit(serve(tmp_path, console).url)
    expect(tab.locator(".vehicle")).to_be_in_viewport()
    tab.click("#draw-area")
    tap_corners(tab, [(0.1, 0.3), (0.8, 0.7), (0.8, 0.3), (0.1, 0.7)])
    tab.click("#done")
    tab.click("#apply")
    expect(tab.locator("#refusal")).to_contain_text("crosses itself")
    tab.click("#dismiss")

    tab.click("#draw-area")
    box, scale = tab.locator("#map").bounding_box(), tab.locator(".leaflet-control-scale-line")
    metres_per_px = float(scale.inner_text().removesuffix(" m")) / scale.bounding_box()["width"]
    tap_corners(tab, [(0.1, 0.3), (0.8, 0.3), (0.4, 0.1)])
    tab.click("#undo")
    tap_corners(tab, [(0.8, 0.7), (0.1, 0.7)])
    tab.click("#done")
    tab.click("#draw-zone")
    tap_corners(tab, [(0.2, 0.35), (0.4, 0.35), (0.2, 0.5)])
    tab.click("#done")
    tab.fill("#budget-input", "1500")
    with tab.expect_response("**/setup"):
        tab.click("#apply")
    (budget_m,), (outline, (zone,)) = console.told
    drawn_m2 = 0.7 * box["width"] * 0.4 * box["height"] * metres_per_px**2
    assert (budget_m, FRAME.project(outline).area) == (1500, pytest.approx(drawn_m2, rel=0.04))
    assert outline.contains(zone)
    console.change(phase=Phase.PREVIEW, orders=[Order.START])
    expect(tab.locator("[data-order=start]")).to_be_visible()


def test_one_of_a_files_areas_is_chosen(tmp_path, console, serve, visit):
    ponds = [shapely.Point(CENTRE[0] + east_m, CENTRE[1]).buffer(radius_m) for east_m, radius_m in ((0, 99), (300, 80))]
    (tmp_path / "ponds.geojson").write_text(shapely.to_geojson(FRAME.unproject(shapely.MultiPolygon(ponds))))
    console.change(phase=Phase.NEEDS_AREA, orders=[])
    tab = visit(serve(tmp_path, console).url)
    upload(tab, "#upload-area", tmp_path / "ponds.geojson")
    tab.fill("#part", "2")
    tab.press("#part", "Enter")
    expect(tab.locator("#area-note")).to_contain_text("2.0 ha")


def test_a_zone_is_removed_under_way_with_pause_in_reach(survey, console, serve, visit):
    zones = [shapely.Point(latlon(east_m, -50)[::-1]).buffer(3e-4, 2) for east_m in (-60, 60)]
    with Store(survey) as store:
        store.write(meta={"keep_out": [mapping(zone) for zone in zones]})
    tab = visit(serve(survey, console).url)
    tab.click("#edit-zones")
    expect(tab.locator("[data-order=pause]")).to_be_in_viewport()
    tab.locator(".leaflet-draft-pane .leaflet-interactive").first.click()
    tab.click("text=Remove this zone")
    with tab.expect_response("**/setup"):
        tab.click("#apply")
    [(outline, (kept,))] = console.told
    assert outline is None
    assert kept.equals_exact(zones[1], 1e-8)


@pytest.mark.parametrize("size", ["phone", "desktop"])
def test_a_fleet_takes_orders_as_a_whole_and_one_by_one(survey, console, serve, visit, size):
    boat = replace(console.now.vehicles[0], phase=Phase.SURVEYING, orders=console.now.orders)
    names = ["heron", "otter", "teal", "grebe", MARKUP[:12]]
    fleet = [replace(boat, name=name, home_latlon=latlon(30 * at, -120)) for at, name in enumerate(names)]
    fleet[1] = replace(fleet[1], phase=Phase.PILOT, orders=[Order.RESUME])
    console.change(vehicles=fleet)
    console.order_one = lambda vehicle, order: console._take(vehicle, order)
    tab = visit(serve(survey, console).url, size)
    expect(tab.locator(".vehicle span")).to_have_text(names)
    expect(tab.locator(".home-mark")).to_have_count(5)
    expect(tab.locator("#own-orders button")).to_have_text(["Pause", "Come home"])
    assert tab.evaluate(TOO_SMALL_OR_CUT_OFF) == []
    tab.click("#fleet >> text=otter")
    expect(tab.locator("#own-phase")).to_have_text("otter: Pilot in control")
    tab.click("text=Hand back control")
    expect(tab.locator("#question")).to_contain_text("otter only.")
    with tab.expect_response("**/api/orders/*"):
        tab.click("#yes")
    with tab.expect_response("**/api/orders/*"):
        tab.click("text=Pause all")
    assert console.told == [("otter", Order.RESUME), (Order.PAUSE,)]


def test_shallows_are_cleared_with_a_tap_and_a_yes(survey, console, serve, visit):
    shallows = FRAME.unproject(shapely.Point(CENTRE[0] + 60, CENTRE[1] + 40).buffer(35))
    with Store(survey) as store:
        store.write(meta={"shoals": [mapping(shallows)]})
    tab = visit(serve(survey, console).url)
    box = tab.locator("path.shoals").bounding_box()
    tab.mouse.click(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
    tab.click("text=Clear these shallows")
    assert console.told == []
    with tab.expect_response("**/shallows/clear?*"):
        tab.click("#yes")
    ((_, lat, lon),) = console.told
    assert shallows.contains(shapely.Point(lon, lat))


def test_water_out_of_reach_is_shaded_and_explained_until_the_budget_reaches_it(survey, console, serve, visit):
    pond, home = Area(WATER), CENTRE - (0, 150)

    def budget(metres):
        with Store(survey) as store:
            kept = KeptReach(store, FRAME, pond)
            kept.expect(pond, [Trip(home, home, metres)])
            kept.review(np.zeros((0, 2)))

    budget(300)
    tab = visit(serve(survey, console).url)
    # Two circles of one radius, each through the other's centre, share 39% of their area: 40% less the island.
    expect(tab.locator("#reach")).to_contain_text("60% of the water is out of reach")
    shade, water = (tab.locator(f"path.{kind}").bounding_box() for kind in ("out_of_reach", "area"))
    assert (shade["y"], shade["height"]) == pytest.approx((water["y"], 0.75 * water["height"]), abs=6)
    with Store(survey) as store:
        store.write(meta={"begun": True})
    expect(tab.locator("#reach")).to_have_text("Out of reach: 60% of the water")
    budget(650)
    expect(tab.locator("#reach")).to_be_hidden()
    expect(tab.locator("path.out_of_reach")).to_have_count(0)


def test_an_old_chart_is_uploaded_refused_and_removed(survey, console, serve, visit, tmp_path):
    (tmp_path / "1998.asc").write_text("ncols 2\nnrows 2\nxllcorner 8\nyllcorner 47\ncellsize 1\n1 2 3 4")
    (tmp_path / "scan.png").write_bytes(b"\x89PNG\r\n")
    tab = visit(serve(survey, console).url)
    tab.click("#edit-zones")
    upload(tab, "#upload-prior", tmp_path / "1998.asc")
    expect(tab.locator("#prior-note")).to_have_text("1998.asc", timeout=60_000)
    upload(tab, "#upload-prior", tmp_path / "scan.png")
    expect(tab.locator("body")).to_contain_text("a picture of a chart", timeout=60_000)
    assert [each.name for each in (survey / "old-chart").iterdir()] == ["1998.asc"]
    tab.click("#remove-prior")
    expect(tab.locator("#prior-note")).to_contain_text("if you have any")


def test_water_that_was_not_surveyed_is_hatched_and_has_no_labels(survey, console, serve, visit):
    maps = Snapshot.load(survey)
    cells = maps.grid.centres()
    replace(maps, sampled={"depth": cells[cells[:, 0] < CENTRE[0]]}).save(survey)
    tab = visit(serve(survey, console).url)
    expect(tab.locator("#coverage")).to_contain_text(re.compile(r"[345]\d% not surveyed"))
    hatched = tab.locator("path.unsurveyed").first
    assert hatched.get_attribute("fill") == "url(#hatching)"
    labels = [label.bounding_box()["x"] for label in tab.locator(".contour").all()]
    assert labels and max(labels) < hatched.bounding_box()["x"] + 20


def test_a_volume_shows_the_chosen_level_on_one_scale(survey, console, serve, visit):
    maps = Snapshot.load(survey)
    mean, sd = maps.layers["depth"]
    levels = {height: Snapshot(maps.grid, {"depth": (0 * mean + height / 10, sd)}) for height in (10.0, 20.0, 30.0)}
    Snapshot.of_levels(levels).save(survey)
    with Store(survey) as store:
        store.write(meta={"levels_m": list(levels)})
    tab = visit(serve(survey, console).url)
    expect(tab.locator("#height")).to_have_value("20")
    expect(tab.locator("#legend-bands")).to_have_text(re.compile("^1.*3$"))
    with tab.expect_response(re.compile("layer.*height_m=30")):
        tab.select_option("#height", label="At 30 m")
    tab.locator("#map").click()
    expect(tab.locator(".leaflet-popup")).to_contain_text("3.00")
    assert tab.evaluate(TOO_SMALL_OR_CUT_OFF) == []
