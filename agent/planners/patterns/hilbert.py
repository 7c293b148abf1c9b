"""A Hilbert curve over the water, or through the volume above it."""

import itertools

import numpy as np

from agent.arrays import Array
from agent.geo import length
from agent.planners.base import Situation
from agent.planners.patterns.curves import grid_cells, hilbert_order
from agent.planners.sites import SitePattern
from agent.planners.space import WaterSpace


class Hilbert(SitePattern):
    """A whole order more doubles the length, so the cells take the size that uses the budget, and the curve's cells
    that are ashore or beyond the area are skipped."""

    def space(self, situation: Situation) -> WaterSpace:
        return WaterSpace.of(situation)

    def sites(self, situation: Situation, spacing_m: float, shift: Array) -> Array:
        space = self.space(situation)
        cells, centres = grid_cells(space, spacing_m, shift)
        last, start = cells.max(axis=0, initial=0), space.start(situation)
        curves = [
            centres[hilbert_order(np.where(mirror, last - cells, cells)[:, ::axes])][::direction]
            for mirror in itertools.product((False, True), repeat=space.dimensions)
            for axes, direction in itertools.product((1, -1), repeat=2)
        ]
        return min(
            curves,
            key=lambda curve: (round(length(np.vstack([start, curve, start])), 6), length(np.vstack([start, curve]))),
        )
