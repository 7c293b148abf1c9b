"""A method's trial over several seeds, for scripts."""

import copy
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from agent.arrays import Array, as_points
from agent.errors import InputError
from agent.options import require_not_negative, require_positive
from agent.planners import Planner, Vehicle
from agent.survey.methods import AnyEstimator, AnyPlanner
from sitl.field import Field, generated_lake
from sitl.plume import generated_plume
from sitl.scene import VOLUME_SIDES, Outcome, Scene
from sitl.trial import run_trial

_GENERATED = {"lake": generated_lake, "plume": generated_plume}


@dataclass(frozen=True)
class Trials:
    runs: list[Outcome]
    """One for each seed."""

    @property
    def rmse(self) -> Array:
        return np.array([run.rmse for run in self.runs])

    def figures(self) -> dict[str, Array]:
        """Those of `leadline-sim trial`, each with one value for each seed."""
        rows = [run.figures() for run in self.runs]
        return {name: np.array([row[name] for row in rows]) for name in rows[0]}


def trial(
    field: Field | str | PathLike[str] = "lake",
    *,
    planner: AnyPlanner | None = None,
    estimator: AnyEstimator = "auto",
    planner_options: Mapping[str, Any] | None = None,
    estimator_options: Mapping[str, Any] | None = None,
    seeds: int | Iterable[int] = 1,
    budget_m: float | None = None,
    start: ArrayLike | None = None,
    noise_sd: float | None = None,
    noise_variance_per_unit: float = 0.0,
    shoreline: bool | None = None,
    vehicle: Vehicle | None = None,
) -> Trials:
    """Surveys a known field on an ideal vehicle: "lake", "plume", a grid's file or a Field.

    `seeds` is how many, or which. Each changes the noise and the planner's seed, and gets its own copy of an object.
    """
    require_positive(budget_m=budget_m)
    require_not_negative(noise_sd=noise_sd, noise_variance_per_unit=noise_variance_per_unit)
    if not (seeds := list(range(seeds) if isinstance(seeds, int) else seeds)):
        raise InputError("seeds: give how many to run, or a list of them")
    truth = _field_of(field)
    usual = Scene.of(truth, VOLUME_SIDES) if truth.altitude_range_m else Scene.of(truth)
    scene = Scene(
        truth,
        usual.start if start is None else as_points(start)[0],
        budget_m or usual.budget_m,
        usual.noise_sd if noise_sd is None else noise_sd,
        field == "lake" if shoreline is None else shoreline,
        noise_variance_per_unit=noise_variance_per_unit,
    )
    methods: dict[str, Any] = {
        "estimator": estimator,
        "planner_options": planner_options,
        "estimator_options": estimator_options,
    }
    return Trials(
        [run_trial(replace(scene, seed=seed), vehicle, planner=_seeded(planner, seed), **methods) for seed in seeds]
    )


def _field_of(field: Field | str | PathLike[str]) -> Field:
    if isinstance(field, Field):
        return field
    make: Any = _GENERATED.get(field) if isinstance(field, str) else None
    return make() if make else Field.read(Path(field))


def _seeded(planner: AnyPlanner | None, seed: int) -> AnyPlanner | None:
    if planner is None or isinstance(planner, str) or callable(planner):
        return planner
    own: Planner = copy.deepcopy(planner)
    own.seed = seed
    return own
