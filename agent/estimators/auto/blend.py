"""The map: the edge as a shore and as open water, each with a say where it predicted hidden track the better."""

from collections.abc import Callable

import numpy as np

from agent.arrays import Array
from agent.estimators.auto.calibration import Calibration
from agent.estimators.auto.coast import Coast, Sites
from agent.estimators.auto.samples import Samples
from agent.estimators.auto.surface import Surface
from agent.estimators.auto.view import View
from agent.estimators.base import Estimate

_HOLES = 280
_MOST_LOG_ODDS = 3.0  # that the whole area lends any one place: a lake with a sure shore may still have a dam


class Blend:
    """`views` are open water, then a shore if there may be one, which `log_odds` favours before any sample."""

    def __init__(self, coast: Coast, views: list[View], samples: Samples, log_odds: float) -> None:
        self._samples = samples
        self._surfaces = [Surface(view, samples) for view in views]
        self.log_odds = log_odds
        """For a shore, over the whole area, given the samples."""
        self._shore_share: Callable[[Array], Array] = self._all_or_nothing
        holes = samples.holes(_HOLES, seed=1)
        if holes is None:
            return
        calibration = Calibration(samples.sites.xy, holes, coast.water, samples.gap)
        losses = [surface.calibrate(holes, calibration) * holes.counted for surface in self._surfaces]
        if len(losses) > 1:
            gains = losses[0] - losses[1]
            by_hole = gains.sum(axis=1)
            self.log_odds += by_hole.sum() / (np.linalg.norm(by_hole) + 1e-9)
            self._shore_share = calibration.shore_share(gains, min(self.log_odds, _MOST_LOG_ODDS)).at

    def _all_or_nothing(self, xy: Array) -> Array:
        return np.full(len(xy), float(self.log_odds > 0))

    @property
    def leader(self) -> Surface:
        return self._surfaces[-1 if self.log_odds > 0 else 0]

    def predict(self, sites: Sites) -> Estimate:
        ashore = self._shore_share(sites.xy)
        shares: Array = np.array([1 - ashore, ashore])
        means, variances = np.zeros((2, *shares.shape))
        for view, surface in enumerate(self._surfaces):
            heard = np.flatnonzero(shares[view] > 1e-9)
            if len(heard):
                estimate = self._samples.bounds.held(
                    sites.xy[heard], surface.predict(sites.at(heard)), may_fall=view > 0
                )
                means[view, heard], variances[view, heard] = estimate
        mean = (shares * means).sum(axis=0)
        variance = (shares * (variances + (means - mean) ** 2)).sum(axis=0)
        return Estimate(mean, variance + self._samples.doubt(sites.xy, mean))
