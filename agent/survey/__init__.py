"""A survey: tagging, quality, store, budget, guard, and the loop that joins them."""

from agent.flags import Flag
from agent.route.errors import UnsafePlan
from agent.route.guard import Guard
from agent.survey.loop import Survey
from agent.survey.record.store import Store

__all__ = ["Flag", "Guard", "Store", "Survey", "UnsafePlan"]
