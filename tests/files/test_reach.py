import io

import numpy as np
import pytest
import shapely
from PIL import Image

from agent.geo import Area
from agent.planners import Vehicle
from agent.route.guard import Guard
from agent.route.reach import reach_warning


def test_reach_is_reckoned_round_the_land():
    horseshoe = Area(shapely.box(0, 0, 500, 110).difference(shapely.box(-1, 50, 450, 60)))
    guard = Guard(horseshoe, np.array([5.0, 25]), Vehicle())
    assert int(reach_warning(guard, 1000).partition("%")[0]) == pytest.approx(46, abs=6)
    assert reach_warning(guard, 1850) == ""


def test_water_far_from_every_reading_is_grey_and_said_to_be_a_guess(pond, leadline, tmp_path):
    _, xy, depths = pond.drive()
    (tmp_path / "pond.geojson").write_text(shapely.to_geojson(pond.frame.unproject(pond.outline)))
    found = {}
    for name, rows in (("whole", slice(None)), ("west", xy[:, 0] < pond.centre[0])):
        table = np.c_[pond.frame.to_latlon(xy), depths][rows]
        np.savetxt(tmp_path / "pings.csv", table, "%.8f", ",", header="lat,lon,depth", comments="")
        words = "--area", tmp_path / "pond.geojson", "--estimator", "idw", "--cell-m", 4, "-o", tmp_path / "map.png"
        warnings = leadline("map", tmp_path / "pings.csv", *words)["warnings"]
        pixels = np.array(Image.open(io.BytesIO((tmp_path / "map.png").read_bytes())).convert("RGB"), int)
        found[name] = warnings, np.mean((np.ptp(pixels, axis=2) < 25) & (abs(pixels[..., 1] - 180) < 25))
    assert found["whole"][0] == []
    assert int(found["west"][0][0].partition("% of the area was not surveyed")[0]) == pytest.approx(38, abs=6)
    assert found["west"][1] > found["whole"][1] + 0.1
