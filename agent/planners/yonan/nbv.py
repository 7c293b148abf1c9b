"""Greedy next-best-view (Pulido Fentanes et al., as Yonan gives it in section 3.8.2)."""

import math

from agent.arrays import Array
from agent.geo import cut
from agent.planners.yonan.suppression import Suppressor, View


class NextBestView(Suppressor):
    """Heads for the point where the map is least sure, but decides again after every sample.

    Between two such points it can go to and fro for ever. With `escape` it notices, and drives on to one of them.
    """

    def __init__(
        self, *, seed: int = 0, escape: bool = True, vesicle_m: float | None = None, replans: int = 30
    ) -> None:
        super().__init__(seed=seed, vesicle_m=vesicle_m, replans=replans)
        self.patience = 0.07 if escape else math.inf

    def leg(self, view: View, here: Array) -> Array:
        way = view.area.router.route(here, view.highest(here)[0])
        return cut(way, max(view.vesicle_m, view.field.spacing_m))[0]
