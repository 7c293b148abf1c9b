"""Filtered kriging in common data neighbourhoods (Brancato and Wolek, sections IV-B to IV-D)."""

from typing import Any

import numpy as np
from scipy.spatial import KDTree

from agent.arrays import Array, Indices
from agent.errors import InputError
from agent.estimators.base import Estimate
from agent.estimators.binned import Data
from agent.estimators.brancato.hfk import Hfk
from agent.estimators.kriging.dense import DenseKriging
from agent.geo import Area
from agent.options import require_count, require_positive

_MOST_SELECTED = 1500


class Hc(Hfk):
    """All points of one square neighbourhood are kriged from the samples in a larger square about its centre.

    `neighbourhood` and `selector` are the two squares' widths, in ranges. A selector that holds no more than
    `least_samples` gives way to that many nearest samples. Other options are those of `Hfk`.
    """

    usual_samples = 8000
    sample_limit = 200_000

    def __init__(
        self,
        area: Area,
        *,
        shoreline: bool = False,
        neighbourhood: float = 0.5,
        selector: float = 1.5,
        least_samples: int = 10,
        model: str | None = None,
        sill: float | None = None,
        range_m: float | None = None,
        nugget: float | None = None,
        cell_m: float | None = None,
        most_samples: int | None = None,
    ) -> None:
        super().__init__(
            area,
            shoreline=shoreline,
            model=model,
            sill=sill,
            range_m=range_m,
            nugget=nugget,
            cell_m=cell_m,
            most_samples=most_samples,
        )
        require_positive(neighbourhood=neighbourhood, selector=selector)
        require_count(_MOST_SELECTED, least_samples=least_samples)
        if selector < neighbourhood:
            raise InputError(f"the option selector = {selector}: make it at least neighbourhood ({neighbourhood})")
        self.neighbourhood, self.selector, self.least_samples = neighbourhood, selector, least_samples

    def _krige(self, data: Data, xy: Array) -> Estimate:
        variogram, tree, corner = self.variogram, KDTree(data.xy), np.array(self.area.bounds[:2])
        width_m = self.neighbourhood * variogram.range_m
        squares = np.floor((xy - corner) / width_m)
        keys = squares[:, 0] + 1j * squares[:, 1]
        order = np.argsort(keys)
        mean, variance = np.empty((2, len(xy)))
        for points in np.split(order, np.unique(keys[order], return_index=True)[1])[1:]:
            chosen = self._select(tree, corner + (squares[points[0]] + 0.5) * width_m)
            local = DenseKriging(
                variogram.covariance, data.xy[chosen], data.values[chosen], data.noise_variance[chosen]
            )
            mean[points], variance[points] = local.predict(xy[points])
        return Estimate(mean, variance)

    def _select(self, tree: Any, centre: Array) -> Indices:
        """The adaptive selector (29). An overfull one is thinned evenly, so that no system outgrows memory."""
        held = tree.query_ball_point(centre, self.selector * self.variogram.range_m / 2, p=np.inf, return_sorted=True)
        if len(held) > self.least_samples:
            return np.array(held[:: -(-len(held) // _MOST_SELECTED)])
        return np.atleast_1d(tree.query(centre, min(self.least_samples, tree.n))[1])
