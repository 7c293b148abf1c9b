"""Planners: map, position and budget in, path out."""

from agent.planners.base import Plan, Planner, Situation, Vehicle
from agent.registry import Registry

__all__ = ["PLANNERS", "Plan", "Planner", "Situation", "Vehicle"]

PLANNERS: Registry[Planner] = Registry(
    "planner",
    {
        "adaptive": "agent.planners.adaptive:Adaptive",
        "lawnmower": "agent.planners.lawnmower:Lawnmower",
        "spiral": "agent.planners.spiral:Spiral",
        "hilbert": "agent.planners.hilbert:Hilbert",
        "maximin": "agent.planners.maximin:Maximin",
        "albatros": "agent.planners.albatros:Albatros",
        "hgc": "agent.planners.hgc:Hgc",
        "hgtsp": "agent.planners.hgtsp:Hgtsp",
        "sgstc": "agent.planners.sgstc:Sgstc",
        "dmpp": "agent.planners.dmpp:Dmpp",
        "hv": "agent.planners.hv:HighestVariance",
        "nhv": "agent.planners.nhv:Nhv",
        "mcpp": "agent.planners.mcpp:Mcpp",
        "ga": "agent.planners.ga:GradientAscent",
        "rga": "agent.planners.rga:RangeGradientAscent",
        "nbv": "agent.planners.nbv:NextBestView",
        "mcvpg": "agent.planners.mcvpg:Mcvpg",
        "msas": "agent.planners.msas:Msas",
    },
)
