"""Maps with their uncertainty, plans and trials, from Python. See docs/python.md.

Each name is imported when it is first used, so that `import leadline` takes no time.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from agent.errors import InputError
    from agent.estimators import Estimate, Estimator
    from agent.geo import Area
    from agent.library import Map, fit, plan, read_area, read_soundings
    from agent.planners import Plan, Planner, Situation, Vehicle
    from leadline.regressor import Regressor
    from sitl.field import Field
    from sitl.trials import trial

__all__ = [
    "Area",
    "Estimate",
    "Estimator",
    "Field",
    "InputError",
    "Map",
    "Plan",
    "Planner",
    "Regressor",
    "Situation",
    "Vehicle",
    "fit",
    "plan",
    "read_area",
    "read_soundings",
    "trial",
]

_HOMES = {
    "agent.errors": "InputError",
    "agent.estimators": "Estimate Estimator",
    "agent.geo": "Area",
    "agent.library": "Map fit plan read_area read_soundings",
    "agent.planners": "Plan Planner Situation Vehicle",
    "leadline.regressor": "Regressor",
    "sitl.field": "Field",
    "sitl.trials": "trial",
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names.split():
            return getattr(import_module(module), name)
    raise AttributeError(f"module 'leadline' has no attribute '{name}'")


def __dir__() -> list[str]:
    return __all__
