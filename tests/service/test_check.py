"""`leadline check`, against the built-in autopilot and the emulated sensors."""

import json
import re
import shutil

import pytest
import shapely

from agent.profile import load_profile
from agent.runtime.process import open_survey
from agent.setup.preflight import listening
from agent.survey.record.store import Sample
from hardware.items import WAYPOINT, MissionItem
from hardware.mav import mav
from sitl.sensors import EMULATORS
from tests.canal import reach_figures
from tests.service.bench import HOME, ISLAND, POND

KEY = bytes(range(32))
ENFORCED = {"FENCE_ENABLE": 1, "FENCE_TYPE": 4, "FENCE_RADIUS": 300, "FENCE_MARGIN": 2, "OA_TYPE": 0}


@pytest.fixture
def bench(make_bench):
    return make_bench()


@pytest.fixture
def check(leadline, monkeypatch):
    def run(bench):
        monkeypatch.setattr(listening, "time", bench)
        status, out, _ = leadline("check", bench.profile(), "--json", "--wait-s", 8)
        result = json.loads(out)
        checks = {each["name"]: each for each in result["checks"]}
        assert status == (not result["ok"]) == any(each["verdict"] == "fail" for each in checks.values())
        assert all(bool(each["mend"]) == (each["verdict"] in ("warn", "fail")) for each in checks.values())
        return {name: f"{each['verdict']}: {each['found']} | {each['mend']}" for name, each in checks.items()}

    return run


def troubles(checks):
    return {name: text.partition(":")[0] for name, text in checks.items() if not text.startswith("pass")}


@pytest.mark.parametrize("autopilot", ["ardupilot", "px4"])
@pytest.mark.parametrize("vehicle", ["boat", "copter"])
def test_a_sound_vehicle_passes_and_is_only_asked_questions(make_bench, check, autopilot, vehicle):
    bench = make_bench(autopilot=autopilot, vehicle=vehicle)
    firmware = bench.firmware
    firmware.runner.items.append(MissionItem(WAYPOINT, 52.001, 13.0))
    before = list(firmware.runner.items), firmware.mode, firmware.armed
    checks = check(bench)
    assert troubles(checks) == {}
    assert checks.keys() >= {"link", "gps", "sensor ping", "area", "fence", "rtl", "budget", "battery", "disk"}
    assert autopilot in checks["link"].lower() and "10 positions a second" in checks["link"]
    assert "52.000000, 13.000000" in checks["gps"] and "6.40 ha" in checks["area"]
    assert (firmware.runner.items, firmware.mode, firmware.armed) == before
    questions = {"HEARTBEAT", "TIMESYNC", "COMMAND_LONG", "PARAM_REQUEST_READ", "MISSION_REQUEST_LIST", "MISSION_ACK"}
    assert {message.get_type() for message in bench.heard} <= questions
    commands = {message.command for message in bench.heard if message.get_type() == "COMMAND_LONG"}
    assert commands == {mav.MAV_CMD_SET_MESSAGE_INTERVAL}
    assert not (bench.folder / "survey").exists()


def test_every_kind_of_sensor_shows_its_corrected_reading(make_bench, check):
    bench = make_bench(sensors=tuple(EMULATORS))
    bench.tables["sensors"][0]["draft_m"] = 0.25
    checks = check(bench)
    assert troubles(checks) == {}
    assert "depth 4.5 m; 10 a second" in checks["sensor ping"]
    assert "depth 4.25 m" in checks["sensor autopilot"] and "turbidity 4.25 NTU" in checks["sensor modbus"]


