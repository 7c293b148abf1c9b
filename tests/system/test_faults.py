"""Each thing that goes wrong in the field. `survey` itself checks the area, the budget, home and the readings."""

import re
import subprocess
import sys

import numpy as np
import pytest
import shapely
from scipy.spatial import KDTree

from agent.survey import Flag, Store
from sitl.autopilot.streams import START_UTC_S
from tests.system.bench import NOISE_M, rough_survey, small_scene, survey

BOTH = pytest.mark.parametrize("autopilot", ["ardupilot", pytest.param("px4", marks=pytest.mark.long)])


@BOTH
def test_a_bad_link_that_dies_in_mid_upload(tmp_path, autopilot):
    run = rough_survey(tmp_path, "lossy-link", "link-dies-mid-upload", scene=small_scene(1000), autopilot=autopilot)
    outage = run["link-dies-mid-upload"]
    assert outage["mid_upload"]
    assert run["missions_uploaded"] > outage["missions_before"] > 0
    assert run.said("trying again")


@pytest.mark.long
def test_it_carries_on_after_an_outage_and_a_reboot(tmp_path):
    run = rough_survey(tmp_path, "link-outage", "reboot", scene=small_scene(1200))
    assert run.said("link to the autopilot is down") and run.said("has restarted") == 1
    assert run["missions_uploaded"] > run["reboot"]["missions_before"] > run["link-outage"]["missions_before"]
    assert run.used_its_budget
    assert not run.said("Sensor")


@pytest.mark.parametrize(
    ("autopilot", "vehicle"), [("ardupilot", "boat"), pytest.param("px4", "copter", marks=pytest.mark.long)]
)
def test_the_vehicle_comes_home_without_its_daemon(tmp_path, autopilot, vehicle):
    run = rough_survey(tmp_path, "kill", autopilot=autopilot, vehicle=vehicle)
    assert np.linalg.norm(run.between(run["kill"]["at_s"])[0] - run.setup.scene.start) > 20
    assert run["readings_stored"] >= run["kill"]["stored"] > 500


# After a swap it has to get out past its first outing, as on a second day.
@pytest.mark.parametrize(
    ("fault", "most_overlap"), [("kill-restart", 0.2), pytest.param("battery-swap", 0.3, marks=pytest.mark.long)]
)
@pytest.mark.long
def test_a_resumed_survey_goes_to_the_water_that_is_left(tmp_path, fault, most_overlap):
    run = survey(tmp_path, fault, scene=small_scene(1200))
    before, after = run.between(until_s=run[fault]["at_s"]), run.between(run[fault]["at_s"])
    after = after[np.linalg.norm(after - run.setup.scene.start, axis=1) > 30]
    assert np.mean(KDTree(before).query(after)[0] < 8) < most_overlap
    assert run.used_its_budget
    assert run.said("The survey has begun") == 1


@pytest.mark.long
@BOTH
def test_whoever_takes_over_is_left_alone(tmp_path, autopilot):
    faults = "pilot-mid-upload", "failsafe", "foreign-mission", "pilot"
    run = rough_survey(tmp_path, *faults, scene=small_scene(1400), autopilot=autopilot)
    assert [run[fault]["commands"] for fault in faults] == [0] * 4
    assert run["pilot-mid-upload"]["mid_upload"]
    assert run.said("In command again") == 4
    assert run.used_its_budget


@pytest.mark.long
@BOTH
def test_a_mission_that_runs_out_holds_station_in_a_current(tmp_path, autopilot):
    run = rough_survey(tmp_path, "run-out", autopilot=autopilot)
    assert run["run-out"]["drift_m"] < 5
    assert run["missions_uploaded"] > run["run-out"]["missions_before"]
    assert run["track_m"] > 700


@pytest.mark.long
def test_the_gap_that_a_failed_sensor_leaves_is_sounded_again(tmp_path):
    faults = "sensor-silent", "sensor-frozen", "sensor-garbage", "sensor-renamed"
    run = rough_survey(tmp_path, *faults, scene=small_scene(2000))
    gaps = [run[fault]["gap_xy"] for fault in faults]
    assert KDTree(run.mapped[:, :2]).query(gaps)[0].max() < 5
    assert all(run.said(words) for words in ("is silent", "is frozen", "sends garbage"))


