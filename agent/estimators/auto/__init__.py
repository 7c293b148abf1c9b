"""The default estimator: a Gaussian process that learns the field, the shore and its own error from the samples."""

from agent.estimators.auto.estimator import Auto

__all__ = ["Auto"]
