"""Every limit of a survey, turned into the metres of track that are left."""

from agent.route.courses import Left
from agent.survey.budget.charge import Pack
from agent.survey.budget.corners import Corner
from agent.survey.budget.limits import Budget, Spent
from agent.survey.budget.outlay import Outlay

__all__ = ["Budget", "Corner", "Left", "Outlay", "Pack", "Spent"]
