"""Water that is known or likely to be too shallow, and the evidence for it."""

from agent.route.shallows.approach import across_the_contours
from agent.route.shallows.depth_map import DepthMap
from agent.route.shallows.extent import Evidence, shallows_of
from agent.route.shallows.shoal import Shoal
from agent.route.shallows.soundings import Soundings

__all__ = ["DepthMap", "Evidence", "Shoal", "Soundings", "across_the_contours", "shallows_of"]
