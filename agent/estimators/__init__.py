"""Estimators: samples in, mean and variance out."""

from agent.estimators.base import Estimate, Estimator
from agent.registry import Registry

__all__ = ["ESTIMATORS", "Estimate", "Estimator"]

ESTIMATORS: Registry[Estimator] = Registry(
    "estimator",
    {
        "auto": "agent.estimators.auto:Auto",
        "idw": "agent.estimators.idw:InverseDistance",
        "ordinary": "agent.estimators.ordinary:Ordinary",
        "universal": "agent.estimators.universal:Universal",
        "blind": "agent.estimators.blind:Blind",
        "hfk": "agent.estimators.hfk:Hfk",
        "hc": "agent.estimators.hc:Hc",
        "hrbf": "agent.estimators.hrbf:Hrbf",
    },
)
