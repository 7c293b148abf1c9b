"""Surveys on a good day."""

import collections
import collections.abc
import json
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import rasterio
import shapely
from scipy.spatial import KDTree

from hardware.items import MissionItem
from sitl.harness.setup import DIP_M
from tests.system.bench import NOISE_M, small_scene, survey


@pytest.mark.long
def test_a_real_lake_from_the_command_line(shared, tmp_path):
    options = ["--field", shared / "fields" / "lake_long.asc", "--shoreline", "--budget-m", "2400", "--out", tmp_path]
    done = subprocess.run([sys.executable, "-m", "sitl", "run", *options, "--json"], capture_output=True, check=True)
    figures = json.loads(done.stdout)
    assert figures["outside_m"] == 0 and figures["home_m"] < 10
    assert 0.9 * 2400 <= figures["track_m"] <= 2400
    assert figures["missions_uploaded"] >= 5
    assert figures["stopped_s"] < 0.02 * figures["survey_s"]
    assert figures["readings_stored"] == figures["readings_sent"] > 10_000
    with rasterio.open(tmp_path / "survey" / "results" / "depth.tif") as raster:
        assert raster.count == 2


def test_it_starts_itself_inside_the_autopilots_fence_and_is_home_on_time(tmp_path):
    scene = small_scene(2000)
    fence = scene.field.area.polygon.intersection(shapely.Point(scene.start).buffer(130)).buffer(-4).simplify(3)

    def put_up_fence(rig):
        rig.operator.arms, corners = False, rig.frame.to_latlon(shapely.get_coordinates(fence.exterior)[:-1])
        rig.firmware.fence = [MissionItem(5001, lat, lon, params=(len(corners), 0, 0, 0)) for lat, lon in corners]

    tables = {
        "area": {"file": None, "fence": True, "shoreline": False},
        "budget": {"distance_m": None, "minutes": 6},
        "control": {"set_mode": True, "arm": True, "auto_start": True},
    }
    run = survey(tmp_path, scene=scene, tables=tables, each_step=lambda rig: rig.firmware.fence or put_up_fence(rig))
    assert 0.8 * 360 < run["survey_s"] < 360
    assert shapely.contains_xy(fence.buffer(1), run.track[:, 1:]).all()


@pytest.mark.long
def test_a_second_day_goes_where_the_first_did_not(tmp_path):
    first = survey(tmp_path / "first", scene=small_scene(700))
    earlier = {"survey": {"earlier": [str(tmp_path / "first" / "survey")]}}
    second = survey(tmp_path / "second", scene=small_scene(700), tables=earlier)
    away = second.track[np.linalg.norm(second.track[:, 1:] - second.setup.scene.start, axis=1) > 30, 1:]
    assert np.mean(KDTree(first.track[:, 1:]).query(away)[0] < 8) < 0.3
    assert second["rmse"] < 0.9 * first["rmse"]


def test_every_sensor_at_once_over_a_signed_link(tmp_path):
    sensors = "ping", "nmea", "ezo", "modbus", "ascii", "autopilot"
    run = survey(tmp_path, sensors=sensors, signing=True, planner="lawnmower", scene=small_scene(500, noise_sd=0.1))
    counts = collections.Counter(sample.sensor for sample in run.samples if not sample.flags)
    assert min(counts[name] for name in sensors) > 100
    maps = {path.stem for path in (tmp_path / "survey" / "results").glob("*.tif")}
    assert {"depth", "conductivity", "salinity", "temperature"} <= maps


@pytest.mark.parametrize("autopilot", ["ardupilot", pytest.param("px4", marks=pytest.mark.long)])
def test_a_drone_dips_its_probe_until_the_reading_settles(tmp_path, autopilot):
    heights = []
    options = {"vehicle": "copter", "autopilot": autopilot, "sensors": ("ezo",), "dwell_s": 15.0}
    run = survey(tmp_path, scene=small_scene(2500), each_step=lambda rig: heights.append(rig.truth.height_m), **options)
    heights = np.array(heights)
    away = np.linalg.norm(run.track[:, 1:] - run.setup.scene.start, axis=1) > 5
    dips = np.count_nonzero(np.diff((abs(heights - DIP_M) < 0.5) & away)) // 2
    assert dips >= 8
    speeds_mps = np.linalg.norm(np.diff(run.track[:, 1:], axis=0), axis=1) / np.diff(run.track[:, 0])
    assert speeds_mps[(away & (heights < DIP_M + 1))[1:]].max() < 1, "the probe was dragged"
    assert len(np.unique(run.mapped[:, :2] // 10, axis=0)) >= dips - 1
    assert abs(run.misfit).max() < 8 * NOISE_M
    assert heights[-1] == 0


def test_dronekit_sees_the_mission_that_is_on_board_and_the_figures(tmp_path, monkeypatch):
    monkeypatch.setattr(collections, "MutableMapping", collections.abc.MutableMapping, raising=False)
    dronekit = pytest.importorskip("dronekit")
    seen, values = {}, {}

    def note_value(vehicle, kind, message):
        values[message.name] = message.value

    def download(port):
        vehicle = dronekit.connect(f"tcp:127.0.0.1:{port}", wait_ready=False, _initialize=False, source_component=1)
        try:
            vehicle.add_message_listener("NAMED_VALUE_FLOAT", note_value)
            vehicle._handler.start()
            time.sleep(1)
            vehicle.commands.download()
            vehicle.commands.wait_ready(timeout=60)
            return [(item.command, item.x, item.y) for item in vehicle.commands]
        finally:
            vehicle.close()

    def ground_station(rig):
        if "download" not in seen and rig.driven_m > 20:
            rig.most_speedup, seen["download"] = 5.0, pool.submit(download, rig.ground.port)
        elif "download" in seen and seen["download"].done() and "plan" not in seen:
            rig.most_speedup, seen["plan"] = np.inf, True

    with ThreadPoolExecutor(1) as pool:
        run = survey(tmp_path, planner="lawnmower", ground_port=0, each_step=ground_station, scene=small_scene(500))
    waypoints = [item[1:] for item in seen["download"].result() if item[0] == 16]
    assert run["missions_uploaded"] == 1
    assert np.array(waypoints) == pytest.approx(np.array(run.plans[0][1:]), abs=1e-5)
    assert 100 < values["LL_LEFT_M"] < 480
    assert abs(run.mapped[:, 2] - values["LL_VALUE"]).min() < 1e-3


def test_sigterm_writes_the_results_in_mid_survey(tmp_path):
    options = ["--out", tmp_path, "--speedup", "20", "--json"]
    with subprocess.Popen([sys.executable, "-m", "sitl", "run", *options], stdout=subprocess.PIPE) as process:
        log = tmp_path / "daemon.log"
        while process.poll() is None and not (log.is_file() and log.read_text().count('"uploaded"') > 1):
            time.sleep(0.1)
        process.send_signal(signal.SIGTERM)
        figures = json.loads(process.stdout.read())
    assert figures["home_m"] > 10
    assert figures["readings_stored"] == figures["readings_sent"]
    assert {".tif", ".csv", ".png"} <= {path.suffix for path in (tmp_path / "survey" / "results").iterdir()}
