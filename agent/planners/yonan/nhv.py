"""N highest variances (Yonan, section 3.4)."""

from agent.arrays import Array
from agent.options import require_count
from agent.planners.yonan.suppression import Suppressor, View


class Nhv(Suppressor):
    """Of the legs to the `endpoints` least sure points, drives the one that lowers the mean variance most."""

    def __init__(self, *, seed: int = 0, endpoints: int = 5, vesicle_m: float | None = None, replans: int = 30) -> None:
        super().__init__(seed=seed, vesicle_m=vesicle_m, replans=replans)
        require_count(100, endpoints=endpoints)
        self.endpoints = endpoints

    def candidates(self, view: View, here: Array) -> list[Array]:
        return [view.area.router.route(here, end) for end in view.highest(here, self.endpoints)]

    def leg(self, view: View, here: Array) -> Array:
        legs = self.candidates(view, here)
        return legs[int(view.field.losses(legs).argmax())]
