"""What passes between the daemon and its maths process."""

from typing import Any, NamedTuple

from agent.arrays import Array
from agent.planners import Plan, Vehicle


class Question(NamedTuple):
    serial: int
    water: Any
    """A polygon in the survey's frame."""
    home: Array
    """Where the approach to the launch leaves that water."""
    vehicle: Vehicle
    lead_in: Array
    """The way from the vehicle to where the new plan will begin."""
    budget_m: float
    remaining: Plan | None
    since_s: float
    """The track before this survey time belongs to an earlier outing."""
    fall_back: bool = False
    """The profile's planner has failed, so use the plainest."""
    share: Any = None
    """In a fleet, the `agent.fleet.split.share.Share` to keep to."""
    least_depth_m: float | None = None
    """Below the map's datum, once shallows have been found."""
    spent_m: float | None = None
    """Of the budget, by the end of the lead-in."""


class Answer(NamedTuple):
    serial: int
    plan: Plan | None
    error: str = ""
