"""Highest variance (Yonan, section 3.3)."""

from agent.arrays import Array
from agent.planners.yonan.suppression import Suppressor, View


class HighestVariance(Suppressor):
    """Drives to the point where the map is least sure, and decides again there."""

    def leg(self, view: View, here: Array) -> Array:
        return view.area.router.route(here, view.highest(here)[0])
