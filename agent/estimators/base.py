"""What every estimator offers."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np
import scipy

from agent.arrays import Array
from agent.geo import Area


class Estimate(NamedTuple):
    mean: Array
    variance: Array
    """Of the true field about the mean: a new reading's own noise is not in it."""


class Estimator(ABC):
    """Maps one quantity over an area. With any samples or none, its answers are finite."""

    def __init__(self, area: Area, *, shoreline: bool = False) -> None:
        self.area = area
        self.shoreline = shoreline

    @abstractmethod
    def add(self, xy: Array, values: Array, noise_variance: Array | None = None) -> None:
        """Take in more samples, in the order measured. A noise that is None or NaN is to be learned."""

    @abstractmethod
    def predict(self, xy: Array) -> Estimate:
        """The map at these points, from every sample so far."""

    @abstractmethod
    def samples(self) -> tuple[Array, Array]:
        """Positions and values that the map rests on: merged by cell, so their number follows the area."""

    def learn_afresh(self) -> None:  # noqa: B027
        """Forget what was learnt along the way, so that the map is the one that these samples give all at once."""

    def charted(self, xy: Array) -> Array | None:
        """An earlier chart's values, in any unit, and NaN where it is blank. None without one that is believed."""
        return None

    def unread(self) -> "Estimator":
        """The same, knowing where it has been read but nothing of what."""
        return _Unread(self)

    def semivariance(self, xy: Array, lag_m: float) -> Array:
        """Local roughness: half the expected squared difference of the true field between each point and `lag_m` away.

        It is positive everywhere. Before any sample, only its ratios mean anything.
        """
        positions, values = self.samples()
        if len(values) < 3 or np.ptp(values) == 0:
            return np.full(len(xy), lag_m / self.area.side_m)
        tree, count = scipy.spatial.KDTree(positions), min(len(values), 16)
        apart, others = tree.query(positions, count)
        # A linear variogram through each sample's neighbours, shrunk toward the whole area's.
        slope = ((values[others] - values[:, None]) ** 2).sum(axis=1) / (2 * apart.sum(axis=1) + 1e-9)
        local = slope[tree.query(xy, count)[1]].mean(axis=1)
        return np.asarray(np.clip(lag_m * (0.75 * local + 0.25 * slope.mean()), 1e-30, 2 * values.var()))

    def anisotropy(self, xy: Array) -> Array:
        """For each point, a symmetric 2 × 2 matrix M of determinant 1: a step h changes the field as much as an
        average step of length sqrt(h' M h) does. A track along M's larger eigenvector crosses the grain.
        """
        return np.tile(np.eye(2), (len(xy), 1, 1))


class _Unread(Estimator):
    def __init__(self, read: Estimator) -> None:
        super().__init__(read.area, shoreline=read.shoreline)
        self._places = read.samples()[0]

    def add(self, xy: Array, values: Array, noise_variance: Array | None = None) -> None:
        self._places = np.vstack([self._places, xy])

    def predict(self, xy: Array) -> Estimate:
        return Estimate(np.zeros(len(xy)), np.ones(len(xy)))

    def samples(self) -> tuple[Array, Array]:
        return self._places, np.zeros(len(self._places))
