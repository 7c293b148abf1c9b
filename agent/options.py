"""Checks of the options that a profile hands to a planner or an estimator."""

import math
from numbers import Integral, Real

from agent.errors import InputError


def _number(value: object) -> float:
    return float(value) if isinstance(value, Real) and not isinstance(value, bool) else math.nan


def require_positive(**options: object) -> None:
    """None passes: it stands for an option that was left out."""
    for name, value in options.items():
        if value is not None and not 0 < _number(value) < math.inf:
            raise InputError(f"the option {name} = {value!r}: give a number above 0")


def require_not_negative(**options: object) -> None:
    for name, value in options.items():
        if value is not None and not 0 <= _number(value) < math.inf:
            raise InputError(f"the option {name} = {value!r}: give a number, 0 or more")


def require_count(most: int, **options: object) -> None:
    for name, value in options.items():
        if value is not None and not (isinstance(value, Integral) and 1 <= _number(value) <= most):
            raise InputError(f"the option {name} = {value!r}: give a whole number from 1 to {most:,}")
