"""What corners take of a budget in time or energy, as the metres of straight track that cost the same."""

from dataclasses import dataclass

import numpy as np

from agent.arrays import Array, Indices
from agent.geo.paths import length, turns

ANGLES = np.radians([14, 28, 43, 58, 88, 120, 180])
"""The sharpest turn in each class of corner: just short of the round angles at which autopilots are set to pivot."""
_STOPS = 2.5  # times the price of the gentler classes: the vehicle stops to pivot
_LEAST_PIVOT_M = 2.0  # a radian


def class_of(angles: Array) -> Indices:
    return np.asarray(np.searchsorted(ANGLES[:-1], np.abs(angles)))


@dataclass(frozen=True)
class Cornering:
    m_per_radian: tuple[float, ...]
    """For each class of `ANGLES`."""
    allowance: float = 0.0
    """Each metre of the budget comes with this much for corners, since its price was learnt with corners in it."""

    @property
    def sharpest_curve(self) -> float | None:
        """The sharpest turn that the vehicle takes without stopping, or None if it stops for none."""
        prices = np.array(self.m_per_radian)
        stops = prices[1:] > np.maximum(_STOPS * np.maximum.accumulate(prices)[:-1], _LEAST_PIVOT_M)
        stops &= prices[1:] > 0.5 * prices[-2:].mean()
        return float(ANGLES[stops.argmax()]) if stops.any() else None

    def cost_m(self, path: Array, sharpest: float = np.pi) -> float:
        """Of the corners alone, if each is taken in steps of at most `sharpest`."""
        angles = np.abs(turns(path))
        return float(angles @ np.array(self.m_per_radian)[class_of(np.minimum(angles, sharpest))])

    def surcharge_m(self, path: Array, sharpest: float = np.pi) -> float:
        """What a path takes of the budget besides its length."""
        return max(self.cost_m(path, sharpest) - self.allowance * length(path), 0.0) / (1 + self.allowance)
