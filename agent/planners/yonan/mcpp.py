"""The Monte Carlo path planner (Yonan, section 3.5)."""

import math

import numpy as np

from agent.arrays import Array
from agent.geo import length
from agent.options import require_count, require_not_negative, require_positive
from agent.planners.yonan.nhv import Nhv
from agent.planners.yonan.suppression import View


class Mcpp(Nhv):
    """As `Nhv`, but chooses among `walks` random walks to each endpoint.

    A walk's `step` is in vesicles, and the variance of its noise along each axis in square vesicles.
    """

    def __init__(
        self,
        *,
        seed: int = 0,
        endpoints: int = 5,
        walks: int = 5,
        step: float = 5.0,
        step_variance: float = 2.5,
        vesicle_m: float | None = None,
        replans: int = 30,
    ) -> None:
        super().__init__(seed=seed, endpoints=endpoints, vesicle_m=vesicle_m, replans=replans)
        require_count(100, walks=walks)
        require_positive(step=step)
        require_not_negative(step_variance=step_variance)
        self.walks, self.step, self.step_variance = walks, step, step_variance

    def candidates(self, view: View, here: Array) -> list[Array]:
        walks = [walk for leg in super().candidates(view, here) for walk in self._walks(view, leg)]
        return [view.area.router.through(walk[view.area.contains(walk)]) for walk in walks]

    def _walks(self, view: View, leg: Array) -> Array:
        """Equation 3.8, from each bend of the leg to the next: a step toward the end, plus noise."""
        step_m, noise_m = self.step * view.vesicle_m, math.sqrt(self.step_variance) * view.vesicle_m
        points = [np.tile(leg[0], (self.walks, 1))]
        for bend in range(1, len(leg)):
            for _ in range(math.ceil(length(leg[bend - 1 : bend + 1]) / step_m) - 2):
                toward = leg[bend] - points[-1]
                heading = toward / np.linalg.norm(toward, axis=1, keepdims=True)
                points.append(points[-1] + step_m * heading + view.random.normal(0, noise_m, heading.shape))
            points.append(np.tile(leg[bend], (self.walks, 1)))
        return np.stack(points, axis=1)
