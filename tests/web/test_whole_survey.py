"""A simulated survey with the real daemon, set up, run and downloaded from the page alone."""

import json
import re
import subprocess
import sys
import time
import zipfile

import numpy as np
import pytest
import rasterio

from agent.files.ascii_grid import read_ascii_grid, write_ascii_grid
from agent.geo import Frame, Grid
from agent.results.export import export_survey
from tests.web.pond import CENTRE, FRAME, RADIUS_M, depth
from tests.web.tabs import expect, tap_corners, upload


@pytest.fixture
def simulation(browser, tmp_path):
    """The folder of a simulation that waits for its operator."""
    grid = Grid(*(CENTRE - RADIUS_M), 10.0, 30, 30)
    depths = depth(grid.centres()).reshape(grid.shape)
    write_ascii_grid(tmp_path / "pond.asc", grid, np.where(depths > 1, depths, np.nan), FRAME)
    out, start = tmp_path / "out", "{},{}".format(*(CENTRE - [0, 20]))
    options = ["--operator", "page", "--field", tmp_path / "pond.asc", "--start", start, "--speedup", "20"]
    with subprocess.Popen([sys.executable, "-m", "sitl", "run", *options, "--out", out]) as process:
        try:
            for _ in range(600):
                if process.poll() is not None or (out / "page.txt").is_file():
                    break
                time.sleep(0.2)
            yield out
        finally:
            process.terminate()


def order(tab, name, then):
    tab.click(f"[data-order={name}]")
    if name != "pause":
        tab.click("#yes")
    expect(tab.locator("#phase")).to_have_text(re.compile(then))


@pytest.mark.long
def test_a_short_budget_is_shown_in_the_preview_and_an_old_chart_is_taken_under_way(simulation, visit, tmp_path):
    tab = visit((simulation / "page.txt").read_text().strip())
    expect(tab.locator(".vehicle")).to_be_in_viewport(timeout=120_000)
    upload(tab, "#upload-area", simulation / "area.geojson")
    expect(tab.locator("#area-note")).to_contain_text("ha")
    tab.fill("#budget-input", "200")
    tab.click("#apply")
    expect(tab.locator("#reach")).to_contain_text("of the water is out of reach")
    expect(tab.locator("path.out_of_reach")).to_have_count(1)
    tab.click("#edit-area")
    tab.fill("#budget-input", "5000")
    tab.click("#apply")
    expect(tab.locator("#reach")).to_be_hidden()
    order(tab, "start", "Surveying")
    expect(tab.locator("#legend-title")).to_have_text("Depth (m)")

    grid, depths, _ = read_ascii_grid(tmp_path / "pond.asc")
    write_ascii_grid(tmp_path / "1998.asc", grid, depths / 0.3048, FRAME)
    write_ascii_grid(tmp_path / "elsewhere.asc", grid, depths, Frame(32632))
    tab.click("#edit-zones")
    upload(tab, "#upload-prior", list(tmp_path.glob("elsewhere.*")))
    expect(tab.locator("#events")).to_contain_text("not used: elsewhere.asc: this chart does not cover the area")
    upload(tab, "#upload-prior", list(tmp_path.glob("1998.*")))
    expect(tab.locator("#prior-note")).to_have_text("1998.asc")
    tab.click("#cancel-edit")
    expect(tab.locator("#driven")).to_have_text(re.compile(r"[6-9]\d\d m|km"), timeout=120_000)
    order(tab, "come_home", "Coming home|Finished")
    expect(tab.locator("#phase")).to_have_text("Finished", timeout=120_000)
    expect(tab.locator("#events")).not_to_contain_text("planner failed")
    export_survey(simulation / "survey", tmp_path / "results", cell_m=5)
    report = (tmp_path / "results/report.html").read_text()
    assert "Change since the old chart" in report and "in feet" in report


@pytest.mark.long
@pytest.mark.parametrize("size", ["phone", "desktop"])
def test_a_whole_survey_from_the_page(simulation, visit, size):
    tab = visit((simulation / "page.txt").read_text().strip(), size)
    expect(tab.locator(".vehicle")).to_be_in_viewport(timeout=120_000)
    if size == "phone":
        tab.click("#draw-area")
        tap_corners(tab, [(0.3, 0.35), (0.7, 0.35), (0.7, 0.62), (0.3, 0.62)])
        tab.click("#done")
    else:
        upload(tab, "#upload-area", simulation / "area.geojson")
        expect(tab.locator("#area-note")).to_contain_text("ha")
        tab.click("#draw-zone")
        tap_corners(tab, [(0.3, 0.3), (0.4, 0.3), (0.35, 0.4)])
        tab.click("#done")
    tab.fill("#budget-input", "2500")
    tab.click("#apply")
    expect(tab.locator("#phase")).to_have_text("Preview")
    expect(tab.locator("#driven")).to_have_text(re.compile(r"2\.[0-5]\d km"))
    expect(tab.locator(".keep_out")).to_have_count(int(size == "desktop"))

    order(tab, "start", "Surveying")
    expect(tab.locator("#driven")).to_have_text(re.compile(r"[1-9]\d\d m"))
    order(tab, "pause", "Paused")
    expect(tab.locator("#legend-title")).to_have_text("Depth (m)")
    expect(tab.locator("#reading")).to_have_text(re.compile(r"\d\.\d\d m"))
    expect(tab.locator("#autopilot")).to_contain_text(re.compile(r" 0\.[01] m/s"))
    order(tab, "resume", "Surveying")
    order(tab, "come_home", "Coming home|Finished")
    expect(tab.locator("#phase")).to_have_text("Finished", timeout=120_000)
    expect(tab.locator("#refusal")).to_be_hidden()

    state = json.loads(tab.request.get(tab.url + "api/state").text())
    boat = state["status"]["vehicles"][0]
    assert boat["driven_m"] < 2000
    assert np.linalg.norm(FRAME.to_xy(*boat["latlon"]) - (CENTRE - [0, 20])) < 10
    with tab.expect_response("**/export"):
        tab.click("#export")
    expect(tab.locator("#export")).to_have_text("Preparing…")
    with tab.expect_download(timeout=180_000) as download:
        tab.click("#zip", timeout=180_000)
    with zipfile.ZipFile(download.value.path()) as archive:
        assert any(name.endswith(".html") for name in archive.namelist())
        with rasterio.MemoryFile(archive.read("depth.tif")) as file, file.open() as raster:
            [(mapped, *_)] = raster.sample([CENTRE - [0, 20]])
    assert mapped == pytest.approx(depth(CENTRE - [0, 20]), abs=0.5)
