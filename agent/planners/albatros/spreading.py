"""Sequential designs: each step goes to the point farthest from every sample, whatever the samples read."""

import math
from abc import abstractmethod
from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from agent.arrays import Array
from agent.geo import along, length
from agent.options import require_positive
from agent.planners.base import Plan, Planner, Situation
from agent.planners.fixed import still_fits
from agent.planners.space import Space, WaterSpace

_MOST_SAMPLES = 2000  # in a design: a step's cost grows with their number


def farthest(vertices: Array, samples: Array) -> int:
    """The maximin vertex. Of equals, the one farthest from the samples on average."""
    gaps = KDTree(samples).query(vertices)[0]
    tied = np.flatnonzero(gaps >= gaps.max() * (1 - 1e-6))
    return int(tied[cdist(vertices[tied], samples).mean(axis=1).argmax()])


class Spreading(Planner):
    """`interval_m` is the track between the design's samples: by default a tenth of the area's side."""

    def __init__(self, *, seed: int = 0, interval_m: float | None = None) -> None:
        super().__init__(seed=seed)
        require_positive(interval_m=interval_m)
        self.interval_m = interval_m

    @abstractmethod
    def extend(self, space: Space, samples: Array, interval_m: float) -> tuple[Array, Array]:
        """The next path from the last sample, and the samples on it, in order. They are among its corners."""

    def begin(self, space: WaterSpace, start: Array, interval_m: float) -> tuple[Array, Array]:
        """The first path and its samples."""
        return start[None], start[None]

    def plan(self, situation: Situation) -> Plan:
        remaining, vehicle, budget_m = situation.remaining, situation.vehicle, situation.budget_m
        if remaining is not None and still_fits(remaining, situation) and remaining.cost_m(vehicle) > 0.9 * budget_m:
            return replace(remaining, replan_after_m=math.inf)
        driven_m = length(situation.track)
        interval_m = max(self.interval_m or situation.area.side_m / 10, (driven_m + budget_m) / _MOST_SAMPLES)
        space = WaterSpace.of(situation, detail_m=interval_m / 4)
        start = space.start(situation)
        if driven_m > interval_m and space.dimensions == 3 and len(flown := space.flown(situation)):
            path, new = start[None], start[None][:0]
            samples = np.vstack([flown[np.unique(flown // interval_m, axis=0, return_index=True)[1]], start])
        elif driven_m > interval_m:
            read = along(situation.track, np.arange(0, driven_m, interval_m))
            path, new = start[None], start[None][:0]
            samples = np.vstack([space.lift(read, start[-1]), start])
        else:
            path, new = self.begin(space, start, interval_m)
            samples = new
        while (cost_m := length(path) + len(new) * vehicle.stop_cost_m) < budget_m:
            if situation.out_of_time() and length(path) > 4 * interval_m:
                break
            further, added = self.extend(space, samples, interval_m)
            path, new, samples = np.vstack([path, further[1:]]), np.vstack([new, added]), np.vstack([samples, added])
        plan = space.plan(path, new if vehicle.dwell_s > 0 else None)
        return plan if cost_m >= budget_m else replace(plan, replan_after_m=0.9 * length(plan.path))
