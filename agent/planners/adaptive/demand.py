"""Where error is expected and where it matters: probes over the water, each with a weight and a grain."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from agent.arrays import Array
from agent.estimators import Estimate
from agent.geo import along, length
from agent.planners.adaptive.goals import Goal
from agent.planners.adaptive.raster import Probes
from agent.planners.adaptive.roughness import roughness
from agent.planners.base import Situation
from agent.planners.fixed import even_spacing_m

EXPONENT = 1.5  # the map's variance grows about as this power of the spacing between lines
_MAP_CELLS = 160  # along the mapped area's side; a map shows nothing finer, however small a share of it is driven


@dataclass(frozen=True)
class Demand:
    xy: Array
    weight: Array
    """Of the error at each probe; 1 on average."""
    density: Array
    """Of track, where it is best spent; 1 on average."""
    stretch: Array
    """For each probe, the 2 × 2 matrix that makes the field's grain round."""
    spacing_m: float
    """Between neighbouring lines once the survey is done."""
    known: Array
    """Where the field has been read."""
    gap_m: Array
    """From each probe to the nearest of those places."""
    estimate: Estimate | None
    """None until the samples differ enough to make a map."""


def demand_of(situation: Situation, goal: Goal, *, broad: bool = False) -> Demand:
    """`broad` is for weighing places against each other, where no route is shaped between the probes."""
    estimator, area = situation.estimator, situation.area
    known, values = estimator.samples()
    spacing_m = final_spacing_m(situation)
    if len(situation.track) > 1 and not situation.vehicle.dwell_s:
        driven = along(situation.track, np.arange(0, length(situation.track), spacing_m / 10))
        known = np.vstack([driven, known[KDTree(driven).query(known)[0] > spacing_m / 4]])
    for line in situation.sounded:
        known = np.vstack([known, along(line, np.arange(0, length(line), spacing_m / 4))])
    cell_m = area.side_m / np.clip(4 * area.side_m / spacing_m, 60, 80)
    if broad:
        cell_m = max(cell_m, estimator.area.side_m / _MAP_CELLS)
    probes = Probes(area, estimator.area, cell_m, min(spacing_m / 2, area.side_m / 10))
    xy = probes.xy
    gap_m = KDTree(known).query(xy)[0]
    estimate = estimator.predict(xy) if len(values) >= 5 and np.ptp(values) > 0 else None
    mean, trust = np.zeros((2, len(xy)))
    if estimate is not None:
        mean, trust = estimate.mean, np.exp(-((gap_m / max(0.15 * area.side_m, spacing_m)) ** 2))
    scales, axes = np.linalg.eigh(roughness(estimator, probes, trust, spacing_m))
    size = np.sqrt(scales.prod(axis=1))
    stretch = (axes * np.sqrt(scales / size[:, None])[:, None]).transpose(0, 2, 1)
    weight = size
    if estimate is not None and trust.any():
        # A contour or a peak that lies between two probes must still draw the route.
        between = (probes.slope(mean) ** 2).sum(axis=1) * (probes.cell_m / 2) ** 2 + (1e-3 * np.ptp(values)) ** 2
        weight = goal.weight(weight, mean, np.sqrt(estimate.variance + between), trust)
    density = weight ** (1 / (1 + EXPONENT))
    return Demand(xy, weight / weight.mean(), density / density.mean(), stretch, spacing_m, known, gap_m, estimate)


def final_spacing_m(situation: Situation) -> float:
    """Of this survey's whole track, spread evenly. Track driven in another vehicle's water does not count."""
    area, vehicle = situation.area, situation.vehicle
    spent_m = 0.0
    if (driven_m := length(situation.track)) > 0:
        spent_m = driven_m * area.contains(along(situation.track, np.linspace(0, driven_m, 200))).mean()
        # The stops made so far were about a spacing apart.
        spent_m *= 1 + vehicle.stop_cost_m / even_spacing_m(situation, spent_m + situation.budget_m)
    spent_m += sum(map(length, situation.sounded))
    return min(even_spacing_m(situation, spent_m + situation.budget_m), area.side_m / 3)
