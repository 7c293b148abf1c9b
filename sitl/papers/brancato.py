"""Brancato and Wolek, "Adaptive Sampling of a Stationary Gaussian Spatial Process by a Team of Robots"."""

import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy import stats

from agent.arrays import Array
from agent.estimators import Estimator
from agent.estimators.brancato.hc import Hc
from agent.estimators.brancato.hfk import Hfk
from agent.estimators.kriging.ordinary import Ordinary
from sitl.papers._claims import Claim, conclude, own_fields_only
from sitl.papers._two_boats import SCORED, SQUARE, TOLERANCE, GaussianField, Mission, Setting
from sitl.study import Study

FIGURE_12 = {6: 0.506, 7: 0.411, 8: 0.342, 9: 0.283, 10: 0.253}
"""The paper's adaptive error over the lawnmower's, by the leader's swaths."""
NOISY = (0.15, 0.05)
FAINT = (0.02**2, 0.02**2)
"""A little noise: 2% of the field's standard deviation."""
WOBBLE = 0.005
TABLE_3 = {
    "like boats, like sensors": (Setting(0.1, (3, 3), (0.05, 0.05)), "0.86"),
    "unlike boats, like sensors": (Setting(0.1, (6, 3), (0.05, 0.05)), "the least"),
    "like boats, unlike sensors": (Setting(0.1, (3, 3), NOISY), "0.95"),
    "unlike boats, unlike sensors": (Setting(0.1, (6, 3), NOISY), "0.93"),
    "unlike boats, the lake's sounders": (Setting(0.1, (6, 3), variance_per_depth=0.005), ""),
}
"""Its text has the adaptive boats win every case, so its figures, 1.16, 1.05 and 1.08, are inverted here."""
_WITHIN = 1.25  # times the paper's figure, either way

_ESTIMATORS: dict[str, Callable[..., Estimator]] = {
    "ordinary": partial(Ordinary, SQUARE, model="gaussian"),
    "hfk": partial(Hfk, SQUARE),
    "hc": partial(Hc, SQUARE, selector=1.0, least_samples=20),
}


def _readings(field: GaussianField, xy: Array, noises: tuple[float, float], seed: int) -> tuple[Array, Array, Array]:
    """From two sensors by turns."""
    noise = np.resize(noises, len(xy))
    return xy, field(xy) + np.random.default_rng([seed, 1]).normal(0, np.sqrt(noise)), noise


def _fed(name: str, field: GaussianField, readings: tuple[Array, Array, Array]) -> Estimator:
    estimator = _ESTIMATORS[name](**field.known)
    estimator.add(*readings)
    return estimator


def figure_3(axes: Axes, seeds: range) -> list[Claim]:
    line, ratios = np.linspace([0, 0], [1, 0], 101), []
    for seed in seeds:
        random = np.random.default_rng(seed)
        field = GaussianField(0.2, random)
        readings = _readings(field, random.uniform(size=(30, 1)) * [1, 0], (0.01, 0.5), seed)
        means = {name: _fed(name, field, readings).predict(line).mean for name in ("ordinary", "hfk")}
        ratios.append(np.linalg.norm(means["hfk"] - field(line)) / np.linalg.norm(means["ordinary"] - field(line)))
    axes.plot(line[:, 0], field(line), "k", label="truth")
    axes.errorbar(readings[0][:, 0], readings[1], np.sqrt(readings[2]), fmt=".", color="grey", linewidth=0.5)
    for name, mean in means.items():
        axes.plot(line[:, 0], mean, label=name)
    axes.set(title="Figure 3: two sensors on a line", xlabel="x")
    text = "Figure 3: hfk beats ordinary kriging"
    return [Claim(text, "RMSE of hfk / ordinary", ratios, "0.876", at_most=1, ratio=True)]


