"""Small files that each show a fault that a real file once met, with their right results."""

import json
import shlex

import numpy as np
import pytest
import rasterio

from agent.files.soundings import read_soundings
from agent.profile import load_profile
from agent.profile.loading import MOST_BYTES
from agent.survey.ingest.levels import Gauge

REFUSED = {"sonde_summary_rows_no_gps.csv": 2}
TIDE_TABLE = 19  # it and the last two, on limits, have tests of their own


@pytest.fixture
def reported(shared):
    return shared / "reported"


@pytest.mark.parametrize("number", [number for number in range(24) if number != TIDE_TABLE])
def test_a_reported_case_gives_its_right_result(reported, leadline, tmp_path, number):
    case = json.loads((reported / "cases.json").read_text())[number]
    _, command, *words = (word for word in shlex.split(case["command"]) if word != "--json")
    right, status = case["right"], REFUSED.get(words[0], 0)
    words = [tmp_path / word if word.startswith("out.") else word for word in words]
    words = [reported / word if (reported / word).is_file() else word for word in words]
    figures = leadline(command, *words, status=status)
    said = figures if status else " ".join(figures["notes"] + figures["warnings"])
    for key, value in right.items():
        if key.endswith("names"):
            assert [name for name in value if name not in said] == []
        elif key in ("min", "max") and command == "map":
            files = [word for word in words[:2] if not isinstance(word, str)]
            ends = [leadline("inspect", path)[key] for path in files]
            assert (min if key == "min" else max)(ends) == pytest.approx(value)
        elif key == "min_max_one_of":
            assert [figures["min"], figures["max"]] in value
        elif key == "depth_at_shore_cell_at_most":
            with rasterio.open(words[-1]) as grid:
                assert next(grid.sample([(640200, 5150000.5)]))[0] <= value or "not borne out" in said
        elif key.endswith(("_at_most", "_at_least")):
            found = figures[key.rpartition("_at_")[0]]
            assert found <= value if key.endswith("most") else found >= value
        elif key not in ("picture", "area_tolerance"):
            tolerance = {"rel": 2e-3} if key == "area_m2" else {"abs": 2e-5 if "itude" in key else 1e-3}
            assert figures[key] == pytest.approx(value, **tolerance)


@pytest.mark.parametrize("stated", [True, False])
def test_a_tide_table_with_weekdays_and_a_title_that_names_its_unit_and_zone(reported, stated):
    settings = load_profile(reported / "tide_table_weekday.toml").water_level
    gauge = Gauge.read(settings if stated else settings.model_copy(update={"unit": None, "timezone": None}))
    np.testing.assert_allclose(gauge.levels_m, 0.3048 * np.array([1, 2, 3, 4, 3.5, 2.5]))
    assert gauge.times_s[0] == np.datetime64("2026-05-28T09:00", "s").astype(int)


def test_the_manual_states_the_profiles_real_limit(request):
    assert f"| A profile | {MOST_BYTES / 2**20:g} MiB |" in (request.config.rootpath / "docs/files.md").read_text()


@pytest.mark.parametrize("name", ["garmin_depth.gpx", "depth_points.geojson", "depth_points.shp", "depth_points.dbf"])
def test_points_lie_where_the_plain_table_puts_them(reported, name):
    series, plain = read_soundings(reported / name), read_soundings(reported / "plain.csv")
    np.testing.assert_allclose(series.position, plain.position, rtol=0, atol=1e-7)
    np.testing.assert_allclose(series.values, plain.values)
