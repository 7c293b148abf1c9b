"""The operator's page: a live map, and the orders that a survey takes."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from agent.web.page import Page

__all__ = ["Page"]


def __getattr__(name: str) -> Any:
    # Late, so that the process that reads an upload need not load a server first.
    if name == "Page":
        from agent.web.page import Page

        return Page
    raise AttributeError(name)