def test_bad_sentences_and_zeros_are_no_depths_and_a_known_lag_is_undone(tmp_path):
    run = rough_survey(tmp_path, "bad-fields", "slipway-zeros", "sonar-lag", sensors=("nmea",))
    assert sum(bool(sample.flags & Flag.ZERO) for sample in run.samples) >= run["slipway-zeros"]["zeros"] > 10
    assert abs(run.misfit).max() < 6 * NOISE_M
    assert run.misfit.std() < 1.1 * NOISE_M


@pytest.mark.long
def test_the_report_finds_a_lag_that_was_not_set(tmp_path):
    run = survey(tmp_path, "sonar-lag-unset", scene=small_scene(2500), planner="hv")
    assert run.misfit.std() > 2 * NOISE_M
    subprocess.run([sys.executable, "-m", "agent", "export", tmp_path / "survey"], check=True, capture_output=True)
    report = (tmp_path / "survey" / "results" / "report.html").read_text()
    assert float(re.search(r"Estimated latency[^:]*: (\S+) s", report)[1]) == pytest.approx(0.8, abs=0.15)


def test_no_gps_spoils_neither_map_nor_times(tmp_path):
    run = rough_survey(tmp_path, "gps-lost")
    samples, lost = run.samples, run["gps-lost"]
    dated = [sample for sample in samples if sample.utc_s]
    assert np.ptp([sample.utc_s - sample.time_s for sample in dated]) < 0.01
    assert dated[-1].utc_s - START_UTC_S == pytest.approx(run.track[-1, 0], abs=1)
    blind = [sample for sample in dated if lost["at_s"] + 2.5 < sample.utc_s - START_UTC_S < lost["until_s"] - 1]
    assert len(blind) > 200
    assert all(sample.flags & Flag.NO_FIX and sample.lat is None for sample in blind)
    assert run.said("No GPS fix") == 1


@pytest.mark.long
def test_a_shoal_is_left_marked_and_kept_off(tmp_path):
    run = rough_survey(tmp_path, "shoal", scene=small_scene(1200), planner="lawnmower")
    shoal = run["shoal"]
    apart = np.linalg.norm(run.track[:, 1:] - shoal["xy"], axis=1) / shoal["radius_m"]
    entered = np.argmax(apart < 1)
    left = entered + np.argmax(apart[entered:] >= 1)
    way_in, way_out = run.track[entered], run.track[left]
    # The shoal is wider than what is marked of it, so the way round may touch a rim that nobody has sounded.
    assert apart[left:].min() > 0.8
    assert shoal["nearest_m"] > shoal["radius_m"] / 2
    assert np.linalg.norm(way_out[1:] - way_in[1:]) < 6
    assert way_out[0] - way_in[0] < 60
    with Store(tmp_path / "survey") as store:
        shallows = shapely.union_all([shapely.geometry.shape(each) for each in store.meta("shoals")])
    assert run.setup.scene.field.frame.project(shallows).distance(shapely.Point(shoal["xy"])) < 0.8 * shoal["radius_m"]


@pytest.mark.parametrize("vehicle", ["boat", pytest.param("copter", marks=pytest.mark.long)])
def test_a_thirsty_vehicle_is_home_with_its_reserve(tmp_path, vehicle):
    run = rough_survey(tmp_path, "consumption", scene=small_scene(1500), vehicle=vehicle)
    assert run["consumption"]["home_m"] > 150
    assert 20 <= run["battery_percent"] < 45


def test_being_pushed_out_or_stuck_raises_an_alarm(tmp_path):
    run = rough_survey(tmp_path, "pushed", "stuck", scene=small_scene(1000))
    assert run["outside_m"] > 0
    assert run.setup.scene.field.area.contains(run.between(run["pushed"]["until_s"])).all()
    assert run.said("outside the area") == run.said("No progress") == 1


def test_being_stuck_just_short_of_a_waypoint_raises_the_alarm_too(tmp_path):
    stuck_s = []

    def foul(rig):
        body, leg = rig.firmware.body, rig.firmware.runner.leg
        if not stuck_s and rig.driven_m > 100 and leg and 3 < abs(leg.end - body.position) < 4:
            stuck_s.append(rig.now)
        body.stuck = bool(stuck_s) and rig.now < stuck_s[0] + 50

    run = rough_survey(tmp_path, scene=small_scene(500), planner="lawnmower", each_step=foul)
    assert run.said("No progress") == 1


@pytest.mark.parametrize("fault", [pytest.param("planner-raises", marks=pytest.mark.long), "planner-hangs"])
def test_a_failed_planner_gives_way_to_plain_lines(tmp_path, fault):
    run = rough_survey(tmp_path, fault)
    assert run.said("or else to lawnmower lines")
    assert run.used_its_budget
