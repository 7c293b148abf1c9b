import json

import pytest

from sitl import papers
from sitl.study import run_study


@pytest.mark.parametrize(
    ("paper", "claim", "low", "high"),
    [
        ("albatros", "square: maximin is better for a given count", 1, 3),
        ("msas", "2D: residue beats random", 0, 0.7),
    ],
)
@pytest.mark.long
def test_a_quick_rerun_draws_its_figure_and_measures_its_claims(tmp_path, paper, claim, low, high):
    result = run_study(papers, paper, tmp_path, [], quick=True, seed=0, as_json=True)
    assert json.loads((tmp_path / f"{paper}.json").read_text()) == result
    assert (tmp_path / f"{paper}.png").read_bytes().startswith(b"\x89PNG")
    assert low < {entry["claim"]: entry["ours"] for entry in result["claims"]}[claim] < high


@pytest.mark.long
def test_a_larger_budget_buys_hgc_closer_sites_and_a_better_map(tmp_path):
    result = run_study(papers, "hgc", tmp_path, [], quick=True, seed=0, as_json=True)
    (spacing, rmse, _), (closer, better, _) = (row[result["planners"].index("hgc")] for row in result["estuary"])
    assert closer < spacing and better < rmse
    assert (tmp_path / "hgc.png").read_bytes().startswith(b"\x89PNG")
