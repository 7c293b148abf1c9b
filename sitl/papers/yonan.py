"""Yonan, "Improved Field Exploration with Variance Suppressing Path Planning", chapter 5."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import shapely
from matplotlib.figure import Figure
from scipy import signal, stats

from agent.arrays import Array
from agent.estimators.kriging.ordinary import Ordinary
from agent.geo import Area, along, cut, length
from agent.planners import Plan
from agent.survey import Survey
from sitl.papers._claims import Claim, conclude, own_fields_only
from sitl.study import Study

PLANNERS = ("hv", "nhv", "mcpp", "ga", "rga")
ZIGZAG = "spiral"
COMPLETED = "spiral, completed"
"""A zig-zag of its own for each scan, as the paper's ZZ10 and ZZ20: `ZIGZAG` is laid out for the last scan."""
_SCORED_VESICLES = 600


@dataclass(frozen=True)
class Case:
    """Lengths are in vesicles. A scan of p% is a track of p% of their number."""

    size: int
    sigma: float
    scans: tuple[int, ...]
    planners: tuple[str, ...]
    seeds: int

    def __str__(self) -> str:
        return f"{self.size} × {self.size}, σ = {self.sigma:g}"

    @property
    def area(self) -> Area:
        return Area(shapely.box(0, 0, self.size, self.size))

    @property
    def kriging(self) -> dict[str, Any]:
        """The spherical model with an ideal sensor. The large fields' samples are merged two by two, for speed."""
        return {"nugget": 0, "cell_m": 2 if self.size > 50 else 0.5, "most_samples": 4000}

    def track_m(self, scan: float) -> float:
        return scan / 100 * self.size**2