def figure_8(for_errors: Axes, for_times: Axes, seeds: range, counts: tuple[int, ...]) -> list[Claim]:
    errors, times = ({name: np.zeros((len(seeds), len(counts))) for name in _ESTIMATORS} for _ in range(2))
    for row, seed in enumerate(seeds):
        random = np.random.default_rng(seed)
        field = GaussianField(0.3, random)
        for column, count in enumerate(counts):
            readings = _readings(field, random.uniform(size=(count, 2)), (0.1, 0.5), seed)
            for name in _ESTIMATORS:
                began = time.process_time()
                errors[name][row, column] = field.mapping_error(_fed(name, field, readings))
                times[name][row, column] = max(time.process_time() - began, 1e-6)
    for axes, figures, label in ((for_errors, errors, "mapping error"), (for_times, times, "CPU seconds")):
        for name, values in figures.items():
            axes.errorbar(counts, values.mean(axis=0), values.std(axis=0), marker=".", capsize=3, label=name)
        axes.set(title=f"Figure 8: {label}", xlabel="samples")
    for_times.set_yscale("log")

    def over(figures: dict[str, Array], first: str, second: str) -> Array:
        return np.asarray(stats.gmean(figures[first] / figures[second], axis=1))

    claim, largest = partial(Claim, ratio=True), times["hfk"][:, -1] / times["hc"][:, -1]
    return [
        claim("Figure 8: hc is about ten times faster", "time of hfk / hc", over(times, "hfk", "hc"), "10", at_least=5),
        claim(f"Figure 8: the same at {counts[-1]} samples alone", "time of hfk / hc", largest, "10", at_least=5),
        claim("Figure 8: hc loses little accuracy", "error of hc / hfk", over(errors, "hc", "hfk"), at_most=1.25),
        claim("Figure 8: hfk beats ordinary", "error of hfk / ordinary", over(errors, "hfk", "ordinary"), at_most=1),
    ]


class Missions:
    """Flies each setting once, as a lawnmower and on springs, over the same fields."""

    def __init__(self, seeds: range) -> None:
        self._seeds = seeds
        self.flown: dict[Setting, list[tuple[Mission, Mission]]] = {}

    def errors(self, setting: Setting) -> Array:
        """[seed, lawnmower or adaptive]"""
        if setting not in self.flown:
            self.flown[setting] = [(Mission(setting, s, False), Mission(setting, s, True)) for s in self._seeds]
        return np.array([[mission.error for mission in pair] for pair in self.flown[setting]])

    def ratios(self, *settings: Setting) -> Array:
        """Adaptive error over the lawnmower's, for each seed, averaged over the settings."""
        return np.asarray(stats.gmean([errors[:, 1] / errors[:, 0] for errors in map(self.errors, settings)]))

    def over_wobbling(self, *settings: Setting) -> Array:
        """As `ratios`, but over the error of a lawnmower that wobbles."""
        return np.asarray(stats.gmean([self.errors(setting)[:, 1] / self.wobbling(setting) for setting in settings]))

    def wobbling(self, setting: Setting) -> Array:
        """That control's error for each seed."""
        return np.array([Mission(replace(setting, wobble=WOBBLE), seed, False).error for seed in self._seeds])

    def draw(self, axes: Axes, across: list[float], settings: list[Setting], label: str, style: str) -> None:
        errors = np.array([self.errors(setting) for setting in settings])
        for which, name in enumerate(("lawnmower", "mcvpg")):
            mean = errors[..., which].mean(axis=1)
            axes.semilogy(across, mean, style, color=f"C{which}", label=f"{name}, {label}")


def figure_11(axes: Axes, missions: Missions, omegas: list[float]) -> list[Claim]:
    claims = []
    for label, noise, style in (("no noise", (0.0, 0.0), ".-"), ("noisy", NOISY, ".--")):
        settings = [Setting(omega, noise_variances=noise) for omega in omegas]
        missions.draw(axes, omegas, settings, label, style)
        ratios = missions.ratios(*(setting for setting in settings if setting.omega < 0.5))
        text = f"Figure 11, {label}: mcvpg beats the lawnmower below a length scale of 0.5"
        claims.append(Claim(text, "error of mcvpg / lawnmower", ratios, at_most=1, ratio=True))
    controls = [missions.wobbling(Setting(omega)).mean() for omega in omegas]
    axes.semilogy(omegas, controls, ".-", color="C2", label="wobbling lawnmower, no noise")
    axes.set(title="Figure 11: mapping error", xlabel="length scale")
    for label, noise in (("no noise", (0.0, 0.0)), ("a little noise", FAINT)):
        settings = [Setting(omega, noise_variances=noise) for omega in omegas if omega < 0.5]
        claims += _controls(f"Figure 11, {label}", missions, settings)
    last = missions.ratios(Setting(omegas[-1]))
    text = f"Figure 11, no noise: the two meet at a length scale of {omegas[-1]}"
    return [*claims, Claim(text, "error of mcvpg / lawnmower", last, "1", 1 / _WITHIN, _WITHIN, ratio=True)]


def _controls(name: str, missions: Missions, settings: list[Setting]) -> list[Claim]:
    """With exact readings and the true kernel, any bend in a line tells the slope across it."""
    claim, wobbling = partial(Claim, at_most=1, ratio=True), missions.over_wobbling(*settings)
    claims = [claim(f"{name}: mcvpg beats a lawnmower that wobbles", "error of mcvpg / that", wobbling)]
    if any(settings[0].noise_variances):
        claims.append(
            claim(f"{name}: it beats the lawnmower", "error of mcvpg / lawnmower", missions.ratios(*settings))
        )
    return claims


