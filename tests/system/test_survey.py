"""Surveys on a good day."""

import collections
import json
import subprocess
import sys
from importlib import import_module

import numpy as np
import pytest
import rasterio
import shapely
from scipy.spatial import KDTree

from agent.files.ascii_grid import write_ascii_grid
from hardware.items import MissionItem
from sitl.harness.setup import DIP_M
from tests.system.bench import NOISE_M, rough_survey, small_scene, survey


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
    run = rough_survey(
        tmp_path, scene=scene, tables=tables, each_step=lambda rig: rig.firmware.fence or put_up_fence(rig)
    )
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
    run = rough_survey(
        tmp_path, sensors=sensors, signing=True, planner="lawnmower", scene=small_scene(500, noise_sd=0.1)
    )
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


def test_a_seed_fixes_the_run_which_needs_no_thread_socket_process_or_sleep(tmp_path, monkeypatch):
    def outcome():
        run = rough_survey(tmp_path, "lossy-link", scene=small_scene(250), judged=False)
        assert len(run.plans) > 1
        return run.track.tolist(), run.samples, run.events, run.plans

    import_module("matplotlib.font_manager")  # which runs a program the first time, to list the fonts
    for name in ("threading.Thread.start", "socket.socket", "subprocess.Popen", "time.sleep"):
        monkeypatch.setattr(name, lambda *_, name=name, **__: pytest.fail(f"{name} was called"))
    assert outcome() == outcome()


def test_an_old_chart_that_is_wrong_is_said_to_be_and_so_is_water_out_of_reach(tmp_path):
    scene = small_scene(500.0)
    write_ascii_grid(tmp_path / "old.asc", scene.field.grid, scene.field.on_grid(scene.field.truth[::-1]), None)
    run = rough_survey(tmp_path / "run", scene=scene, tables={"survey": {"prior": str(tmp_path / "old.asc")}})
    assert run.said("old.asc does not match the readings") == 1
    said = [event.message for event in run.events]
    assert next(at for at, words in enumerate(said) if "out of reach" in words) < said.index("The survey has begun")
