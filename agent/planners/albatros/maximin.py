"""Point by point to the emptiest place, however far away it is: a baseline of Van Steenkiste et al. 2018."""

import numpy as np

from agent.arrays import Array
from agent.planners.albatros.spreading import Spreading, farthest
from agent.planners.space import Space


class Maximin(Spreading):
    def extend(self, space: Space, samples: Array, interval_m: float) -> tuple[Array, Array]:
        vertices = space.diagram(samples).vertices
        path = space.through(np.array([samples[-1], vertices[farthest(vertices, samples)]]))
        return path, path[-1:]
