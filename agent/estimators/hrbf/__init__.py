"""Hombal, Sanderson and Blidberg, "Adaptive Multiscale Sampling in Robotic Sensor Networks": the map."""

from agent.estimators.hrbf.estimator import Hrbf

__all__ = ["Hrbf"]
