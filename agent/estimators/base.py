"""What every estimator offers."""

from abc import ABC, abstractmethod
from typing import NamedTuple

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