@pytest.mark.parametrize(
    ("sensor", "fault", "verdict", "words"),
    [
        ("ping", "silent", "fail", "is silent | check its power"),
        ("ping", "garbage", "fail", "baud"),
        ("ping", "frozen", "fail", "frozen"),
        ("ping", "zeros", "warn", "in the water"),
        ("nmea", "bad-fields", "fail", "gives no depth"),
        ("autopilot", "silent", "fail", "rangefinder"),
    ],
)
def test_a_faulty_sensor_is_named(make_bench, check, sensor, fault, verdict, words):
    bench = make_bench(sensors=(sensor, "ezo"))
    assert troubles(check(bench)) == {}
    bench.sensors[sensor].fault = fault
    checks = check(bench)
    assert troubles(checks) == {f"sensor {sensor}": verdict}
    assert words in checks[f"sensor {sensor}"]


def test_missing_ports_are_all_reported_at_once_with_no_wait(bench, check):
    bench.tables["link"]["address"] = str(bench.folder / "ttyACM9")
    bench.tables["sensors"][0]["port"] = str(bench.folder / "ttyUSB9")
    started_s = bench.monotonic()
    checks = check(bench)
    assert bench.monotonic() == started_s
    assert checks["link"].startswith("fail") and "ttyACM9" in checks["link"]
    assert checks["sensor ping"].startswith("fail") and "ttyUSB9" in checks["sensor ping"]
    assert checks["gps"].startswith("skip") and checks["area"].startswith("pass")


@pytest.mark.parametrize(
    ("trouble", "words"), [("mute", "no heartbeat"), ("deaf", "does not receive ours"), ("speaks_v1", "MAVLink 1")]
)
def test_a_bad_link_is_told_apart_and_the_sensor_is_still_tried(bench, check, trouble, words):
    setattr(bench, trouble, True)
    checks = check(bench)
    assert checks["link"].startswith("fail") and words in checks["link"]
    assert checks["sensor ping"].startswith("pass")


def test_another_vehicle_is_not_taken_for_ours(bench, check):
    bench.tables["link"]["system_id"] = 7
    assert "no heartbeat of system 7" in check(bench)["link"]


@pytest.mark.parametrize(
    ("theirs", "ours", "words"),
    [
        (KEY, KEY, "a second; signed"),
        (KEY, None, "set link.signing_key_file"),
        (KEY, bytes(32), "none is signed with our key"),
        (None, KEY, "none is signed with our key"),
    ],
    ids=["same", "ours missing", "different", "theirs missing"],
)
def test_signing(make_bench, check, theirs, ours, words):
    bench = make_bench(key=theirs)
    if ours:
        (bench.folder / "key").write_text(ours.hex())
        bench.tables["link"]["signing_key_file"] = "key"
    assert words in check(bench)["link"]


def test_no_fix_fails(bench, check):
    bench.firmware.senses.gps_fault = "zeros"
    checks = check(bench)
    assert troubles(checks) == {"gps": "fail", "fence": "skip", "rtl": "skip"}
    assert "open sky" in checks["gps"]


def test_rtk_depths_need_an_rtk_fix(bench, check):
    bench.tables["water_level"] = {"source": "rtk", "datum_m": 30}
    assert troubles(check(bench)) == {"gps": "fail"}


@pytest.mark.parametrize(
    ("outline", "verdict", "words"),
    [
        (shapely.box(500, 0, 700, 100), "fail", "home is 500 m outside the area"),
        (shapely.Polygon([(0, 0), (90, 90), (90, 0), (0, 90)]), "fail", "crosses itself"),
        (shapely.box(-4, -4, 4, 4), "fail", "lower the margin"),
        (POND | shapely.box(300, -0.5, 350, 0.5) | shapely.box(350, -100, 450, 100), "warn", "behind narrows"),
        (None, "warn", "draw it on the page"),
    ],
)
def test_a_bad_area(bench, check, outline, verdict, words):
    bench.tables["area"] = {"file": bench.draw("area", outline)} if outline else {}
    area = check(bench)["area"]
    assert area.startswith(verdict) and words in area


