"""Li, Wang, Meng and de Silva, "Coverage Sampling Planner for UAV-enabled Environmental Exploration and Field
Mapping", with its baselines."""

from agent.planners.hgc.planner import Hgc

__all__ = ["Hgc"]
