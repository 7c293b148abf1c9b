"""Planners: map, position and budget in, path out."""

from agent.moved import keep_old_paths
from agent.planners.base import Plan, Planner, Situation, Vehicle
from agent.registry import Registry

__all__ = ["PLANNERS", "Plan", "Planner", "Situation", "Vehicle"]

PLANNERS: Registry[Planner] = Registry(
    "planner",
    {
        "adaptive": "agent.planners.adaptive:Adaptive",
        "lawnmower": "agent.planners.patterns.lawnmower:Lawnmower",
        "spiral": "agent.planners.patterns.spiral:Spiral",
        "hilbert": "agent.planners.patterns.hilbert:Hilbert",
        "maximin": "agent.planners.albatros.maximin:Maximin",
        "albatros": "agent.planners.albatros.planner:Albatros",
        "hgc": "agent.planners.hgc.planner:Hgc",
        "hgtsp": "agent.planners.hgc.hgtsp:Hgtsp",
        "sgstc": "agent.planners.hgc.sgstc:Sgstc",
        "dmpp": "agent.planners.hgc.dmpp:Dmpp",
        "hv": "agent.planners.yonan.hv:HighestVariance",
        "nhv": "agent.planners.yonan.nhv:Nhv",
        "mcpp": "agent.planners.yonan.mcpp:Mcpp",
        "ga": "agent.planners.yonan.ga:GradientAscent",
        "rga": "agent.planners.yonan.rga:RangeGradientAscent",
        "nbv": "agent.planners.yonan.nbv:NextBestView",
        "mcvpg": "agent.planners.brancato.mcvpg:Mcvpg",
        "msas": "agent.planners.msas.planner:Msas",
    },
)

keep_old_paths(
    __name__,
    patterns="lawnmower spiral hilbert check_lines curves",
    albatros="maximin spreading",
    hgc="hexagons hgtsp sgstc dmpp lattice",
    yonan="hv nhv mcpp ga rga nbv suppression variance_field",
    brancato="mcvpg boat springs",
    msas="multiscale",
)
