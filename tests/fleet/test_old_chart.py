"""An old chart at the base."""

import shutil

import numpy as np
import pytest

from agent.files.ascii_grid import write_ascii_grid
from agent.fleet.base.team import Redraw
from agent.results.export import export_survey
from agent.survey import Store
from agent.survey.record.old_chart import UPLOADED
from agent.web.feed import Feed
from sitl.fleet.ideal import IdealFleet


@pytest.fixture
def launch(scene, tmp_path):
    fleets = []

    def make(prior=None):
        tables = {"survey": {"prior": prior}, "estimator": {"name": "idw", "options": {"cell_m": 8}}}
        fleets.append(IdealFleet(scene, 2, tmp_path / str(len(fleets)), planner="lawnmower", **tables))
        return fleets[-1]

    yield make
    for fleet in fleets:
        fleet.close()


def chart(scene, path, values):
    write_ascii_grid(path, scene.field.grid, scene.field.on_grid(values), scene.field.frame)
    return path


def warnings_after_drawing(fleet):
    fleet.station.conclude(Redraw(), fleet.team.do(Redraw()))
    with Store(fleet.folder) as store:
        return [event.message for _, event in store.events() if event.name == "map"]


def test_the_chart_in_the_bases_profile_fills_in_the_map_and_gives_the_change(launch, scene, tmp_path):
    fleet = launch(chart(scene, tmp_path / "1998.asc", scene.field.truth / 0.3048))
    fleet.run(300)
    assert fleet.figures()["rmse"] < 0.1 * scene.field.truth.std()
    assert not any("does not match" in each for each in warnings_after_drawing(fleet))
    assert Feed(fleet.folder).state(None, "", "")["prior"] == {"name": "1998.asc", "uploaded": False}
    assert "depth_change.tif" in {each.name for each in export_survey(fleet.folder, cell_m=8)}


def test_a_chart_from_the_bases_page_is_taken_under_way(launch, scene, tmp_path):
    fleet = launch()
    fleet.run(300)
    assert fleet.figures()["rmse"] > 0.3 * scene.field.truth.std()
    (fleet.folder / UPLOADED).mkdir()
    chart(scene, fleet.folder / UPLOADED / "1998.asc", scene.field.truth)
    assert fleet.figures()["rmse"] < 0.1 * scene.field.truth.std()
    fleet.vehicles[0].come_home()
    fleet.run(340)
    assert fleet.vehicles[1].liaison.answers == {"base": 2, "alone": 0}
    shutil.rmtree(fleet.folder / UPLOADED)
    assert fleet.figures()["rmse"] > 0.3 * scene.field.truth.std()


@pytest.mark.parametrize(("name", "words"), [("wrong.asc", "does not match the readings"), ("gone.asc", "is not used")])
def test_a_wrong_or_missing_chart_is_named_once_and_stops_no_boat(launch, scene, tmp_path, name, words):
    chart(scene, tmp_path / "wrong.asc", np.flip(scene.field.truth))
    fleet = launch(tmp_path / name)
    for until_s in (300, 400):
        fleet.run(until_s)
        [warning] = warnings_after_drawing(fleet)
        assert name in warning and words in warning
    assert all(each.driven_m > 600 for each in fleet.vehicles)
