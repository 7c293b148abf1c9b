"""Every limit of a survey, turned into the metres of track that are left."""

from agent.survey.budget.limits import Budget, Left, Spent

__all__ = ["Budget", "Left", "Spent"]
