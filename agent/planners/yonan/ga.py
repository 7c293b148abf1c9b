"""Gradient ascent (Yonan, section 3.6)."""

import numpy as np

from agent.arrays import Array
from agent.options import require_positive
from agent.planners.yonan.suppression import Suppressor, View


class GradientAscent(Suppressor):
    """Steps to the least sure point of a small circle about the vehicle. Its `radius` is in vesicles."""

    def __init__(
        self, *, seed: int = 0, radius: float = 3.0, vesicle_m: float | None = None, replans: int = 30
    ) -> None:
        super().__init__(seed=seed, vesicle_m=vesicle_m, replans=replans)
        require_positive(radius=radius)
        self.radius = radius

    def leg(self, view: View, here: Array) -> Array:
        return climb(view, here, self.radius * view.vesicle_m, bearings=16)


def climb(view: View, here: Array, radius_m: float, bearings: int) -> Array:
    """The way to the highest variance on a circle. Where the circle leaves the area, it follows the edge."""
    angles = np.linspace(0, 2 * np.pi, bearings, endpoint=False) + view.random.uniform(0, 2 * np.pi)
    circle = view.area.nearest(here + radius_m * np.column_stack([np.cos(angles), np.sin(angles)]))
    apart = np.linalg.norm(circle - here, axis=1)
    circle = circle[apart >= apart.max() / 2]
    return view.area.router.route(here, circle[np.argmax(view.field.at(circle))])