def test_a_basin_behind_a_neck_that_the_boat_can_pass_is_not_cut_off(bench, check):
    outline = POND | shapely.box(300, -3, 350, 3) | shapely.box(350, -100, 450, 100)
    bench.tables["area"] = {"file": bench.draw("area", outline)}
    area = check(bench)["area"]
    assert area.startswith("pass") and float(re.search(r"farthest water is (\d+) m", area)[1]) > 450


def test_the_area_can_be_the_fence(bench, check):
    bench.tables["area"] = {"fence": True}
    assert check(bench)["area"].startswith("fail: the autopilot holds no fence")
    bench.fence(POND, ISLAND)
    checks = check(bench)
    assert "6.16 ha, 1 island" in checks["area"] and troubles(checks) == {"rtl": "warn"}


@pytest.mark.parametrize(
    ("inclusion", "exclusion", "parameters", "words"),
    [
        (POND.buffer(30, join_style="mitre"), None, ENFORCED, "pass: the water to survey lies inside"),
        (shapely.box(-20, -100, 140, 100), None, ENFORCED, "warn: 50% of the water"),
        (None, ISLAND, ENFORCED, "warn: 4% of the water"),
        (POND, None, ENFORCED | {"FENCE_MARGIN": 9}, "raise area.margin_m to 10"),
        (POND, None, ENFORCED | {"FENCE_ENABLE": 0}, "warn: its fence is not enforced"),
        (None, None, ENFORCED | {"FENCE_TYPE": 6}, "raise FENCE_RADIUS to 320"),
        (None, None, ENFORCED | {"FENCE_TYPE": 6, "FENCE_ENABLE": 0}, "pass: the autopilot holds no fence |"),
        (shapely.Polygon([(0, 0), (90, 90), (90, 0), (0, 90)]), None, ENFORCED, "warn: its fence is not valid"),
    ],
)
def test_the_fence_is_compared_with_the_area(bench, check, inclusion, exclusion, parameters, words):
    bench.fence(inclusion, exclusion)
    bench.firmware.parameters |= parameters
    assert words in check(bench)["fence"]


@pytest.mark.parametrize(("action", "words"), [(2, "raise GF_MAX_VER_DIST"), (1, "set GF_ACTION")])
def test_the_fence_of_px4(make_bench, check, action, words):
    bench = make_bench(autopilot="px4", vehicle="copter")
    bench.fence(POND)
    bench.firmware.parameters |= {"GF_ACTION": action, "GF_MAX_HOR_DIST": 0.0, "GF_MAX_VER_DIST": 8.0}
    fence = check(bench)["fence"]
    assert words in fence and "GF_MAX_HOR_DIST" not in fence


def test_a_return_across_an_island_is_warned_of_unless_the_autopilot_steers_round(bench, check):
    bench.tables["area"]["file"] = bench.draw("area", POND - ISLAND)
    rtl = check(bench)["rtl"]
    # The island's shadow, seen from home, is 20,700 of the 53,500 square metres inside the margin.
    assert rtl.startswith("warn") and 35 <= int(rtl.split("from ")[1].split("%")[0]) <= 42
    bench.firmware.parameters |= ENFORCED | {"OA_TYPE": 2}
    bench.fence(POND)
    assert check(bench)["rtl"].startswith("warn")
    bench.fence(exclusion=ISLAND)
    assert troubles(check(bench)) == {}


def test_a_home_on_the_bank_is_no_reason_to_warn(bench, check):
    bench.tables["area"]["file"] = bench.draw("area", shapely.box(4, -100, 300, 100))
    assert troubles(check(bench)) == {}


def test_the_return_goes_to_the_launch_whatever_home_the_profile_names(bench, check):
    # The water is an L, all of it in sight from its bend and not from the end of an arm.
    zone = bench.draw("zone", shapely.box(20, 20, 400, 200))
    bench.tables["area"] |= {"keep_out": [zone]}
    assert "1 keep-out zone" in check(bench)["area"] and troubles(check(bench)) == {}
    bench.tables["area"]["home"] = list(HOME)
    bench.firmware.body.position = 80j
    assert troubles(check(bench)) == {"rtl": "warn"}


