"""An earlier chart of the water, as a first guess that the readings correct."""

from agent.estimators.prior.agreement import Agreement
from agent.estimators.prior.chart import OldChart
from agent.estimators.prior.estimator import WithPrior

__all__ = ["Agreement", "OldChart", "WithPrior"]
