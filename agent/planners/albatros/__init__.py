"""Van Steenkiste, van der Herten, Deschrijver and Dhaene, "ALBATROS: adaptive line-based sampling trajectories for
sequential measurements", with its baseline."""

from agent.planners.albatros.planner import Albatros

__all__ = ["Albatros"]
