"""Real daemons and a real base, as processes on loopback."""

import json
import subprocess
import sys
from dataclasses import replace
from urllib.request import Request, urlopen

import pytest
import shapely

from agent.errors import InputError
from agent.profile.base import BaseProfile
from agent.profile.loading import load_as
from agent.survey import Store
from sitl.fleet import simulate_fleet
from sitl.harness import Setup
from sitl.harness.faults.script import until, wait


def ask(fleet, path, body=None):
    data = None if body is None else json.dumps(body).encode()
    with urlopen(Request(f"{fleet.base.page()}api/{path}", data, {"X-Leadline": "1"}), timeout=60) as page:
        return json.load(page)


@pytest.mark.long
def test_two_unlike_boats_make_one_map_through_a_partition_and_a_killed_base(scene, tmp_path):
    shown, zone = [], scene.field.frame.unproject(shapely.Point(400_120, 5_800_290).buffer(12, quad_segs=2))

    def look(fleet):
        if not shown and min(rig.driven_m for rig in fleet.rigs.values()) > 30:
            shown.append(ask(fleet, "state"))
            ask(fleet, "setup", {"keep_out": [[[(lat, lon) for lon, lat in zone.exterior.coords]]]})

    methods = {"planner": "lawnmower", "estimator": "idw", "faults": ("partition", "kill-base")}
    figures = simulate_fleet(Setup(replace(scene, budget_m=900.0), tmp_path, **methods), 2, unlike=True, each_step=look)
    assert figures["readings_stored"] == figures["readings_sent"] > 3000
    assert figures["readings_missing"] == figures["readings_twice"] == 0
    assert figures["faults"]["partition"]["lasted_s"] >= 300 and figures["faults"]["kill-base"]["lasted_s"] >= 120
    assert figures["outside_m"] == 0 and figures["home_m"] < 5 and figures["min_separation_m"] > 15
    assert figures["vehicles"]["boat-2"]["track_m"] < 0.8 * figures["vehicles"]["boat-1"]["track_m"]
    assert figures["rmse"] < scene.field.truth.std()
    assert [vehicle["name"] for vehicle in shown[0]["status"]["vehicles"]] == ["boat-1", "boat-2"]
    with Store(tmp_path / "base/survey") as store:
        assert {row.sensor for _, row in store.samples()} == {"ping", "nmea"}
    with Store(tmp_path / "boat-2/survey") as store:
        assert [shapely.geometry.shape(each).area / zone.area for each in store.meta("keep_out")] == [
            pytest.approx(1, 0.01)
        ]


@pytest.mark.long
def test_a_late_boat_gets_a_share_and_the_bases_orders_move_real_daemons(scene, tmp_path):
    def phases(fleet, *wanted):
        since_s = fleet.now
        while tuple(each["phase"] for each in ask(fleet, "state")["status"]["vehicles"]) != wanted:
            assert fleet.now - since_s < 90, wanted
            yield from wait(fleet, 3)

    def operate(fleet):
        yield from until(lambda: fleet.rigs["boat-2"].driven_m > 80)
        ask(fleet, "orders/pause", {})
        yield from phases(fleet, "paused", "paused")
        yield from wait(fleet, 15)
        held_m = fleet.driven_m
        yield from wait(fleet, 20)
        assert fleet.driven_m - held_m < 5
        ask(fleet, "orders/resume", {})
        yield from phases(fleet, "surveying", "surveying")
        ask(fleet, "orders/come_home?vehicle=boat-2", {})
        yield from phases(fleet, "surveying", "returning")
        done.append(True)

    scripts, done = {}, []
    setup = Setup(replace(scene, budget_m=700.0), tmp_path, planner="lawnmower", estimator="idw", faults=("late-join",))
    figures = simulate_fleet(setup, 2, each_step=lambda fleet: next(scripts.setdefault(0, operate(fleet)), None))
    assert done and figures["splits"] == 3 and figures["readings_missing"] == figures["outside_m"] == 0
    tracks_m = [each["track_m"] for each in figures["vehicles"].values()]
    assert tracks_m[0] > 600 and tracks_m[1] < 400 and figures["home_m"] < 5


def test_a_single_vehicle_never_imports_zenoh():
    code = "import sys, agent.daemon.service, agent.daemon.planning.worker; sys.exit('zenoh' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


BASE = '[survey]\nfolder = "s"\n[area]\nfile = "a"\n[fleet]\nvehicles = ["heron"]\nlisten = ["tcp/127.0.0.1:7447"]\n'


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (BASE + '[planner]\nname = "spiral"', "does not plan for a team"),
        (BASE + '[link]\naddress = "x"', "leadline run"),
        (BASE.replace('"heron"', '"heron", "heron"'), "heron twice"),
        (BASE.replace("heron", "Heron 1"), r"fleet.vehicles\[1\]"),
        (BASE.replace("127.0.0.1", "0.0.0.0"), "leadline keys"),
        (BASE + "seperation_m = 5", "did you mean 'separation_m'"),
    ],
)
def test_a_bases_profile_says_what_is_wrong_with_it(text, words, tmp_path):
    (tmp_path / "base.toml").write_text(text)
    with pytest.raises(InputError, match=words):
        load_as(BaseProfile, tmp_path / "base.toml")
