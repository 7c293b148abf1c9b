import io

import numpy as np
import pytest
import shapely
from PIL import Image

from agent.cli import main
from agent.geo import Area
from agent.planners import Vehicle
from agent.route.guard import Guard
from agent.route.reach import Trip, reach_of, reach_warning
from tests.canal import reach_figures


def test_reach_is_reckoned_round_the_land():
    horseshoe = Area(shapely.box(0, 0, 500, 110).difference(shapely.box(-1, 50, 450, 60)))
    guard = Guard(horseshoe, np.array([5.0, 25]), Vehicle())
    assert int(reach_warning(guard, 1000).partition("%")[0]) == pytest.approx(46, abs=6)
    assert reach_warning(guard, 1850) == ""


def test_what_is_beyond_reach_lies_outside_an_ellipse_round_the_vehicle_and_its_home():
    sea = Area(shapely.box(-400, -400, 400, 400))
    beyond = reach_of(sea, [Trip(np.array([-150.0, 0]), np.array([150.0, 0]), 560, approaches_m=60)]).beyond
    ellipse = shapely.affinity.scale(shapely.Point(0, 0).buffer(1, quad_segs=64), 250, 200)
    assert beyond.symmetric_difference(sea.polygon - ellipse).area < 0.01 * ellipse.area


def test_water_is_in_reach_if_any_vehicle_can_get_there():
    canal, west, east = Area(shapely.box(0, 0, 1000, 20)), np.array([0.0, 10]), np.array([1000.0, 10])
    trips = [Trip(west, west, 400), Trip(west, west, 600), Trip(east, east, 200)]
    reach = reach_of(canal, trips)
    assert reach.beyond.bounds == pytest.approx((300, 0, 900, 20), abs=1)
    assert reach_figures(reach.warning) == pytest.approx((60, 1200, 600), abs=8)
    assert reach_of(canal, [*trips, Trip(east, east, 1410)]).beyond.is_empty
    assert reach_of(canal, [*trips, Trip(east, east, np.inf)]).beyond.is_empty


def test_plan_says_what_is_out_of_reach_from_a_launch_on_the_bank(pond, leadline, tmp_path, monkeypatch, capsys):
    canal = shapely.affinity.translate(shapely.box(0, -30, 2010, 30), *pond.centre)
    (tmp_path / "canal.geojson").write_text(shapely.to_geojson(pond.frame.unproject(canal)))
    start = "--start={},{}".format(*pond.frame.to_latlon(pond.centre - (35, 0)))
    words = ["plan", tmp_path / "canal.geojson", start, "--planner=lawnmower", "-o", tmp_path / "canal.plan"]
    [note] = [each for each in leadline(*words, "--budget-m", 1080)["notes"] if "out of reach" in each]
    # The margin begins 40 m from the launch, which leaves 500 m each way of the 2,000.
    assert reach_figures(note) == pytest.approx((75, 4080, 1080), rel=0.005)
    assert "out of reach" not in str(leadline(*words, "--budget-m", 4100))
    monkeypatch.setattr("sys.argv", ["leadline", *map(str, words), "--budget-m", "1080"])
    with pytest.raises(SystemExit):
        main()
    assert note in capsys.readouterr().out


def test_water_far_from_every_reading_is_hatched_and_said_to_be_a_guess(pond, leadline, tmp_path):
    _, xy, depths = pond.drive()
    (tmp_path / "pond.geojson").write_text(shapely.to_geojson(pond.frame.unproject(pond.outline)))
    found = {}
    for name, rows in (("whole", slice(None)), ("west", xy[:, 0] < pond.centre[0])):
        table = np.c_[pond.frame.to_latlon(xy), depths][rows]
        np.savetxt(tmp_path / "pings.csv", table, "%.8f", ",", header="lat,lon,depth", comments="")
        words = "--area", tmp_path / "pond.geojson", "--estimator", "idw", "--cell-m", 4, "-o", tmp_path / "map.png"
        warnings = leadline("map", tmp_path / "pings.csv", *words)["warnings"]
        pixels = np.array(Image.open(io.BytesIO((tmp_path / "map.png").read_bytes())).convert("RGB"), int)
        found[name] = warnings, np.mean((np.ptp(pixels, axis=2) < 45) & (abs(pixels[..., 1] - 130) < 25))
    assert found["whole"][0] == []
    assert int(found["west"][0][0].partition("% of the area was not surveyed")[0]) == pytest.approx(50, abs=5)
    assert found["west"][1] > found["whole"][1] + 0.02
