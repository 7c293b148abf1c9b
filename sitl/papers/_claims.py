"""A paper's claim beside our figure, with a verdict computed from an interval over seeds."""

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from rich.table import Table
from rich.text import Text
from scipy import stats

from sitl.study import Study


class Interval(NamedTuple):
    mean: float
    low: float
    high: float

    def __str__(self) -> str:
        if self.low == self.high or not math.isfinite(self.high):
            return f"{self.mean:.3g}"
        return f"{self.mean:.3g} ({self.low:.3g} to {self.high:.3g})"


def interval(values: ArrayLike, ratio: bool = False) -> Interval:
    """The mean with its 95% Student interval, which is endless for one value. Ratios are averaged as logarithms."""
    figures = np.ravel(np.asarray(values, float))
    figures = np.log(figures) if ratio else figures
    half = stats.t.ppf(0.975, len(figures) - 1) * stats.sem(figures) if len(figures) > 1 else math.inf
    ends = figures.mean() + np.array([0, -half, half])
    return Interval(*map(float, np.exp(ends) if ratio else ends))


@dataclass(frozen=True)
class Claim:
    """The claim is that the mean of `values` lies from `at_least` to `at_most`.

    Claim("hc is ten times faster", "time of hfk / hc", ratios, paper="10", at_least=5, ratio=True)
    """

    text: str
    measure: str
    """What each of the values is."""
    values: ArrayLike
    """One for each seed."""
    paper: str = ""
    """The paper's own figure, where it gives one."""
    at_least: float = -math.inf
    at_most: float = math.inf
    ratio: bool = False
    exact: bool = False
    """Nothing random went into the figure, so one value settles it."""
    guessed: bool = False
    """The values are one for each fair guess at what the paper leaves unsaid, and the interval is their range."""

    @property
    def ours(self) -> Interval:
        found = interval(self.values, self.ratio)
        if self.guessed:
            return Interval(found.mean, float(np.min(self.values)), float(np.max(self.values)))
        return Interval(found.mean, found.mean, found.mean) if self.exact else found

    @property
    def verdict(self) -> str:
        """`holds` if our whole interval is in the claimed range, `fails` if none of it is, else `unclear`.

        Where that is down to our guesses, it is `not testable`.
        """
        _, low, high = self.ours
        if self.at_least <= low and high <= self.at_most:
            return "holds"
        return "fails" if high < self.at_least or low > self.at_most else "not testable" if self.guessed else "unclear"

    @property
    def needs(self) -> str:
        if math.isinf(self.at_least):
            return f"≤ {self.at_most:.3g}"
        return f"≥ {self.at_least:.3g}" if math.isinf(self.at_most) else f"{self.at_least:.3g} to {self.at_most:.3g}"

    def figures(self) -> dict[str, Any]:
        mean, low, high = self.ours
        return {
            "claim": self.text,
            "measure": self.measure,
            "paper": self.paper,
            "at_least": self.at_least,
            "at_most": self.at_most,
            "ours": mean,
            "interval": [low, high],
            "seeds": np.size(self.values),
            "verdict": self.verdict,
        }


def plain(value: Any) -> Any:
    """As strict JSON can hold it: lists for arrays, and None for what is not finite."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def own_fields_only(study: Study) -> None:
    if study.fields:
        study.console.print("This paper's experiment makes its own fields: --field is not used.")


def conclude(study: Study, paper: str, claims: Sequence[Claim], **figures: Any) -> dict[str, Any]:
    """Prints the claims, and writes them with any further figures to PAPER.json. Returns what it wrote."""
    table = Table("Claim", "Measure", "Paper", "Needs", "Ours (95%)", "Seeds", "Verdict", title=paper, show_lines=True)
    for claim in claims:
        cells = claim.text, claim.measure, claim.paper, claim.needs, claim.ours, np.size(claim.values), claim.verdict
        table.add_row(*(Text(str(cell)) for cell in cells))
    study.console.print(table)
    if study.quick:
        study.console.print("A quick run is smaller than the paper's experiment: do not rely on its verdicts.")
    result: dict[str, Any] = plain(
        {"paper": paper, "quick": study.quick, "claims": [claim.figures() for claim in claims], **figures}
    )
    (study.out / f"{paper}.json").write_text(json.dumps(result, indent=1, allow_nan=False) + "\n")
    return result
