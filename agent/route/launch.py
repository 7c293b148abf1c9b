"""Refusals of a survey that cannot begin."""

from agent.errors import InputError


def check_reach(outside_m: float, reach_m: float) -> None:
    if outside_m > reach_m:
        raise InputError(
            f"home is {outside_m:.0f} m outside the area: launch within {reach_m:.0f} m of it, or redraw the area"
        )


def check_budget(budget_m: float, approach_m: float, side_m: float) -> None:
    least_m = 2 * approach_m + min(20.0, side_m)
    if budget_m < least_m:
        raise InputError(
            f"a budget of {budget_m:.0f} m is too small to go out and back: raise it to at least {least_m:.0f} m"
        )
