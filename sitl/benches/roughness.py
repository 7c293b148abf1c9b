"""Fits the weights by which `adaptive` turns signs into roughness, and scores those in use on the same fields."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from rich.table import Table
from scipy.optimize import minimize
from scipy.spatial import KDTree
from threadpoolctl import threadpool_limits

from agent.arrays import Array
from agent.estimators import ESTIMATORS
from agent.planners.adaptive.demand import EXPONENT
from agent.planners.adaptive.raster import Probes
from agent.planners.adaptive.roughness import GRAIN_WEIGHTS, SIZE_WEIGHTS
from agent.planners.adaptive.signs import Signs, signs_of
from sitl.benches.methods import has_shore
from sitl.field import Field, generated_lake
from sitl.scene import Outcome, Scene
from sitl.study import Study
from sitl.trial import run_trial

_PROBES, _SHRINKAGE = 900, 1e-3
_HEADINGS = np.exp(1j * np.pi * np.arange(4) / 4)
_DENSITY = 1 / (1 + EXPONENT)  # track is best spent as this power of the roughness


class Moment(NamedTuple):
    """The signs at some probes partway through a survey, and the truth there."""

    signs: Signs
    squared_error: Array
    """Of the finished map."""
    remoteness: Array
    """That error's share on even ground, from the distance to the finished track."""
    by_heading: Array
    """The squared error of interpolating the true field across a gap, on each heading."""


def run(study: Study) -> dict[str, Any]:
    fields = [Field.read(path) for path in study.fields]
    fields = fields or [generated_lake(study.seed + index) for index in range(1 if study.quick else 3)]
    moments: list[Moment] = []
    for field in fields:
        study.console.print(f"surveying {field.name}", markup=False)
        for sides in (7,) if study.quick else (10, 20):
            scene = Scene.of(field, sides, shoreline=has_shore(field), seed=study.seed)
            with threadpool_limits(1):
                moments += moments_of(run_trial(scene, planner_options={"adapt": False}))
    result = {"size": fitted(moments, "size", SIZE_WEIGHTS), "grain": fitted(moments, "grain", GRAIN_WEIGHTS)}
    table = Table("sign", "in use", "fitted here", title="weights, and the error that they leave")
    for kind, in_use in (("size", SIZE_WEIGHTS), ("grain", GRAIN_WEIGHTS)):
        for name, weight in result[kind]["weights"].items():
            table.add_row(f"{kind}: {name}", f"{in_use[name]:.2f}", f"{weight:.2f}")
        errors = (f"{result[kind][each]:.3f}" for each in ("error_in_use", "error_fitted"))
        table.add_row(f"error, over that with no {kind}", *errors, end_section=True)
    study.console.print(table)
    return result


def moments_of(outcome: Outcome) -> Iterator[Moment]:
    """Before the start, early and late."""
    scene, samples, field = outcome.scene, outcome.samples, outcome.scene.field
    area, random = field.area, np.random.default_rng([scene.seed, len(samples)])
    spacing_m = area.area_m2 / scene.budget_m
    probes = Probes(area, area, area.side_m / 70, spacing_m / 2)
    nearest = KDTree(probes.xy).query(field.cells)[1]
    cells = np.bincount(nearest, minlength=len(probes.xy))
    squared_error = np.bincount(nearest, (outcome.mean - field.truth) ** 2, len(cells)) / np.maximum(cells, 1)
    remoteness = (KDTree(samples[:, :2]).query(probes.xy)[0] / spacing_m) ** EXPONENT + 0.02
    steps = 0.35 * spacing_m * np.column_stack([_HEADINGS.real, _HEADINGS.imag])
    across = [(field.value(probes.xy + step) + field.value(probes.xy - step)) / 2 for step in steps]
    by_heading = probes.blurred((np.array(across) - field.value(probes.xy)).T ** 2, 0.12 * spacing_m) + 1e-30
    for share in (0, random.uniform(0.1, 0.4), random.uniform(0.4, 0.9)):
        read, estimator = (
            samples[: int(share * len(samples))],
            ESTIMATORS.create("idw", area, shoreline=scene.shoreline),
        )
        estimator.add(read[:, :2], read[:, 2])
        # The next plan can change little of the error on the track, or far from it.
        gap = KDTree(read[:, :2]).query(probes.xy)[0] / spacing_m
        chance = (cells > 0) * np.select([gap < 0.15, gap < 1.5], [1e-6, 1], 0.35)
        some = random.choice(len(cells), min(_PROBES, int(np.count_nonzero(chance))), False, chance / chance.sum())
        kinds = ({name: sign[some] for name, sign in kind.items()} for kind in signs_of(estimator, probes, spacing_m))
        yield Moment(Signs(*kinds), squared_error[some] + 1e-30, remoteness[some], by_heading[some])


def fitted(moments: Sequence[Moment], kind: str, in_use: Mapping[str, float]) -> dict[str, Any]:
    """The weights under which track, spent as the signs say, would have left the least error."""
    loss = {"size": _size_loss, "grain": _grain_loss}[kind]
    signs = [
        np.column_stack([getattr(moment.signs, kind).get(name, 0 * moment.remoteness) for name in in_use])
        for moment in moments
    ]

    def mean_loss(weights: Array, shrinkage: float = 0.0) -> tuple[float, Array]:
        losses, slopes = zip(
            *(loss(each, weights, moment) for each, moment in zip(signs, moments, strict=True)), strict=True
        )
        return float(np.mean(losses) + shrinkage * weights @ weights), np.mean(slopes, axis=0) + 2 * shrinkage * weights

    best = minimize(mean_loss, np.zeros(len(in_use)), args=(_SHRINKAGE,), jac=True, method="L-BFGS-B").x
    return {
        "weights": dict(zip(in_use, best.round(2).tolist(), strict=True)),
        "error_in_use": float(np.exp(mean_loss(np.array(list(in_use.values())))[0])),
        "error_fitted": float(np.exp(mean_loss(best)[0])),
    }


def _size_loss(signs: Array, weights: Array, moment: Moment) -> tuple[float, Array]:
    """The logarithm of the RMSE with the same track shared out anew, over what it was; and its slopes."""
    density = np.exp(_DENSITY * signs @ weights)
    error, track = moment.squared_error / density**EXPONENT, moment.remoteness * density
    loss = np.log(error.sum() / moment.squared_error.sum()) + EXPONENT * np.log(track.sum() / moment.remoteness.sum())
    return float(loss / 2), EXPONENT * _DENSITY / 2 * (track / track.sum() - error / error.sum()) @ signs


def _grain_loss(signs: Array, weights: Array, moment: Moment) -> tuple[float, Array]:
    """The same for the choice of headings, with the rough places counting for more."""
    plain = moment.by_heading.mean(axis=1)
    left = moment.by_heading * np.exp(-((signs @ weights)[:, None] / _HEADINGS**2).real)
    share = np.sqrt(plain) / np.sqrt(plain).sum()
    slopes = -(share * (left @ _HEADINGS**2) / left.sum(axis=1)) @ signs.conj()
    return float(share @ np.log(left.mean(axis=1) / plain) / 2), slopes.real / 2
