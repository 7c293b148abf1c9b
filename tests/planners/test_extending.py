"""The example in docs/extending.md, as another package would install it."""

import re
import tomllib
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

from agent.estimators import ESTIMATORS
from agent.planners import PLANNERS
from sitl.field import generated_lake
from sitl.fleet.ideal import IdealFleet
from sitl.scene import Scene
from sitl.trial import run_trial


@pytest.fixture
def package(tmp_path, monkeypatch):
    page = (Path(__file__).parents[2] / "docs" / "extending.md").read_text(encoding="utf-8")
    blocks = dict(re.findall(r"```(\w+)\n(.*?)```", page, re.DOTALL))
    project = tomllib.loads(blocks["toml"])["project"]
    (tmp_path / "mymethods.py").write_text(blocks["python"])
    installed = tmp_path / "mymethods-1.0.dist-info"
    installed.mkdir()
    (installed / "METADATA").write_text("Metadata-Version: 2.1\nName: mymethods\nVersion: 1.0\n")
    groups = project["entry-points"].items()
    sections = [f"[{group}]\n{name} = {target}\n" for group, entries in groups for name, target in entries.items()]
    (installed / "entry_points.txt").write_text("".join(sections))
    assert "deepest" not in PLANNERS.names()
    monkeypatch.syspath_prepend(tmp_path)


def test_the_documented_package_adds_a_planner_and_an_estimator(package):
    assert "deepest" in PLANNERS.names() and "nearest" in ESTIMATORS.names()

    scene = Scene.of(generated_lake(), shoreline=True)
    outcome = run_trial(scene, planner="deepest", estimator="nearest")
    assert outcome.figures()["track_m"] == pytest.approx(scene.budget_m, rel=0.05)
    assert outcome.outside_m == 0
    assert np.isin(outcome.mean, outcome.samples[:, 2]).all()
    assert outcome.rmse < scene.field.truth.std()


def test_its_planner_serves_a_fleet(package, tmp_path):
    scene = Scene.of(generated_lake(), 2, shoreline=True)
    with closing(IdealFleet(scene, 2, tmp_path / "fleet", planner="deepest", estimator={"name": "idw"})) as fleet:
        fleet.run()
    assert len(fleet.cpu_s["PlanJob"]) > 4  # a fixed pattern would have been planned once each
    assert all(each.is_done and 0.8 < each.driven_m / scene.budget_m <= 1 for each in fleet.vehicles)
