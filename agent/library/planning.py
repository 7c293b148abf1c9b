"""One plan, through the guard that the daemon's plans pass."""

from typing import Any

from numpy.typing import ArrayLike

from agent.arrays import as_points
from agent.errors import InputError
from agent.estimators import Estimator
from agent.library.areas import as_area
from agent.library.maps import Map
from agent.options import require_not_negative, require_positive
from agent.planners import Plan, Vehicle
from agent.survey import Survey
from agent.survey.loop import check_launch
from agent.survey.methods import AnyPlanner

_LAUNCH_REACH_M = 50.0


def plan(
    area: Any,
    home: ArrayLike,
    budget_m: float,
    *,
    planner: AnyPlanner | None = None,
    known: Map | None = None,
    track: ArrayLike | None = None,
    vehicle: Vehicle | None = None,
    margin_m: float = 0.0,
    seed: int = 0,
    **options: Any,
) -> Plan:
    """From home, or from the end of the `track` driven so far, back to home. `budget_m` is what is left.

    `known` is the map so far, and `options` are the planner's.
    """
    require_positive(budget_m=budget_m)
    require_not_negative(margin_m=margin_m)
    if len(homes := as_points(home)) != 1:
        raise InputError("home is one point: give its x and y")
    area, vehicle, driven = as_area(area), vehicle or Vehicle(), as_points(() if track is None else track)
    water, volume = area.shrunk(margin_m, homes[0]), vehicle.altitude_range_m
    check_launch(area, water, homes[0], budget_m, _LAUNCH_REACH_M)
    if known and (known.dimensions != (3 if volume else 2) or not isinstance(known.estimator, Estimator)):
        raise InputError("known: give a flat map for a flat survey, and a map of a volume for a volume")
    survey = Survey(
        area,
        homes[0],
        water=water,
        vehicle=vehicle,
        planner=planner,
        planner_options=options,
        estimator=known.estimator if known and isinstance(known.estimator, Estimator) else "auto",
        seed=seed,
        altitude_range_m=volume,
    )
    return survey.replan(driven[-1] if len(driven) else homes[0], budget_m, driven)
