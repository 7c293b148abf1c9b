"""The samples as one view of the area's edge has them: a shore, or just where the survey stops."""

from typing import NamedTuple

import numpy as np

from agent.arrays import Array, Indices, Mask
from agent.estimators.auto.coast import Sites
from agent.estimators.auto.model import Knots, Model


class Evidence(NamedTuple):
    """Samples, then pins: points of a shore, where the field is taken to be near the model's level for it."""

    sites: Sites
    values: Array
    noise_variance: Array
    pinned: Mask

    def at(self, which: Indices) -> "Evidence":
        return Evidence(self.sites.at(which), self.values[which], self.noise_variance[which], self.pinned[which])

    def with_pins(self, pins: Sites) -> "Evidence":
        sites = Sites(*(np.concatenate(pair) for pair in zip(self.sites, pins, strict=True)))
        zeros = np.zeros(len(pins.offshore))
        return Evidence(
            sites, np.r_[self.values, zeros], np.r_[self.noise_variance, zeros], np.r_[self.pinned, zeros == 0]
        )

    def warped(self, model: Model, levels: Knots, mean: Array) -> tuple[Array, Array]:
        """Departures from the mean, and their noise variances, after the warp."""
        noise = self.noise_variance * np.exp(2 * levels.read(model.log_slope)) + model.noises[0]
        return np.where(self.pinned, 0, levels.read(model.warped) - mean), np.where(self.pinned, model.noises[1], noise)
