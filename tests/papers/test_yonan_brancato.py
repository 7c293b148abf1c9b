"""The reruns run, and their verdicts follow from the figures."""

import io
import json

import pytest
from rich.console import Console

from sitl.papers import brancato, yonan
from sitl.papers._claims import Claim
from sitl.papers._two_boats import Mission, Setting
from sitl.study import Study


@pytest.mark.parametrize(
    ("name", "paper", "words", "low", "high"),
    [
        ("yonan", yonan, "error falls with variance", 0.3, 1),
        ("brancato", brancato, "Figure 8: hfk beats ordinary", 0.5, 1),
    ],
)
@pytest.mark.long
def test_a_quick_rerun_draws_its_figure_and_finds_the_papers_plainest_result(name, paper, words, low, high, tmp_path):
    result = paper.run(Study(tmp_path, [], True, 0, Console(file=io.StringIO())))
    assert json.loads((tmp_path / f"{name}.json").read_text()) == result
    assert (tmp_path / f"{name}.png").stat().st_size > 5000
    assert low < next(claim["ours"] for claim in result["claims"] if words in claim["claim"]) < high


def test_a_wobble_wins_with_exact_readings_and_not_with_the_papers_noise():
    def gain(noise):
        straight, wobbling = (Mission(Setting(0.2, (6, 3), noise, wobble=aside), 0, False) for aside in (0, 0.005))
        return straight.error / wobbling.error

    assert gain((0, 0)) > 3 and 0.7 < gain(brancato.NOISY) < 1.4


@pytest.mark.parametrize(("counts", "verdict"), [([48, 52], "holds"), ([30, 40], "fails"), ([30, 70], "not testable")])
def test_a_verdict_must_not_hang_on_our_guesses(counts, verdict):
    assert Claim("fifty", "samples", counts, at_least=45, at_most=55, guessed=True).verdict == verdict


@pytest.mark.parametrize(
    ("values", "verdict"), [([0.5, 0.6, 0.55], "holds"), ([1.5, 1.6, 1.55], "fails"), ([0.5, 1.2, 0.9], "unclear")]
)
def test_a_verdict_needs_the_whole_interval(values, verdict):
    assert Claim("a is better", "a / b", values, at_most=1, ratio=True).verdict == verdict
