"""What the daemon and the base both ask of their maths, and hear from it."""

from typing import Any, NamedTuple

from agent.profile.base import AnyProfile
from agent.route.shallows import DepthMap


class Setup(NamedTuple):
    profile: AnyProfile
    crs: int
    outline: Any
    """A polygon in the survey's frame."""


class Export(NamedTuple):
    """Write the results."""


class Exported(NamedTuple):
    where: str
    error: str = ""


class MapState(NamedTuple):
    """Also a sign of life."""

    sd: float | None = None
    depths: DepthMap | None = None
    warning: str = ""
    """For the operator, once."""
