import json
import math
import os
import sqlite3
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from agent.errors import InputError
from agent.flags import Flag
from agent.geo import Grid
from agent.runtime.status import Phase
from agent.survey.record.store import Sample, Store, TrackPoint
from agent.web.bands import MOST_BANDS, bands, round_levels
from agent.web.history import MOST_FLAGGED, MOST_TRACK_POINTS, Flagged, Trail
from tests.web.pond import CENTRE, FRAME, RADIUS_M, WATER, depth, drive, latlon, save_maps


def in_metres(polygons):
    rings_of = [[FRAME.to_xy(*np.array(ring).T) for ring in rings] for rings in polygons]
    return shapely.MultiPolygon([(outer, holes) for outer, *holes in rings_of])


def test_contours_lie_where_the_field_puts_them(survey, serve):
    client = serve(survey)
    layer = client.get("layer?quantity=depth")
    assert layer["levels"] == list(range(10))
    for level, polygons in zip(layer["levels"], layer["shapes"], strict=False):
        true = WATER & shapely.Point(CENTRE).buffer(RADIUS_M * (1 - level / 9), 64)
        assert (in_metres(polygons) ^ true).area < 0.5 * true.length  # half a metre, on cells of 3 m
    assert len(layer["labels"]) >= 7
    for lat, lon, level in layer["labels"]:
        assert depth(FRAME.to_xy(lat, lon)) == pytest.approx(level, abs=0.1)
    assert client.get("layer?quantity=depth&uncertainty=true")["levels"][-1] == 0.4


def test_a_depth_is_negative_only_if_a_reading_was(survey, serve):
    save_maps(survey, deeper_m=-0.5)
    assert serve(survey).get("layer?quantity=depth")["levels"][0] == 0
    with Store(survey) as store:
        store.write([Sample(600, "sonar", "depth", 0.4, -0.2, *latlon(0, -140))])
    assert serve(survey).get("layer?quantity=depth")["levels"][0] == -1


def test_there_is_no_map_until_the_vehicle_leaves_its_launch(survey, serve, console):
    with closing(sqlite3.connect(survey / "survey.sqlite")) as database, database:
        database.execute("DELETE FROM track WHERE time_s > 2")
    client = serve(survey, console)
    assert client.get("state")["status"]["map_sd"] is None and not client.get("layer?quantity=depth")["levels"]
    with Store(survey) as store:
        store.write([TrackPoint(3, *latlon(30, 0))])
    assert client.get("state")["status"]["map_sd"] == 0.42 and client.get("layer?quantity=depth")["levels"]


def test_results_go_out_of_date_under_way_but_not_at_the_mooring(survey, serve, console):
    (survey / "results").mkdir()
    for name, written_s in (("samples.csv", 1000), ("report.html", 2000)):
        (survey / "results" / name).touch()
        os.utime(survey / "results" / name, (written_s, written_s))
    client = serve(survey, console)
    assert client.get("state")["results"]["outdated"]
    console.change(phase=Phase.FINISHED)
    assert not client.get("state")["results"]["outdated"]
    (survey / "results/samples.csv").touch()  # as at the end of another outing
    assert client.get("state")["results"]["outdated"]


def test_a_tap_reads_the_map(survey, serve):
    client = serve(survey)
    spot = client.get("spot?quantity=temperature&lat={}&lon={}".format(*latlon(100, -20)))
    assert spot == pytest.approx({"value": 19.5, "sd": 0.5}, abs=0.03)
    for lat, lon in (latlon(60, 60), latlon(-900, 0), ("nan", "inf")):
        assert client.get(f"spot?quantity=depth&lat={lat}&lon={lon}") == {}


@given(st.floats(-1e5, 1e5), st.floats(0, 1e5))
def test_levels_cover_any_range(low, span):
    levels = round_levels(low, low + span)
    assert 2 <= len(levels) <= MOST_BANDS + 1
    assert levels == sorted(set(levels))
    assert levels[0] <= low + 1e-9
    assert levels[-1] >= low + span - 1e-9


@pytest.mark.parametrize("shape", [(1, 1), (1, 9), (40, 40), (400, 400)])
@pytest.mark.parametrize("value", [0.0, -3.0, np.nan])
def test_flat_empty_and_odd_maps_are_drawn(shape, value):
    grid = Grid(*CENTRE, 2.0, *shape)
    area = shapely.box(*grid.bounds)
    layer = bands(np.full(shape, value), grid, FRAME, area)
    painted = [in_metres(polygons).area for polygons in layer["shapes"]]
    assert painted == ([] if math.isnan(value) else [pytest.approx(area.area, rel=0.02)])


