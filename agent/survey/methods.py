"""A survey's planner and estimator, from a name, a class or an object."""

import copy
from collections.abc import Mapping
from typing import Any

from agent.errors import InputError
from agent.estimators import ESTIMATORS, Estimator
from agent.geo import Area
from agent.planners import PLANNERS, Planner
from agent.profile.model import VOLUME_PLANNERS
from agent.registry import Method

AnyPlanner = Method[Planner] | Planner
AnyEstimator = Method[Estimator] | Estimator


def require_planner(name: str, *, volume: bool = False) -> None:
    """Imports nothing. A plug-in is trusted with a volume."""
    PLANNERS.require(name)
    if volume and name not in VOLUME_PLANNERS and PLANNERS.is_built_in(name):
        raise InputError(f"the planner '{name}' keeps to one height; for a volume choose {', '.join(VOLUME_PLANNERS)}")


def require_estimator(name: str, *, volume: bool = False) -> None:
    ESTIMATORS.require(name)
    if volume and name != "auto" and ESTIMATORS.is_built_in(name):
        raise InputError(f"the estimator '{name}' takes no heights; a volume is mapped by 'auto'")


def planner_or_default(planner: AnyPlanner | None, *, volume: bool) -> AnyPlanner:
    if isinstance(planner, str):
        require_planner(planner, volume=volume)
    return planner if planner is not None else VOLUME_PLANNERS[0] if volume else "adaptive"


def make_planner(planner: AnyPlanner, seed: int, options: Mapping[str, Any]) -> Planner:
    """An object is used as it is."""
    if isinstance(planner, str) or callable(planner):
        return PLANNERS.create(planner, seed=seed, **options)
    _refuse_options("planner", options)
    return planner


def make_estimator(
    estimator: AnyEstimator,
    area: Area,
    options: Mapping[str, Any],
    *,
    shoreline: bool = False,
    altitude_range_m: tuple[float, float] | None = None,
) -> Estimator:
    """An object is copied, since each map needs its own."""
    if not (isinstance(estimator, str) or callable(estimator)):
        _refuse_options("estimator", options)
        return copy.deepcopy(estimator)
    if altitude_range_m is None:
        return ESTIMATORS.create(estimator, area, shoreline=shoreline, **options)
    from agent.estimators.volume import Volume

    if isinstance(estimator, str):
        require_estimator(estimator, volume=True)
    method = Volume if estimator == "auto" else estimator
    return ESTIMATORS.create(method, area, altitude_range_m=altitude_range_m, **options)


def _refuse_options(noun: str, options: Mapping[str, Any]) -> None:
    if options:
        raise InputError(f"the {noun} is an object already: give {', '.join(options)} to its constructor")
