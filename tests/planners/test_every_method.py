"""Whatever is registered completes a trial round an island."""

import io

import numpy as np
import pytest
from rich.console import Console

from agent.estimators import ESTIMATORS
from agent.geo import Grid
from agent.planners import PLANNERS
from sitl.benches import methods
from sitl.field import Field, generated_lake
from sitl.scene import Scene
from sitl.study import Study
from sitl.trial import run_trial


def pond():
    y, x = np.indices((24, 32))
    values = 5 + np.sin(x / 5) + np.cos(y / 4)
    values[8:15, 12:20] = values[:6, 24:] = np.nan
    return Field(Grid(400_000.0, 5_800_000.0, 10.0, 24, 32), values)


PAIRS = [(planner, "ordinary") for planner in PLANNERS.names()] + [("spiral", name) for name in ESTIMATORS.names()]


@pytest.mark.parametrize(("planner", "estimator"), sorted(set(PAIRS)))
def test_a_trial_stays_inside_the_area_and_the_budget(planner, estimator):
    scene = Scene.of(pond(), sides=6)
    outcome = run_trial(scene, planner=planner, estimator=estimator)
    figures = outcome.figures()
    assert 0.8 * scene.budget_m <= figures["track_m"] <= scene.budget_m + 1e-3
    assert figures["outside_m"] == 0
    assert figures["home_m"] < 1e-3
    assert figures["plans"] <= 100
    assert figures["rmse"] < 0.9 * scene.field.truth.std()
    assert np.isfinite(outcome.sd).all()


def test_the_bench_ranks_planners_against_the_lawnmower(tmp_path, monkeypatch):
    monkeypatch.setattr(PLANNERS, "names", lambda: ["ga", "lawnmower", "spiral"])
    printed = io.StringIO()
    ranking = methods.run(Study(tmp_path, [], True, 0, Console(file=printed)))["ranking"]
    ratios = {row["planner"]: row["ratio"] for row in ranking}
    assert list(ratios.values()) == sorted(ratios.values())
    assert ratios["lawnmower"] == 1 != ratios["ga"]
    assert "spiral" in printed.getvalue()
    assert (tmp_path / "methods.png").stat().st_size > 5000


def test_the_bench_tells_a_lake_from_a_field_with_no_shore():
    assert methods.has_shore(generated_lake())
    assert not methods.has_shore(pond())