@pytest.mark.parametrize(
    ("budget", "words"),
    [
        ({"distance_m": 15}, "fail: a budget of 14 m is too small"),
        ({"minutes": 0.2}, "| raise budget.minutes"),
        ({"distance_m": 400}, "warn: about 394 m or 4 min, limited by the distance; "),
        ({"distance_m": 9000, "battery_wh": 50}, "limited by the battery"),
    ],
)
def test_the_budget(bench, check, budget, words):
    bench.tables["budget"] = budget
    assert words in check(bench)["budget"]


@pytest.mark.parametrize(
    ("budget", "whole_m", "mend"),
    [
        ({"distance_m": 1200}, 1200, "raise budget.distance_m"),
        ({"minutes": 10}, 10 * 60 * 2, "raise budget.minutes"),
        ({"distance_m": 9000, "energy_wh": 10, "cruise_w": 60}, 10 / 60 * 3600 * 2, "raise budget.energy_wh"),
        ({"distance_m": 9000, "battery_wh": 12.5, "cruise_w": 60}, 0.8 * 12.5 / 60 * 3600 * 2, "charge the battery"),
    ],
)
def test_any_kind_of_budget_is_told_how_much_of_a_canal_it_cannot_reach(bench, check, budget, whole_m, mend):
    bench.tables["area"]["file"] = bench.draw("canal", shapely.box(-5, -30, 2005, 30))
    bench.tables |= {"budget": budget, "vehicle": {"speed_mps": 2}}
    said = check(bench)["budget"]
    percent, needed_m, budget_m = reach_figures(said)
    assert said.startswith("warn") and mend in said
    assert 0.7 * whole_m < budget_m < whole_m and needed_m == pytest.approx(4000, rel=0.005)
    assert percent == pytest.approx(100 * (1 - budget_m / 2 / 2000), abs=1)


def test_a_flat_battery_fails(bench, check):
    bench.firmware.body.used_wh = 0.85 * bench.firmware.body.battery_wh
    checks = check(bench)
    assert troubles(checks) == {"battery": "fail", "budget": "fail"} and "charge" in checks["budget"]


def test_a_disk_that_is_too_small_or_no_folder(bench, check, monkeypatch):
    usage = shutil.disk_usage(bench.folder)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage._replace(free=22 * 2**20))
    assert check(bench)["disk"].startswith("fail: 22 MiB free")
    bench.tables["survey"]["folder"] = "area.geojson/survey"
    assert check(bench)["disk"].startswith("fail: cannot write")


def test_an_earlier_run_counts_and_a_running_one_is_left_alone(bench, check):
    with open_survey(load_profile(bench.profile())) as store:
        progress = {"spent": {"driven_m": 2000}}
        store.write([Sample(1, "ping", "depth", 3, 3, *HOME)] * 3, {"begun": True, "home": HOME, "progress": progress})
        assert troubles(check(bench)) == {"survey": "fail"} and not bench.heard
    checks = check(bench)
    assert "3 readings, which will be resumed" in checks["survey"] and "about 989 m" in checks["budget"]
    with open_survey(load_profile(bench.profile())) as store:
        store.write(meta={"finished": True})
    assert troubles(check(bench)) == {"survey": "warn"}


def test_the_table_for_people(bench, leadline, monkeypatch):
    monkeypatch.setattr(listening, "time", bench)
    bench.tables["area"]["file"] = "[bold]lake.kml"
    status, out, _ = leadline("check", bench.profile())
    assert status == 1 and out.startswith("PASS  link ") and out.endswith("Not ready.\n")
    assert "[bold]lake.kml: there is no such file\n" in out and "Fix: check the name and the folder" in out


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ({"planner": {"name": "lawnmover"}}, "did you mean 'lawnmower'"),
        ({"estimator": {"name": "idw", "options": {"powr": 2}}}, "did you mean 'power'"),
        ({"survey": {"folder": "survey", "earlier": ["may"]}}, "there is no survey here"),
    ],
)
def test_a_wrong_profile_is_refused_before_any_device_is_opened(bench, leadline, table, words):
    bench.tables |= table
    status, out, errors = leadline("check", bench.profile(), "--json")
    bench.sleep(0.1)
    assert (status, out, bench.heard) == (2, "", []) and words in errors and errors.count("\n") == 1


