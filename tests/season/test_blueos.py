"""The real process against a stand-in for BlueOS. LEADLINE_PYTHON names another Python for it, such as a 32-bit one."""

import json
import signal

import pytest

from agent.survey.record.store import Store
from tests.season.aboard import Owner
from tests.season.boat import HOME, until
from tests.web.tabs import expect


class ThroughTheProxy(Owner):
    def __init__(self, blueos):
        super().__init__(blueos.url)
        self._prefix = blueos.prefix

    def request(self, method, path, body=None, headers=None):
        return super().request(method, self._prefix + path[1:], body, headers)


def test_a_short_survey_that_is_killed_under_way(boat, blueos):
    boat.firmware.parameters["FRAME_CLASS"] = 1
    owner = ThroughTheProxy(blueos)
    owner.set_password()
    owner.wait_for("needs_area")
    owner.do("settings", minutes=4, arm=True)
    until(lambda: owner.get("state")["status"]["vehicles"])
    corners = [boat.firmware.plane.latlon(corner) for corner in (-40 - 60j, 40 - 60j, 40, -40)]
    until(lambda: owner.post("setup", {"outline": [corners], "keep_out": []})[0] == 200)
    owner.wait_for("preview")

    assert "run the check first" in owner.refusal("orders/start")
    assert [(each["name"], each["right"]) for each in owner.check()["advice"]] == [("FRAME_CLASS", 2)]
    assert "has changed" in owner.refusal("parameters/FRAME_CLASS", value=3)
    assert "no new value" in owner.refusal("parameters/MIS_RESTART", value=1)
    owner.do("parameters/FRAME_CLASS", value=2)
    owner.do("orders/start")
    owner.wait_for("surveying")
    assert "disarm" in owner.refusal("parameters/FRAME_CLASS/undo")
    assert "bring it home" in owner.refusal("surveys", name="Too soon")
    owner.do("settings", draft=0.25)
    assert owner.get("state")["season"]["is_change_due"]

    readings = until(
        lambda: (state := owner.get("state"))["status"]["vehicles"][0]["driven_m"] > 60 and state["readings"]
    )
    boat.cut_power()
    boat.switch_on()
    assert owner.get("state")["readings"] >= readings
    owner.wait_for("finished")
    until(lambda: json.loads(owner.request("GET", "/api/layer?quantity=depth").body)["levels"])
    boat.do(lambda: boat.firmware.set_armed(False))
    until(lambda: owner.post("parameters/FRAME_CLASS/undo")[0] == 200)
    assert boat.firmware.parameters["FRAME_CLASS"] == 1 and owner.get("parameters") == {}
    boat.process.send_signal(signal.SIGTERM)
    assert boat.process.wait() == 0

    [survey] = (boat.folder / "surveys").iterdir()
    with Store(survey) as store:
        depths = [sample for _, sample in store.samples() if not sample.flags]
        assert not store.meta("needs_correcting")
    assert len(depths) > 1000 and all(each.value == pytest.approx(each.raw + 0.25, abs=0.02) for each in depths)
    assert depths[0].lat == pytest.approx(HOME[0], abs=0.001) and (survey / "results/depth.tif").is_file()


def test_cockpit_gets_a_map_with_no_orders_and_another_site_no_frame(blueos, browser):
    owner = ThroughTheProxy(blueos)
    owner.set_password("for the cockpit")
    [widget] = json.loads(owner.request("GET", blueos.entry["extras"]["cockpit"]).body)["widgets"]
    assert owner.request("GET", widget["iconUrl"]).status == 200
    owner.wait_for("needs_area")
    owner.do("settings")
    with browser.new_context() as context:
        tab, page = context.new_page(), blueos.url + blueos.prefix
        with tab.expect_console_message(lambda message: "frame-ancestors" in message.text, timeout=60_000):
            tab.goto(f"http://localhost:{blueos.port}/frame?{page}")
        # From the extension's own port, which is another origin.
        tab.goto(f"{blueos.url}/frame?http://127.0.0.1:{blueos.extension_port}{widget['iframeUrl']}")
        frame = tab.frame_locator("iframe")
        frame.locator("#password").fill("for the cockpit")
        frame.locator("#password").press("Enter")
        expect(frame.locator(".vehicle")).to_be_in_viewport()
        expect(frame.locator("#reading")).to_contain_text("4.7")
        expect(frame.locator("footer")).to_be_hidden()
        expect(frame.locator("#menu")).to_be_hidden()
