"""A multirotor surveys a volume: built in, and real ArduCopter if LEADLINE_ARDUCOPTER names it."""

import csv
from dataclasses import replace

import numpy as np
import pytest
import rasterio

from agent.errors import InputError
from agent.results.export import export_survey
from agent.results.mapping import map_file
from agent.runtime.status import Order
from agent.survey.mapping.snapshot import Snapshot
from agent.web.last_map import build_snapshot
from sitl.field import Field
from sitl.plume import generated_plume
from sitl.scene import Scene
from tests.system.bench import survey
from tests.system.test_real_ardupilot import program

MEADOW = Field.of(np.zeros((20, 20)), 5)


def flight(out, *faults, budget_m=900, planner="hilbert", ground=MEADOW, **options):
    scene = replace(Scene.of(generated_plume((10, 30), 1, ground)), budget_m=budget_m)
    run = survey(out, *faults, scene=scene, planner=planner, **{"vehicle": "copter", "sensors": ("gas",)} | options)
    run.heights_m = np.loadtxt(out / "track.csv", delimiter=",", skiprows=1)[:, 2]
    assert run.heights_m[-1] < 0.3 and run["home_m"] < 2 and not run.said("No progress")
    return run


def test_it_is_flown_mapped_and_exported_level_by_level(tmp_path):
    run, folder = flight(tmp_path, tables={"vehicle": {"level_step_m": 5}}), tmp_path / "survey"
    assert run.used_its_budget and run["inside_95"] >= 0.88 and run["rmse"] < 0.6 * run.setup.scene.field.truth.std()
    assert run["readings_mapped"] > 0.8 * run["readings_stored"]
    assert np.std(run.mapped[:, 3] - run.setup.scene.field.value(run.mapped[:, :3])) < 0.15
    live = Snapshot.load(folder)
    build_snapshot(folder)
    np.testing.assert_allclose(
        Snapshot.load(folder).at(24).layers["methane"], live.levels[25].layers["methane"], atol=0.3
    )
    files = {path.name: path for path in export_survey(folder, tmp_path / "again", wanted={"units": "ft"}, cell_m=5)}
    with rasterio.open(files["methane.tif"]) as bands, rasterio.open(files["methane-sd.tif"]) as sd:
        assert (
            bands.descriptions[::4] == ("methane at 32.81 ft", "methane at 98.43 ft") and sd.count == bands.count == 5
        )
    assert len(list(csv.DictReader(files["methane-cleaned.csv"].open()))) == run["readings_mapped"]
    assert "65.62 ft" in files["report.html"].read_text()
    with pytest.raises(InputError, match="of a volume"):
        map_file(folder)


@pytest.mark.long
@pytest.mark.parametrize(
    ("planner", "faults", "options"),
    [
        ("msas", (), {"budget_m": 2200}),
        ("albatros", ("kill",), {"budget_m": 1500}),
        ("hilbert", ("pilot", "lossy-link"), {"budget_m": 1500}),
        ("maximin", (), {"autopilot": "px4"}),
        ("hilbert", (), {"dwell_s": 5.0, "budget_m": 1500}),
    ],
)
def test_it_keeps_its_promises(tmp_path, planner, faults, options):
    run = flight(tmp_path, *faults, planner=planner, **options)
    assert np.ptp(run.mapped[:, 2]) > 8 and run["missions_uploaded"] > 2 * (planner == "msas")
    assert np.std(run.mapped[:, 3] - run.setup.scene.field.value(run.mapped[:, :3])) < 0.2


@pytest.mark.long
def test_climbs_come_out_of_a_limit_in_time(tmp_path):
    run = flight(tmp_path, budget_m=5000, tables={"budget": {"distance_m": None, "minutes": 6}})
    aloft_s = np.ptp(run.track[-len(run.heights_m) + 1 :, 0][run.heights_m[1:] > 0.1])
    assert 0.75 * 360 < aloft_s <= 360


@pytest.mark.long
def test_a_pause_holds_its_height_and_the_way_home_keeps_to_the_volume(tmp_path):
    paused = []

    def each_step(rig):
        if paused or (rig.driven_m > 250 and rig.truth.height_m > 22):
            paused.append((rig.now, rig.truth.height_m))
            if len(paused) == 1 or paused[-2][0] <= paused[0][0] + 30 < rig.now:
                rig.daemon.order(Order.PAUSE if len(paused) == 1 else Order.COME_HOME)

    run = flight(tmp_path, each_step=each_step, judged=False)
    assert min(height for time_s, height in paused if time_s < paused[0][0] + 30) > 18
    assert run["track_m"] < 500 and run["outside_m"] == 0


@pytest.mark.parametrize("planner", ["hilbert", "albatros", "maximin", "msas"])
def test_on_real_arducopter(tmp_path, planner):
    run = flight(tmp_path, planner=planner, budget_m=2200, binary=program("LEADLINE_ARDUCOPTER"), virtual=False)
    assert run.used_its_budget and run["inside_95"] >= 0.88


@pytest.mark.parametrize(
    ("options", "why"),
    [
        ({"vehicle": "boat"}, "needs a multirotor"),
        ({"planner": "adaptive"}, "keeps to one height"),
        ({"estimator": "idw"}, "takes no heights"),
        ({"sensors": ("ping",)}, "a sensor of depth"),
        ({"tables": {"vehicle": {"altitude_range_m": [30, 10]}}}, "lowest, highest"),
        ({"tables": {"vehicle": {"level_step_m": 0.1}}}, "too many levels"),
    ],
)
def test_what_does_not_go_with_a_volume_is_refused(tmp_path, options, why):
    with pytest.raises(InputError, match=why):
        flight(tmp_path, **options)
