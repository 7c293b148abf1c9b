"""What only real processes, ports and files can show. The other surveys run on the virtual clock."""

import collections
import collections.abc
import json
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial

import numpy as np
import pytest

from agent.errors import InputError
from agent.survey import Store
from sitl.autopilot.streams import START_UTC_S
from tests.system.bench import rough_survey, small_scene

# With so long a limit, a planner that waits for a core is not taken to have hung.
survey = partial(rough_survey, virtual=False, planner="lawnmower", tables={"planner": {"time_limit_s": 120}})


def test_kill_9_loses_at_most_a_second_and_an_unset_date_spoils_no_times(tmp_path):
    alive_s = []

    def note(rig):
        if rig.daemon.pid:
            alive_s.append(rig.now)

    run = survey(tmp_path, "clock", "kill", scene=small_scene(500), each_step=note)
    killed_s = alive_s[-1]
    assert run["readings_stored"] >= run["kill"]["stored"] > 500
    assert run["clock"]["at_s"] < killed_s - 10
    dated = [sample for sample in run.samples if sample.utc_s]
    assert np.ptp([sample.utc_s - sample.time_s for sample in dated]) < 0.01
    assert dated[-1].utc_s - START_UTC_S == pytest.approx(killed_s, abs=1.5)


def test_a_full_disk_sends_it_home_with_the_readings_held(tmp_path):
    run = survey(tmp_path, "disk-full", scene=small_scene(1500))
    assert run.said("The disk is full")
    assert run["track_m"] < 1400


@pytest.mark.long
def test_every_sensor_is_heard_through_its_serial_port_and_after_it_is_replugged(tmp_path):
    sensors = "ping", "nmea", "ezo", "modbus", "ascii"
    run = survey(tmp_path, "sensor-renamed", sensors=sensors, scene=small_scene(400, noise_sd=0.1))
    back_s = START_UTC_S + run["sensor-renamed"]["until_s"]
    assert {sample.sensor for sample in run.samples if not sample.flags and sample.utc_s > back_s} == set(sensors)


def test_dronekit_sees_the_mission_that_is_on_board_and_the_figures(tmp_path, monkeypatch):
    monkeypatch.setattr(collections, "MutableMapping", collections.abc.MutableMapping, raising=False)
    dronekit = pytest.importorskip("dronekit")
    seen, values, over = {}, {}, threading.Event()

    def note_value(vehicle, kind, message):
        values[message.name] = message.value

    def download(port):
        vehicle = dronekit.connect(f"tcp:127.0.0.1:{port}", wait_ready=False, _initialize=False, source_component=1)
        try:
            vehicle.add_message_listener("NAMED_VALUE_FLOAT", note_value)
            vehicle._handler.start()
            while not {"LL_LEFT_M", "LL_VALUE"} <= set(values) and not over.wait(0.05):
                pass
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
        try:
            run = survey(tmp_path, ground_port=0, each_step=ground_station, scene=small_scene(500))
        finally:
            over.set()
    waypoints = [item[1:] for item in seen["download"].result() if item[0] == 16]
    assert run["missions_uploaded"] == 1
    assert np.array(waypoints) == pytest.approx(np.array(run.plans[0][1:]), abs=1e-5)
    assert 100 < values["LL_LEFT_M"] < 480
    assert abs(run.mapped[:, 2] - values["LL_VALUE"]).min() < 1e-3


def has_left(folder):
    with suppress(InputError), Store(folder) as store:
        lat = [point.lat for _, point in store.track()]
        return bool(lat) and abs(lat[-1] - lat[0]) > 30 / 111_000
    return False


def test_sigterm_writes_the_results_in_mid_survey(tmp_path):
    options = ["--out", tmp_path, "--speedup", "20", "--budget-m", "1500", "--json"]
    with subprocess.Popen([sys.executable, "-m", "sitl", "run", *options], stdout=subprocess.PIPE) as process:
        while process.poll() is None and not has_left(tmp_path / "survey"):
            time.sleep(0.1)
        process.send_signal(signal.SIGTERM)
        figures = json.loads(process.stdout.read())
    assert figures["home_m"] > 10
    assert figures["readings_stored"] == figures["readings_sent"]
    assert {".tif", ".csv", ".png"} <= {path.suffix for path in (tmp_path / "survey" / "results").iterdir()}
