"""Where error is expected and where it matters: probes over the water, each with a weight and a grain."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from agent.arrays import Array
from agent.geo import Grid, along, length
from agent.planners.base import Situation
from agent.planners.fixed import even_spacing_m


@dataclass(frozen=True)
class Demand:
    xy: Array
    """Probes, in an order that keeps neighbours together."""
    weight: Array
    stretch: Array
    """For each probe, the 2 × 2 matrix that makes the field's grain round."""
    exponent: float
    """Of the variogram: 1 is rough ground, 2 a smooth surface."""
    spacing_m: float
    """Between neighbouring lines once the survey is done."""
    cell_m: float
    known: Array
    """Where the field has been read."""

    @property
    def density(self) -> Array:
        """Of track, where it is best spent; 1 on average."""
        density = self.weight ** (1 / (1 + self.exponent))
        return np.asarray(density / density.mean())


def thinned(xy: Array, apart_m: float) -> Array:
    """The points in order, less each that is too near one already kept."""
    if not len(xy):
        return xy
    tree, free, kept = KDTree(xy), np.ones(len(xy), bool), []
    for index in range(len(xy)):
        if free[index]:
            kept.append(index)
            free[tree.query_ball_point(xy[index], apart_m)] = False
    return xy[kept]


def demand_of(situation: Situation) -> Demand:
    estimator, area = situation.estimator, situation.area
    known, values = estimator.samples()
    driven_m = length(situation.track)
    spacing_m = min(even_spacing_m(situation, driven_m + situation.budget_m), area.side_m / 3)
    if driven_m and not situation.vehicle.dwell_s:
        known = np.vstack([along(situation.track, np.arange(0, driven_m, spacing_m / 10)), known])
    cell_m = area.side_m / np.clip(4 * area.side_m / spacing_m, 50, 100)
    xy = _probes(situation, cell_m, spacing_m)
    weight = estimator.semivariance(xy, spacing_m / 2)
    weight = weight / weight.mean()
    weight = (weight + 0.05) ** 1.0
    if estimator.shoreline:
        b = 0 if len(values) else 3
        weight = weight * (1 + b * np.exp(-estimator.area.shore_distance(xy) / (0.04 * area.side_m)))
    scales, axes = np.linalg.eigh(estimator.anisotropy(xy))
    stretch = (axes * scales[:, None] ** (0.5 * 1)).transpose(0, 2, 1)
    return Demand(xy, weight / weight.mean(), stretch, 1.5, spacing_m, cell_m, known)


def _probes(situation: Situation, cell_m: float, reach_m: float) -> Array:
    """Over the water that may be driven and the margin beside it."""
    area, mapped = situation.area, situation.estimator.area
    grid = Grid.covering(mapped.bounds, cell_m)
    row, column = np.indices(grid.shape).reshape(2, -1)
    z_order = sum(((row >> bit & 1) << 1 | column >> bit & 1) << 2 * bit for bit in range(16))
    xy = grid.centres()[np.argsort(z_order)]
    xy = xy[mapped.contains(xy)]
    xy = xy[area.contains(xy) | (area.shore_distance(xy) < reach_m / 2)]
    return np.vstack([xy, situation.home])
