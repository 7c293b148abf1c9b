"""Range gradient ascent (Yonan, section 3.7)."""

from agent.arrays import Array
from agent.planners.yonan.ga import climb
from agent.planners.yonan.suppression import Suppressor, View


class RangeGradientAscent(Suppressor):
    """Drives to the least sure point at the variogram's range from the vehicle."""

    def leg(self, view: View, here: Array) -> Array:
        return climb(view, here, view.field.range_m, bearings=64)
