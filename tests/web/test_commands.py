import io
import json
import subprocess
import sys
import time
import zipfile
from concurrent.futures import Future

import pytest
import shapefile
import shapely

from agent.web.uploads import MAX_UPLOAD_MIB
from tests.web.client import Client
from tests.web.pond import FRAME, WATER, latlon
from tests.web.test_feed import in_metres

SQUARE = [latlon(0, 0), latlon(50, 0), latlon(50, 50), latlon(0, 50)]


def test_refusals_come_back_in_words(survey, console, serve):
    client = serve(survey, console)
    assert client.post("orders/start") == (400, {"error": "cannot start now"})
    assert "did you mean 'pause'" in client.post("orders/paws")[1]["error"]
    assert "not running" in serve(survey).post("orders/pause")[1]["error"]


def test_an_unanswered_order_is_left_open_for_the_survey(survey, console, serve, monkeypatch):
    monkeypatch.setattr("agent.web.routes.ANSWER_TIMEOUT_S", 0.01)
    answer = Future()
    console.order = lambda order: answer
    client = serve(survey, console)
    assert "not answered yet" in client.post("orders/pause")[1]["error"]
    client.page.stop()
    answer.set_result(None)


def test_a_setup_reaches_the_console_as_longitude_and_latitude(survey, console, serve):
    assert serve(survey, console).post("setup", {"outline": [SQUARE], "keep_out": [], "budget_m": 900})[0] == 200
    (budget_m,), (outline, zones) = console.told
    assert (budget_m, FRAME.project(outline).area, zones) == (900, pytest.approx(2500), [])


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ({"outline": [[SQUARE[i] for i in (0, 2, 1, 3)]], "keep_out": [], "budget_m": 9}, "outline crosses itself"),
        ({"keep_out": [[SQUARE], [[SQUARE[0]] * 3]]}, "zone 2 crosses itself or encloses nothing"),
        ({"keep_out": [[SQUARE[:2]]]}, "at least 3"),
        ({"keep_out": [[[[91, 0], [0, 0], [0, 1]]]]}, "90"),
        ({"keep_out": [], "budget_m": -5}, "budget_m"),
        ({"keep_out": [], "budget_m": float("nan")}, "budget_m"),
        ({"keep_out": [[SQUARE * 10_000]]}, "too many corners"),
        (b"[" * 10_000, "Invalid JSON"),
    ],
    ids=range(8),
)
def test_a_bad_setup_changes_nothing(survey, console, serve, body, words):
    status, answer = serve(survey, console).post("setup", body)
    assert status in (400, 413)
    assert words in answer["error"]
    assert console.told == []


def test_a_loose_shapefile_is_read_with_its_island(survey, console, serve):
    parts = {suffix: io.BytesIO() for suffix in ("shp", "shx", "dbf")}
    with shapefile.Writer(**parts) as writer:
        writer.field("name")
        writer.record("pond")
        writer.shape(WATER)
    files = {f"../Étang.{suffix}": data.getvalue() for suffix, data in parts.items()}
    status, found = serve(survey, console).upload("area", files | {"Étang.prj": FRAME.crs.to_wkt("WKT1_ESRI").encode()})
    assert status == 200, found
    assert (in_metres([found["outline"]]) ^ shapely.MultiPolygon([WATER])).area < 1
    assert console.told == []


def test_a_wrong_or_huge_upload_is_refused_by_name(survey, console, serve):
    client = serve(survey, console)
    status, answer = client.upload("zones", {"notes.kml": b"bring sandwiches"})
    assert (status, answer["error"][:23]) == (400, "notes.kml: this is not ")
    status, answer = client.upload("area", {"big.kml": bytes(MAX_UPLOAD_MIB * 2**20 + 1)})
    assert (status, f"{MAX_UPLOAD_MIB} MiB" in answer["error"]) == (413, True)
    assert client.post("read/area", b"torn", {"Content-Type": "multipart/form-data; boundary=cut"})[0] == 400


def exported(client):
    assert client.post("export") == client.post("export") == (200, {})
    while (results := client.get("state")["results"])["busy"]:
        time.sleep(0.5)
    return results


def test_a_failed_export_says_why(tmp_path, serve):
    client = serve(tmp_path)
    assert "no survey here" in exported(client)["error"]
    assert client.request("GET", "/results.zip").status == 404


@pytest.mark.long
def test_serve_makes_a_lost_map_again_and_hands_over_the_results(survey):
    (survey / "latest-map.npz").write_bytes(b"")
    command = [sys.executable, "-m", "agent", "serve", survey, "--port", "0", "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        try:
            client = Client(json.loads(process.stdout.readline())["page"])
            assert client.get("state")["status"] is None
            spot = client.get("spot?quantity=depth&lat={}&lon={}".format(*latlon(0, 0)))
            assert spot["value"] == pytest.approx(9, abs=0.5)
            names = [file["name"] for file in exported(client)["files"]]
            archive = zipfile.ZipFile(io.BytesIO(client.request("GET", "/results.zip").body))
            assert "depth.tif" in archive.namelist() == names
            assert archive.read("depth.tif") == client.request("GET", "/results/depth.tif").body
        finally:
            process.terminate()
    assert process.returncode == 0
