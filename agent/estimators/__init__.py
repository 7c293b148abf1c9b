"""Estimators: samples in, mean and variance out."""

from agent.estimators.base import Estimate, Estimator
from agent.moved import keep_old_paths
from agent.registry import Registry

__all__ = ["ESTIMATORS", "Estimate", "Estimator"]

ESTIMATORS: Registry[Estimator] = Registry(
    "estimator",
    {
        "auto": "agent.estimators.auto:Auto",
        "idw": "agent.estimators.idw:InverseDistance",
        "ordinary": "agent.estimators.kriging.ordinary:Ordinary",
        "universal": "agent.estimators.kriging.universal:Universal",
        "blind": "agent.estimators.kriging.blind:Blind",
        "hfk": "agent.estimators.brancato.hfk:Hfk",
        "hc": "agent.estimators.brancato.hc:Hc",
        "hrbf": "agent.estimators.hrbf.estimator:Hrbf",
    },
)

keep_old_paths(
    __name__,
    kriging="dense likelihood variogram ordinary universal blind",
    brancato="hfk hc",
    hrbf="dyadic",
)