def smoothed_noise(size: int, sigma: float, random: np.random.Generator) -> Array:
    """Section 4.1: white noise through a Gaussian kernel as large as the field, with zeros beyond the edge."""
    bell = np.exp(-0.5 * ((np.arange(size) - size // 2) / sigma) ** 2)
    field = signal.fftconvolve(random.normal(size=(size, size)), np.outer(bell, bell), mode="same")
    return np.asarray(field / field.std())


def _read(field: Array, path: Array) -> tuple[Array, Array]:
    """The centre and the value of the vesicle under each step of a path."""
    index = np.clip(along(path, np.arange(0, length(path))), 0, len(field) - 1).astype(int)
    return index + 0.5, field[index[:, 1], index[:, 0]]


def explore(case: Case, field: Array, planner: str, seed: int) -> Array:
    """The track from the corner. The paper's vehicle need not come back, so ours has that much budget to spare."""
    wanted_m = case.track_m(case.scans[-1])
    budget_m = wanted_m + (0 if planner == ZIGZAG else 1.5 * case.size)
    options = {} if planner == ZIGZAG else {"vesicle_m": 1.0} | ({"escape": False} if planner == "nbv" else {})
    track = np.full((1, 2), 0.5)
    methods: dict[str, Any] = {"planner_options": options, "estimator": "ordinary", "estimator_options": case.kriging}
    survey = Survey(case.area, track[0], quantity="value", planner=planner, seed=seed, **methods)
    remaining: Plan | None = None
    while remaining is None or (length(track) < wanted_m and len(remaining.path) > 1):
        # Being out of time spares a planner the part of its first plan that would never be driven.
        plan = survey.replan(track[-1], budget_m - length(track), track, remaining, lambda: planner != ZIGZAG)
        stretch_m = min(plan.replan_after_m, length(plan.path))
        driven, remaining = cut(plan.path, stretch_m)[0], plan.after(stretch_m)
        survey.estimator.add(*_read(field, driven))
        track = np.vstack([track, driven[1:]])
    return cut(track, wanted_m)[0]


def score(case: Case, field: Array, track: Array, lengths_m: Iterable[float]) -> Array:
    """Rows of RMS error and mean variance, after each length of the track, over the same random vesicles."""
    flat = np.random.default_rng(0).permutation(field.size)[:_SCORED_VESICLES]
    probes, rows = np.column_stack([flat % case.size, flat // case.size]).astype(float) + 0.5, []
    for length_m in lengths_m:
        estimator = Ordinary(case.area, **case.kriging)
        estimator.add(*_read(field, cut(track, length_m)[0]))
        mean, variance = estimator.predict(probes)
        rows.append([np.sqrt(np.mean((mean - field.ravel()[flat]) ** 2)), variance.mean()])
    return np.array(rows)


class Result:
    """`errors` and `variances` are [seed, scan] for each planner, over those expected after the opening sweep."""

    def __init__(self, case: Case, first_seed: int) -> None:
        self.case = case
        self.tracks: dict[str, Array] = {}
        rows: dict[str, list[Array]] = {planner: [] for planner in (*case.planners, COMPLETED)}
        for seed in range(first_seed, first_seed + case.seeds):
            self.field = smoothed_noise(case.size, case.sigma, np.random.default_rng(seed))
            sweep = np.array([[0.5, 0.5], [case.size / 2, case.size / 2]])
            prior = score(case, self.field, sweep, [length(sweep)])[0, 1]
            for planner in case.planners:
                self.tracks[planner] = explore(case, self.field, planner, seed)
                found = score(case, self.field, self.tracks[planner], map(case.track_m, case.scans))
                rows[planner].append(found / [np.sqrt(prior), prior])
            rows[COMPLETED].append(np.vstack([self._completed(scan) for scan in case.scans]) / [np.sqrt(prior), prior])
        self.errors, self.variances = ({name: np.array(rows[name])[..., k] for name in rows} for k in (0, 1))

    def _completed(self, scan: int) -> Array:
        track = explore(replace(self.case, scans=(scan,)), self.field, ZIGZAG, 0)
        return score(self.case, self.field, track, [self.case.track_m(scan)])

    def against(self, planner: str, rank: int, others: Iterable[str]) -> tuple[str, Array]:
        """The planner's last error over that of the best (0) or the worst (-1) of the others."""
        rival = sorted(set(others) - {planner}, key=lambda name: np.log(self.errors[name][:, -1]).mean())[rank]
        measure = f"error of {planner} / {rival} at {self.case.scans[-1]}%"
        return measure, self.errors[planner][:, -1] / self.errors[rival][:, -1]


def claims(smooth: Result, half: Result, rough: Result, small: Result) -> list[Claim]:
    def below(text: str, measure: str, ratios: Array) -> Claim:
        return Claim(text, measure, ratios, at_most=1, ratio=True)

    def above(text: str, measure: str, ratios: Array) -> Claim:
        return Claim(text, measure, ratios, at_least=1, ratio=True)

    found = []
    for result in (smooth, half):
        measure = f"error of mcpp / spiral from {result.case.scans[0]}% to {result.case.scans[-2]}%"
        for rival, text in ((ZIGZAG, "leads the zig-zag on the way"), (COMPLETED, "beats completed shorter zig-zags")):
            midway = result.errors["mcpp"][:, :-1] / result.errors[rival][:, :-1]
            found.append(below(f"{result.case}: mcpp {text}", measure, stats.gmean(midway, axis=1)))
        found.append(below(f"{result.case}: mcpp ends ahead of the zig-zag", *result.against("mcpp", 0, [ZIGZAG])))
    errors, variances = (np.hstack(list(figures.values())) for figures in (smooth.errors, smooth.variances))
    together = [stats.spearmanr(*pair).statistic for pair in zip(errors, variances, strict=True)]
    return [
        *found,
        below(f"{smooth.case}: mcpp is the best of the five", *smooth.against("mcpp", 0, PLANNERS)),
        above(f"{smooth.case}: ga is the worst of the five", *smooth.against("ga", -1, PLANNERS)),
        Claim(f"{smooth.case}: error falls with variance", "their rank correlation", together, at_least=0.5),
        below(f"{rough.case}: the zig-zag wins", *rough.against(ZIGZAG, 0, PLANNERS)),
        above(f"{small.case}: nbv is the worst", *small.against("nbv", -1, small.case.planners)),
    ]


def draw(study: Study, results: list[Result]) -> None:
    colours = {name: f"C{index}" for index, name in enumerate(results[-1].case.planners)}
    curves = Figure(figsize=(13, 6), layout="constrained")
    for column, result in zip(curves.subplots(2, len(results)).T, results, strict=True):
        for axes, figures, label in zip(column, (result.errors, result.variances), ("error", "variance"), strict=True):
            for name, values in figures.items():
                style = "k.--" if name == COMPLETED else f"{colours[name]}.-"
                axes.semilogy(result.case.scans, stats.gmean(values), style, label=name)
            axes.set(xlabel="area scanned, %", ylabel=f"normalised {label}")
        column[0].set_title(str(result.case))
    curves.legend(*curves.axes[len(results) - 1].get_legend_handles_labels(), loc="outside right center")
    curves.savefig(study.out / "yonan.png", dpi=75)
    tracks = Figure(figsize=(13, 7.6), layout="constrained")
    for row, result in zip(tracks.subplots(len(results), len(colours)), results, strict=True):
        for axes, name in zip(row, colours, strict=True):
            axes.set_axis_off()
            if name in result.tracks:
                axes.imshow(result.field, origin="lower", extent=(0, result.case.size) * 2)
                axes.plot(*result.tracks[name].T, "w", linewidth=0.7)
                axes.set_title(f"{name}, σ = {result.case.sigma:g}", fontsize=10)
    tracks.savefig(study.out / "yonan-tracks.png", dpi=75)


def run(study: Study) -> dict[str, Any]:
    own_fields_only(study)
    size, scans, seeds = (20, (10, 20), 1) if study.quick else (100, (5, 10, 15, 20, 30), 5)
    cases = [Case(size, sigma, scans, (*PLANNERS, ZIGZAG), seeds) for sigma in (size, size / 2, 1)]
    cases.append(
        Case(20, 4, scans if study.quick else (10, 20, 30, 40), (*PLANNERS, ZIGZAG, "nbv"), seeds + seeds // 2)
    )
    results = []
    for case in cases:
        study.console.print(f"{case}: {case.seeds} fields")
        results.append(Result(case, study.seed))
    draw(study, results)
    curves = {str(r.case): {"scans": r.case.scans, "errors": r.errors, "variances": r.variances} for r in results}
    return conclude(study, "yonan", claims(*results), curves=curves)