@pytest.mark.parametrize(
    ("parameters", "mend"),
    [
        ({"FS_ACTION": 4, "BATT_FS_LOW_ACT": 3}, "set FS_ACTION to 1, set BATT_FS_LOW_ACT to 1"),
        (ENFORCED | {"FENCE_ACTION": 5}, "set FENCE_ACTION to 2"),
        ({"MIS_RESTART": 1}, "set MIS_RESTART to 0"),
        ({"RNGFND1_MAX_CM": 700}, "set RNGFND1_MAX_CM to 5000"),
        ({"RNGFND1_MAX": 7.0}, "set RNGFND1_MAX to 50"),
    ],
)
def test_a_parameter_that_would_spoil_the_day_is_named(make_bench, check, parameters, mend):
    bench = make_bench(sensors=("autopilot",))
    bench.firmware.parameters |= parameters
    assert check(bench)["parameters"].endswith(f"| {mend}")


@pytest.mark.parametrize(
    ("autopilot", "name", "right"), [("ardupilot", "EK3_SRC1_POSZ", 3), ("px4", "EKF2_HGT_REF", 1)]
)
def test_rtk_wants_its_height_from_the_gps(make_bench, check, autopilot, name, right):
    bench = make_bench(autopilot=autopilot)
    bench.firmware.senses.fix_type, bench.tables["water_level"] = 6, {"source": "rtk", "datum_m": 30}
    bench.firmware.parameters[name] = {"ardupilot": 1, "px4": 0}[autopilot]  # the barometer
    assert f"set {name} to {right}" in check(bench)["parameters"]


@pytest.mark.parametrize(
    ("autopilot", "stem"), [("ardupilot", "GPS_POS1_"), ("ardupilot", "GPS1_POS_"), ("px4", "EKF2_GPS_POS_")]
)
def test_the_antennas_offset_is_read_under_each_of_its_names(make_bench, check, autopilot, stem):
    bench = make_bench(autopilot=autopilot)
    bench.firmware.parameters |= {f"{stem}X": 0.16, f"{stem}Y": 0.365, f"{stem}Z": -0.22}
    assert "(0.16, 0.365, -0.22) m" in check(bench)["gps"]


@pytest.mark.parametrize(
    ("more", "verdict"),
    [
        ({"AVOID_ENABLE": 3}, "fail"),
        ({"AVOID_ENABLE": 0}, "pass"),
        ({"AVOID_ENABLE": 3, "FENCE_MARGIN_XY": 0.5}, "pass"),
    ],
)
def test_a_launch_inside_the_fences_margin(bench, check, more, verdict):
    bench.tables["area"]["file"] = bench.draw("area", pond := shapely.box(-1, -100, 300, 100))
    bench.fence(pond)
    bench.firmware.parameters |= ENFORCED | more
    assert check(bench)["fence"].startswith(verdict)


def test_px4_would_reject_a_mission_beyond_a_fence_that_it_does_not_enforce(make_bench, check):
    bench = make_bench(autopilot="px4")
    bench.firmware.parameters |= {"GF_ACTION": 0, "GF_MAX_HOR_DIST": 100.0, "NAV_ACC_RAD": 2.0, "NAV_LOITER_RAD": 80.0}
    checks = check(bench)
    assert checks["fence"].startswith("fail") and "reject the mission" in checks["fence"]
    assert "set NAV_LOITER_RAD to 2" in checks["parameters"]
