"""What a metre costs on each heading, in seconds or in watt-hours, and how sure that is.

The logarithm of the price is a Gaussian process round the compass. A current or a wind makes one heading as much dearer
as it makes the opposite one cheaper, so a cheap way out is itself the warning of a dear way home.
"""

import math
from typing import NamedTuple

import numpy as np

from agent.arrays import Array

SECTORS = 12
_ANGLES = 2 * np.pi * np.arange(SECTORS) / SECTORS
_SECTOR_MEMORY_M, _MEMORY_M, _RECENT_M = 150.0, 1500.0, 150.0
_NOISE_IN_A_METRE, _LEAST_NOISE = 0.6, 0.03
_REFIT_M, _UNFORGOTTEN_M = 3.0, 8.0
_USUAL_OVERHEAD, _OVERHEAD_WEIGHT_M = 1.05, 300.0


class Spread(NamedTuple):
    """Standard deviations of the logarithm, before anything is learnt."""

    level: float
    one_way: float
    """Between a heading and its opposite."""
    across: float
    """Between a heading and those square to it."""


def by_heading(legs: Array) -> Array:
    """Each leg's metres, shared between the two sectors beside its heading."""
    place = np.arctan2(legs[:, 1], legs[:, 0]) % (2 * np.pi) / (2 * np.pi) * SECTORS
    apart = np.abs((place[:, None] - np.arange(SECTORS) + SECTORS / 2) % SECTORS - SECTORS / 2)
    return np.asarray(np.maximum(1 - apart, 0) * np.linalg.norm(legs, axis=1, keepdims=True))


class _Tally:
    """Metres by heading and what they cost, the older counting for less."""

    def __init__(self, memory_m: float) -> None:
        self.metres, self.amount, self._memory_m = np.zeros(SECTORS), 0.0, memory_m

    def add(self, metres: Array, amount: float) -> None:
        kept = math.exp(-float(metres.sum()) / self._memory_m)
        self.metres, self.amount = kept * self.metres + metres, kept * self.amount + amount

    def overhead(self, prices: Array, weight_m: float, usual: float) -> float:
        weight = weight_m * float(prices.mean())
        return (self.amount + usual * weight) / (float(self.metres @ prices) + weight)


class Prices:
    def __init__(self, guess_per_m: float, spread: Spread, *, heeds_recent: bool) -> None:
        """With `heeds_recent`, a dear last stretch raises all prices at once."""
        self.learnt_m = 0.0
        self._guess = guess_per_m
        apart = _ANGLES[:, None] - _ANGLES
        self._kernel = spread.level**2 + spread.one_way**2 * np.cos(apart) + spread.across**2 * np.cos(2 * apart)
        self._kernel += (0.4 * spread.across) ** 2 * np.eye(SECTORS)
        self._metres, self._amounts = np.zeros(SECTORS), np.zeros(SECTORS)
        self._whole, self._recent = _Tally(_MEMORY_M), _Tally(_RECENT_M) if heeds_recent else None
        self._unfitted_m = 0.0
        self._fit()

    def add(self, metres: Array, amount: float, *, steady: bool, at_cruise: float = 1.0) -> None:
        """Only a `steady` stretch tells a heading's price. Turns and stops are an overhead on all of them.

        At the survey's own speed, the stretch would have cost `at_cruise` times as much.
        """
        for tally in filter(None, (self._whole, self._recent)):
            tally.add(metres, amount)
        total_m = float(metres.sum())
        if steady and total_m > 0:
            # The weather changes, so a heading that is not driven fades; but the vehicle does not, so never wholly.
            kept = np.exp(-metres / _SECTOR_MEMORY_M - total_m / _MEMORY_M * (self._metres > _UNFORGOTTEN_M))
            self._metres = kept * self._metres + metres
            self._amounts = kept * self._amounts + at_cruise * amount * metres / total_m
            self.learnt_m += total_m
        self._unfitted_m += total_m
        if self._unfitted_m >= _REFIT_M:
            self._fit()

    def per_m(self, doubt: float = 0.0) -> Array:
        """For each sector, this many standard deviations above what is expected."""
        return np.asarray(self._expected * np.exp(doubt * self._sd))

    def lost_m(self, metres: Array, amount: float) -> float:
        """What a stretch cost beyond its steady price, as metres of track."""
        return (amount - float(metres @ self._steady)) / float(self._steady.mean())

    def _fit(self) -> None:
        seen = (self._metres > 0.1) & (self._amounts > 0)
        metres, cross = self._metres[seen], self._kernel[:, seen]
        noise = np.diag(_NOISE_IN_A_METRE**2 / metres + _LEAST_NOISE**2)
        weights = np.linalg.solve(cross[seen] + noise, cross.T).T
        steady = self._guess * np.exp(weights @ np.log(self._amounts[seen] / metres / self._guess))
        overhead = max(self._whole.overhead(steady, _OVERHEAD_WEIGHT_M, _USUAL_OVERHEAD), 1.0)
        if self._recent:
            overhead = max(overhead, self._recent.overhead(steady, _RECENT_M / 3, overhead))
        self._steady, self.overhead = steady, overhead
        self._expected, self._unfitted_m = overhead * steady, 0.0
        self._sd = np.sqrt(np.maximum(self._kernel.diagonal() - (weights * cross).sum(axis=1), 0))
