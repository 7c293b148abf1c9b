"""Hombal, Sanderson and Blidberg, figures 4 to 10: what 50 iterations sample, how well, and at what cost in path."""

import itertools
from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from scipy.special import erf

from agent.arrays import Array
from agent.estimators.hrbf.dyadic import Hierarchy
from agent.geo import length
from agent.planners.msas.multiscale import SELECTIONS, MultiscaleSampler, Rules, mission_energy_j, mission_time_s
from agent.planners.splice import open_tour
from sitl.papers._claims import Claim, conclude, own_fields_only
from sitl.study import Study

Function = Callable[[Array], Array]

_ITERATIONS = 50
_THETAS = 0.0, 0.2, 0.4, 0.6, 0.8, 1.0
_PROBES = {1: 513, 2: 65, 3: 17}
_GUESSES = [(1.0, 7), *itertools.product((0.5, 0.7, 1.4), (7,)), (1.0, 6), (1.0, 9)]
"""A basis's width and the depth of the grid, which the paper does not give. The first is the planner's."""
_SAMPLES = {(1, "residue"): 50, (1, "correlation"): 72, (2, "residue"): 295, (2, "correlation"): 358}


def paper_function(dimensions: int, seed: int | None = None) -> Function:
    """On the unit cube, which stands for [-4, 4] on each axis. A seed dilates and translates it.

    Our copy of the paper breaks off after the second "erf" in two dimensions: we read it as erf(y - 0.3).
    """
    dilation, *shift = np.zeros(4) if seed is None else np.random.default_rng(seed).uniform(-1, 1, 4)

    def function(points: Array) -> Array:
        x, y, z = [*(2 ** (dilation / 2) * (8 * points - 4) - shift[:dimensions]).T, 0, 0][:3]
        if dimensions == 1:
            ripple = 2 * np.sin(6 * np.pi * x) * np.exp(-((x - 0.73) ** 2))
            return np.asarray(-1 + (1 - x + 19 * x**2) * np.exp(-(x**2)) + ripple)
        if dimensions == 2:
            return np.asarray(2 * np.exp(-1.25 * (x - 1.2) ** 2 - 10 * y**2) + erf(x - 0.3) + erf(y - 0.3))
        return np.asarray(x**2 + y**2 + np.exp(-(z**2)))

    return function


def run(study: Study) -> dict[str, Any]:
    own_fields_only(study)
    seeds = range(study.seed, study.seed + (1 if study.quick else 20))
    figure = Figure(figsize=(16, 10), layout="constrained")
    axes = figure.subplots(3, 4)
    claims = _counts(axes[0])
    for dimensions in (1, 2, 3):
        claims += _stability(axes[1, dimensions - 1], dimensions, seeds, random_runs=1 if study.quick else 5)
        claims += _economy(axes[2, dimensions - 1], dimensions, seeds[:8])
    trade_claims, trade = _trade(axes[1:, 3], seeds)
    figure.savefig(study.out / "msas.png", dpi=80)
    return conclude(study, "msas", claims + trade_claims, trade=trade)


def _sampled(dimensions: int, function: Function, rules: Rules, seed: int = 0) -> MultiscaleSampler:
    sampler = MultiscaleSampler(dimensions, function, rules, seed)
    for _ in range(_ITERATIONS):
        sampler.step()
    return sampler


def _grid(dimensions: int, count: int) -> Array:
    return np.array(list(itertools.product(np.linspace(0, 1, count), repeat=dimensions)))


def _errors(sampler: MultiscaleSampler, probes: Array) -> Array:
    """The RMSE after each iteration. Weights never change, so each model is a partial sum of the last."""
    models = (sampler.bases(probes, sampler.modelled) * sampler.weights).cumsum(axis=1)[:, -_ITERATIONS - 1 :]
    return np.asarray(np.sqrt(np.mean((models - sampler.measure(probes)[:, None]) ** 2, axis=0)))


def _counts(axes: Any) -> list[Claim]:
    """Figures 4, 5 and 8."""
    claims, counts = [], {}
    for ax, ((dimensions, selection), theirs) in zip(axes, _SAMPLES.items(), strict=True):
        function, probes = paper_function(dimensions), _grid(dimensions, _PROBES[dimensions])
        samplers = [_sampled(dimensions, function, Rules(selection, levels, alpha)) for alpha, levels in _GUESSES]
        found = np.array([len(each.candidates if dimensions == 1 else each.sites) for each in samplers])
        counts[dimensions, selection], sampler, name = found, samplers[0], f"{dimensions}D, {selection}"
        counted = "unmodelled children" if dimensions == 1 else "samples"
        claims.append(
            Claim(f"{name}: samples", counted, found, str(theirs), 0.85 * theirs, 1.15 * theirs, guessed=True)
        )
        if dimensions == 1:
            ax.plot(probes, function(probes), sampler.sites, sampler.values, "k.")
            ax.plot([node.place for node in sampler.modelled], [-2 - node.level / 2 for node in sampler.modelled], "r|")
        else:
            ax.imshow(function(probes).reshape(_PROBES[2], -1).T, origin="lower", extent=(0, 1, 0, 1))
            ax.plot(*sampler.sites.T, "k.", markersize=3)
        ax.set(title=f"{name}: {len(sampler.sites)} samples" + ", bases by level" * (dimensions == 1))
    for dimensions in (1, 2):
        ours = counts[dimensions, "correlation"] / counts[dimensions, "residue"]
        paper = _SAMPLES[dimensions, "correlation"] / _SAMPLES[dimensions, "residue"]
        text = f"{dimensions}D: residue goes deep, correlation wide"
        claims.append(Claim(text, "samples, correlation / residue", ours, f"{paper:.2f}", at_least=1.01, guessed=True))
    return claims