def test_a_days_track_stays_small_and_true():
    seconds = np.arange(60_000)
    xy = CENTRE + 400 * np.column_stack([np.sin(seconds / 310), np.sin(seconds / 473)])
    points, trail = FRAME.to_latlon(xy + np.random.default_rng(0).normal(0, 0.3, xy.shape)), Trail()
    for lat, lon in points.tolist():
        trail.add(lat, lon)
    assert len(trail.settled) <= MOST_TRACK_POINTS
    assert trail.settled[-1] == trail.tail[0]
    line = shapely.LineString(FRAME.to_xy(*np.array(trail.settled + trail.tail).T))
    assert shapely.distance(line, shapely.points(xy[::200])).max() < 2


def test_flagged_readings_are_all_counted_and_thinned_evenly():
    flagged = Flagged()
    flagged.add((n, "depth", int(Flag.SPIKE), 1.0, 52 + n * 1e-6, 12.0) for n in range(20_000))
    flagged.add([(0, "depth", int(Flag.NO_FIX), 1.0, None, None)])
    shown = flagged.describe("depth")
    assert shown["counts"] == {"spike": 20_000, "no fix": 1}
    assert MOST_FLAGGED / 2 < len(shown["points"]) <= MOST_FLAGGED
    assert np.diff([point[0] for point in shown["points"]]).max() < 1e-4


def test_versions_change_with_their_parts_alone(survey, console, serve):
    client = serve(survey, console)
    seen = [client.get("state")["versions"]]

    def changed():
        seen.append(client.get("state")["versions"])
        return {name for name in seen[-1] if seen[-1][name] != seen[-2][name]}

    assert changed() == set()
    save_maps(survey, deeper_m=1)
    assert changed() == {"layer"}
    assert client.get("layer?quantity=depth")["levels"][0] == 1
    with Store(survey) as store:
        store.add_flags({1001: Flag.DOUBLE_ECHO})
        assert changed() == {"flagged"}
        assert client.get("flagged?quantity=depth")["counts"] == {"spike": 12, "double echo": 1}
        drive(store, 600, 4000)
    assert changed() == {"flagged", "track"}
    assert client.get("flagged?quantity=depth")["counts"] == {"spike": 92, "double echo": 1}


def test_the_trace_is_the_last_minute_and_empties_when_the_sensor_dies(survey, console, serve):
    client = serve(survey, console)
    trace = client.get("state")["trace"]
    assert [age for age, _, _ in trace] == list(range(60, -1, -1))
    assert [age for age, _, flags in trace if flags] == [50, 0]
    assert client.get("state?quantity=temperature")["trace"][-1][1] == pytest.approx(18.0599)
    console.change(time_s=700)
    assert client.get("state")["trace"] == []


def test_a_fleet_has_a_track_and_a_trace_for_each_vehicle(survey, console, serve):
    with Store(survey) as store:
        drive(store, 0, 10, "drone")
    console.change(vehicles=[replace(console.now.vehicles[0], name=name) for name in ("", "drone")])
    state = serve(survey, console).get("state?vehicle=drone")
    assert (len(state["tails"]), len(state["trace"])) == (2, 10)


def test_the_page_stands_before_the_store_and_with_unknown_figures(tmp_path, console, serve):
    console.change(map_sd=math.nan, final_sd=math.inf)
    client = serve(tmp_path, console)
    state = json.loads(client.request("GET", "/api/state").body, parse_constant=pytest.fail)
    assert (state["readings"], state["status"]["map_sd"]) == (0, None)
    assert client.get("layer?quantity=depth")["shapes"] == client.get("shapes")["area"] == []


def test_mbtiles_rows_count_from_the_south(survey, serve, tmp_path):
    path, png = tmp_path / "base map?.mbtiles", b"\x89PNG and so on"
    with pytest.raises(InputError, match="MBTiles"):
        serve(survey, mbtiles=path)
    with closing(sqlite3.connect(path)) as database, database:
        database.execute("CREATE TABLE metadata AS SELECT 'attribution' AS name, '<a>Mappers</a>' AS value")
        database.execute("CREATE TABLE tiles (zoom_level, tile_column, tile_row, tile_data)")
        database.execute("INSERT INTO tiles VALUES (11, 327, 1256, ?)", (png,))
    client = serve(survey, mbtiles=path)
    tile = client.request("GET", "/tiles/11/327/791")
    assert (tile.body, tile.headers["Content-Type"]) == (png, "image/png")
    assert client.request("GET", "/tiles/11/327/1256").status == client.request("GET", "/tiles/99/1/1").status == 204
    assert client.get("state")["basemap"]["credit"] == "Mappers"
