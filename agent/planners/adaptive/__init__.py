"""The default planner: one route for the whole budget, reshaped as the map shows where the field is rough."""

from agent.planners.adaptive.planner import Adaptive

__all__ = ["Adaptive"]
