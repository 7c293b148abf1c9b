"""Hombal, Sanderson and Blidberg, "Adaptive Multiscale Sampling in Robotic Sensor Networks": the sampling."""

from agent.planners.msas.planner import Msas

__all__ = ["Msas"]