def table_3(missions: Missions) -> list[Claim]:
    claim = partial(Claim, at_most=1, ratio=True)
    ratios = {name: missions.ratios(setting) for name, (setting, _) in TABLE_3.items()}
    claims = [
        claim(f"Table 3: {name}", "error of mcvpg / lawnmower", ratios[name], TABLE_3[name][1]) for name in ratios
    ]
    first, best, third, fourth, _ = ratios.values()
    text = "Table 3: the gain is greatest for unlike boats with like sensors"
    return [*claims, claim(text, "its ratio / the other three's", best / stats.gmean([first, third, fourth]))]


def figure_12(axes: Axes, missions: Missions, swaths: list[int]) -> list[Claim]:
    """The paper does not say how often its simulation samples, and the result hangs on that: so at two intervals."""
    claims = []
    for interval_s, leaders, style in ((2, swaths, ".-"), (10, sorted({swaths[0], swaths[-1]}), ".--")):
        settings = [Setting(0.2, (leader, 3), interval_s=interval_s) for leader in leaders]
        missions.draw(axes, [leader / 3 for leader in leaders], settings, f"every {interval_s} s", style)
        for leader, setting in zip(leaders, settings, strict=True):
            text, paper = f"Figure 12, {leader}:3 swaths, a sample every {interval_s} s", FIGURE_12[leader]
            ratios = missions.ratios(setting)
            claims.append(
                Claim(
                    text, "error of mcvpg / lawnmower", ratios, str(paper), paper / _WITHIN, paper * _WITHIN, ratio=True
                )
            )
    axes.set(title="Figure 12: mapping error", xlabel="leader's swaths / follower's")
    usual = Setting(0.2, (swaths[0], 3))
    for label, setting in (("no noise", usual), ("a little noise", replace(usual, noise_variances=FAINT))):
        name = f"Figure 12, {swaths[0]}:3 swaths, {label}"
        steered = missions.ratios(setting) / missions.ratios(replace(setting, blind=True))
        claims += _controls(name, missions, [setting])
        claims.append(
            Claim(
                f"{name}: the priority surface helps", "error with it / with a flat one", steered, at_most=1, ratio=True
            )
        )
    growth = missions.ratios(Setting(0.2, (swaths[-1], 3))) / missions.ratios(usual)
    text, measure = (
        "Figure 12: the gain grows with the boats' difference",
        f"ratio at {swaths[-1]}:3 / at {swaths[0]}:3",
    )
    paper = FIGURE_12[swaths[-1]] / FIGURE_12[swaths[0]]
    return [*claims, Claim(text, measure, growth, f"{paper:.2f}", at_most=1, ratio=True)]


def figure_13(axes: Axes, mission: Mission) -> None:
    axes.imshow(mission.field(SCORED).reshape(50, 50), origin="lower", extent=(0, 1, 0, 1))
    for vessel, name, colour in zip(mission.vessels, ("leader", "follower"), ("orange", "red"), strict=True):
        axes.plot(*vessel.track.T, color=colour, label=name)
    axes.set(title="Figure 13: tracks on the true field", xlim=(0, 1.35), frame_on=False)


def run(study: Study) -> dict[str, Any]:
    def seeds(count: int) -> range:
        return range(study.seed, study.seed + (1 if study.quick else count))

    own_fields_only(study)
    picture = Figure(figsize=(13, 7.5), layout="constrained")
    panels, missions = picture.subplots(2, 3).ravel(), Missions(seeds(8))
    study.console.print("Estimators")
    claims = figure_3(panels[0], seeds(100))
    claims += figure_8(panels[1], panels[2], seeds(6), (100, 200) if study.quick else (500, 1000, 2000))
    study.console.print("Missions")
    claims += figure_11(panels[3], missions, [0.3] if study.quick else [0.1, 0.2, 0.3, 0.5])
    claims += figure_12(panels[4], missions, [6] if study.quick else list(FIGURE_12))
    claims += table_3(missions)
    figure_13(panels[5], missions.flown[Setting(0.2, (6, 3))][0][1])
    late = np.array([[adaptive.time_error for _, adaptive in pairs] for pairs in missions.flown.values()])
    on_time = (late <= TOLERANCE).mean(axis=0)
    measure = f"share of missions with both boats within {TOLERANCE:.1%}"
    claims.append(Claim("Missions end on time", measure, on_time, "±10 s in 430", at_least=0.95))
    for axes in panels:
        axes.legend(fontsize=8)
    picture.savefig(study.out / "brancato.png", dpi=75)
    return conclude(study, "brancato", claims, worst_time_error=late.max())