def _stability(ax: Any, dimensions: int, seeds: range, random_runs: int) -> list[Claim]:
    """Figure 7."""
    probes, errors = _grid(dimensions, _PROBES[dimensions]), {}
    for selection in SELECTIONS:
        runs = range(random_runs if selection == "random" else 1)
        errors[selection] = np.mean(
            [
                [
                    _errors(
                        _sampled(dimensions, paper_function(dimensions, seed), Rules(selection), 100 * seed + n), probes
                    )
                    for seed in seeds
                ]
                for n in runs
            ],
            axis=0,
        )
        ax.semilogy(errors[selection].mean(axis=0), label=selection)
        ax.fill_between(range(_ITERATIONS + 1), *np.percentile(errors[selection], [0, 100], axis=0), alpha=0.15)
    ax.set(title=f"{dimensions}D, dilated and translated", xlabel="iteration", ylabel="RMSE")
    ax.legend()
    ratios = {name: errors[name][:, -1] / errors["random"][:, -1] for name in SELECTIONS[:2]}
    return [
        Claim(f"{dimensions}D: {name} beats random", "RMSE / random's", values, at_most=1, ratio=True)
        for name, values in ratios.items()
    ]


def _economy(ax: Any, dimensions: int, seeds: range) -> list[Claim]:
    """Figure 9. The paper does not say what maps the uniform samples, so the same layers map both sets."""
    probes, ratios = _grid(dimensions, _PROBES[dimensions]), []
    for seed in seeds:
        function = paper_function(dimensions, seed)
        sites = _sampled(dimensions, function, Rules("correlation")).sites
        # The counts that a uniform grid can match exactly.
        sides = np.unique(np.linspace(6, len(sites) ** (1 / dimensions), 5).astype(int))
        errors = [
            [
                np.linalg.norm(Hierarchy(xy, function(xy), 7 if dimensions < 3 else 5, 1.0)(probes) - function(probes))
                for xy in (sites[: side**dimensions], _grid(dimensions, side))
            ]
            for side in sides
        ]
        ratios.append(np.divide(*np.transpose(errors)))
        ax.semilogy(sides**dimensions, ratios[-1], ".-", color="tab:blue", alpha=0.5)
    ax.axhline(1, color="black")
    ax.set(title=f"{dimensions}D, against a uniform grid", xlabel="samples", ylabel="RMSE, correlation / uniform")
    text = f"{dimensions}D: correlation beats uniform" + " (the paper shows 3D only)" * (dimensions < 3)
    means = [np.exp(np.log(ratio).mean()) for ratio in ratios]
    return [Claim(text, "RMSE / uniform's, at equal counts", means, at_most=1, ratio=True)]


def _trade(axes: Any, seeds: range) -> tuple[list[Claim], dict[str, Any]]:
    """Figure 10, with the time and energy of a vehicle in a square kilometre: 2 m/s, 10 s a sample, 5 kg/m, 20 W."""
    figures = np.array([[_toured(theta, seed) for theta in _THETAS] for seed in seeds])
    track_m, samples, error = figures.mean(axis=0).T
    time_s = [mission_time_s(*mission, speed_mps=2, dwell_s=10) for mission in zip(track_m, samples, strict=True)]
    energy_wh = [mission_energy_j(time, speed_mps=2, drag_kg_per_m=5, hotel_w=20) / 3600 for time in time_s]
    for ax, values, label in zip(axes, (track_m / 1000, error), ("path, in widths", "RMSE"), strict=True):
        ax.plot(_THETAS, values, "o-")
        ax.set(title="2D, residue with a distance penalty", xlabel="theta", ylabel=label)
    path_ratio, _, error_ratio = (figures[:, _THETAS.index(0.8)] / figures[:, 0]).T
    claims = [
        Claim("the penalty shortens the path", "path at theta 0.8 / at 0", path_ratio, at_most=1, ratio=True),
        Claim("and raises the error", "RMSE at theta 0.8 / at 0", error_ratio, at_least=1, ratio=True),
    ]
    return claims, {"theta": _THETAS, "track_m": track_m, "rmse": error, "time_s": time_s, "energy_wh": energy_wh}


def _toured(theta: float, seed: int) -> tuple[float, int, float]:
    sampler = MultiscaleSampler(2, paper_function(2, seed), Rules(theta=theta))
    path = open_tour(sampler.sites, np.zeros(2))
    for _ in range(_ITERATIONS):
        path = np.vstack([path, open_tour(sampler.step(path[-1]), path[-1])])
    return 1000 * length(path), len(sampler.sites), float(_errors(sampler, _grid(2, _PROBES[2]))[-1])
