"""The reruns run, and their verdicts follow from the figures."""

import io
import json

import pytest
from rich.console import Console

from sitl.papers import brancato, yonan
from sitl.papers._claims import Claim
from sitl.study import Study


@pytest.mark.parametrize(("name", "paper"), [("yonan", yonan), ("brancato", brancato)])
@pytest.mark.long
def test_a_quick_rerun_draws_its_figure_and_measures_every_claim(name, paper, tmp_path):
    result = paper.run(Study(tmp_path, [], True, 0, Console(file=io.StringIO())))
    assert json.loads((tmp_path / f"{name}.json").read_text()) == result
    assert (tmp_path / f"{name}.png").stat().st_size > 5000
    assert len(result["claims"]) >= 9
    assert all(claim["ours"] is not None and claim["verdict"] == "unclear" for claim in result["claims"])


@pytest.mark.parametrize(
    ("values", "verdict"), [([0.5, 0.6, 0.55], "holds"), ([1.5, 1.6, 1.55], "fails"), ([0.5, 1.2, 0.9], "unclear")]
)
def test_a_verdict_needs_the_whole_interval(values, verdict):
    assert Claim("a is better", "a / b", values, at_most=1, ratio=True).verdict == verdict
