"""A survey: tagging, quality, store, budget, guard, and the loop that joins them."""

from agent.flags import Flag
from agent.survey.guard import Guard, UnsafePlan
from agent.survey.loop import Survey
from agent.survey.store import Store

__all__ = ["Flag", "Guard", "Store", "Survey", "UnsafePlan"]
