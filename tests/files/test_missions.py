import json
import socket

import numpy as np
import pytest
import shapely
from mavsdk import ComponentType, Configuration, Mavsdk
from mavsdk.plugins.mission_raw import MissionRaw
from pymavlink import mavwp

from agent.files.areas import read_area
from agent.geo import length
from hardware.mav import mav


@pytest.fixture
def lake(pond, tmp_path):
    """The outline in metres, with an island, and its file."""
    water = (
        shapely.Point(pond.centre)
        .buffer(100, quad_segs=4)
        .difference(shapely.Point(pond.centre).buffer(20, quad_segs=1))
    )
    (tmp_path / "lake.geojson").write_text(shapely.to_geojson(pond.frame.unproject(water)))
    return water, tmp_path / "lake.geojson"


@pytest.fixture(scope="module")
def importer():
    """MAVSDK imports a plan only for a vehicle that it has heard, so one says hello on loopback."""
    with socket.socket(type=socket.SOCK_DGRAM) as vehicle:
        vehicle.bind(("127.0.0.1", 0))
        vehicle.settimeout(20)
        sdk = Mavsdk(Configuration.create_with_component_type(ComponentType.GROUND_STATION))
        sdk.add_any_connection(f"udpout://127.0.0.1:{vehicle.getsockname()[1]}")
        link = mav.MAVLink(None, 1, 1)
        hello = link.heartbeat_encode(mav.MAV_TYPE_QUADROTOR, mav.MAV_AUTOPILOT_PX4, 0, 0, 3).pack(link)
        vehicle.sendto(hello, vehicle.recvfrom(500)[1])
        yield MissionRaw(sdk.first_autopilot(20))
        sdk.destroy()


def track_of(path, pond):
    return pond.frame.project(shapely.from_geojson(path.read_text()).geoms[0])


@pytest.mark.parametrize(("vehicle", "autopilot", "last"), [("boat", "ardupilot", 17), ("copter", "px4", 21)])
def test_ground_stations_load_the_same_safe_mission(leadline, pond, lake, importer, tmp_path, vehicle, autopilot, last):
    water, area = lake
    home = pond.frame.to_latlon(pond.centre - (0, 90))
    outputs = [word for suffix in ("plan", "waypoints", "geojson") for word in ("-o", tmp_path / f"m.{suffix}")]
    options = ["--planner", "lawnmower", "--option", "heading_deg=90", "--vehicle", vehicle, "--autopilot", autopilot]
    figures = leadline("plan", area, "--budget-m", 1200, "--start", "{},{}".format(*home), *options, *outputs)

    track = track_of(tmp_path / "m.geojson", pond)
    assert (
        1100 < track.length <= 1200.01
        and track.is_closed
        and figures["track_m"] == pytest.approx(track.length, abs=0.1)
    )
    assert water.contains(track) and water.boundary.distance(track) >= 4.99

    loader = mavwp.MAVWPLoader()
    loader.load(str(tmp_path / "m.waypoints"))
    first, *loaded = [(item.command, item.x, item.y, item.z) for item in loader.wpoints]
    imported = importer.import_qgroundcontrol_mission(str(tmp_path / "m.plan"))
    items = [(item.command, item.x / 1e7, item.y / 1e7, item.z) for item in imported.mission_items]
    np.testing.assert_allclose(items, loaded, rtol=0, atol=2e-7)
    np.testing.assert_allclose([first[1:3], loaded[-1][1:3]], [home, home], rtol=0, atol=1e-7)
    assert loaded[-1][0] == last and (loaded[0][0] == 22) == (vehicle == "copter")
    corners = np.array([first[1:3], *(item[1:3] for item in loaded if item[0] == 16)])
    assert length(pond.frame.to_xy(*corners.T)) == pytest.approx(track.length, abs=0.1)
    assert len(imported.geofence_items) == 16 + 4
    assert read_area(tmp_path / "m.plan").area_m2 == pytest.approx(figures["area_m2"], rel=1e-4)


def test_a_keep_out_zone_is_kept_out_of(leadline, pond, lake, tmp_path):
    zone = shapely.box(*(pond.centre + 30), *(pond.centre + 60))
    (tmp_path / "zone.geojson").write_text(shapely.to_geojson(pond.frame.unproject(zone)))
    figures = leadline(
        "plan", lake[1], "--budget-m", 900, "--keep-out", tmp_path / "zone.geojson", "-o", tmp_path / "m.geojson"
    )
    assert track_of(tmp_path / "m.geojson", pond).distance(zone) >= 4.99
    assert figures["track_m"] > 800 and any("--start" in note for note in figures["notes"])


def test_a_survey_of_a_volume_carries_its_heights(leadline, lake, tmp_path):
    options = ["--vehicle", "copter", "--altitude-m", "10,60", "-o", tmp_path / "m.plan"]
    leadline("plan", lake[1], "--budget-m", 1500, "--planner", "msas", *options)
    items = json.loads((tmp_path / "m.plan").read_text())["mission"]["items"]
    heights = [item["params"][6] for item in items if item["command"] == 16]
    assert 10 <= min(heights) < max(heights) - 20 and max(heights) <= 60


def test_a_mission_too_long_for_the_autopilot_is_said_to_be(leadline, lake, tmp_path):
    options = ["--planner", "lawnmower", "--option", "heading_deg=0", "-o", tmp_path / "m.waypoints"]
    figures = leadline("plan", lake[1], "--budget-m", 30_000, *options)
    assert figures["items"] > 300 and not figures["fits_autopilot"] and "capacity" in figures["notes"][-1]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--budget-m", "nan"], "--budget-m nan"),
        (["--budget-m", 5], "too small"),
        (["--start", "8.536,47.402"], "outside the area"),
        (["--margin-m", 200], "lower the margin"),
        (["--planner", "lawnmover"], "did you mean 'lawnmower'"),
        (["--altitude-m", 20], "--vehicle copter"),
        (["-o", "m.gpx"], ".plan, .waypoints, .geojson"),
    ],
)
def test_a_bad_request_writes_nothing(leadline, lake, tmp_path, words, message):
    assert message in leadline("plan", lake[1], "--budget-m", 900, "-o", tmp_path / "m.plan", *words, status=2)
    assert not (tmp_path / "m.plan").exists()


def test_the_area_is_never_overwritten(leadline, lake):
    assert "overwrite" in leadline("plan", lake[1], "--budget-m", 900, "-o", lake[1], status=2)
