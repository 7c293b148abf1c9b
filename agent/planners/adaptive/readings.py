"""What the readings show of the field close to the track: its steepness, and how well one stretch predicts the next."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.spatial import KDTree

from agent.arrays import Array, Indices, Mask

_FEWEST, _MOST = 10, 2500
_HOLES = (0.13, 0.35)  # radii, in line spacings
_POWER, _CORE, _NUGGET = 1.5, 0.05, 0.002


@dataclass(frozen=True)
class Readings:
    """Places are in line spacings, and values in standard deviations."""

    xy: Array
    values: Array
    track: Array
    """The length of line that each stands for."""
    miss: Array
    """How far it is from what the readings beyond a gap predict, for the size of that gap; 1 on average."""
    steepness: Array
    """1 on average."""
    heading: Array
    """Of the track, as a complex number of twice the angle, since a line has no front or back."""

    @classmethod
    def of(cls, xy: Array, values: Array) -> Self | None:
        """None if they are too few, or all alike."""
        kept = _one_a_cell(xy, 1 / 12)
        kept = kept[:: len(kept) // _MOST + 1]
        xy, values = xy[kept], values[kept]
        if len(values) < _FEWEST or np.ptp(values) <= 1e-9 * np.abs(values).max():
            return None
        values = values / np.abs(values).max()
        values, tree = values / values.std(), KDTree(xy)
        track, near = 0.5 / tree.query_ball_point(xy, 0.25, return_length=True), tree.query(xy, 5)[1]

        def relative(sizes: Array) -> Array:
            return np.asarray((sizes + 1e-9) / (np.average(sizes, weights=track) + 1e-9))

        miss = np.mean([relative(_missed(xy, values, radius)) for radius in _HOLES], axis=0)
        steepness = relative(values[near].std(axis=1) / (np.sqrt(xy[near].var(axis=1).sum(axis=1)) + 0.05))
        beside = ((xy[near] - xy[:, None]) @ [1, 1j]) ** 2
        return cls(xy, values, track, miss, steepness, beside.sum(axis=1) / (np.abs(beside).sum(axis=1) + 1e-12))

    def mean(self, sizes: Array) -> float:
        return float(np.average(sizes, weights=self.track))

    def kriged(self, values: Array, targets: Array) -> Array:
        """A quick map of one value for each reading."""
        kept = _one_a_cell(self.xy, 0.2)
        near = kept[KDTree(self.xy[kept]).query(targets, range(1, min(10, len(kept)) + 1))[1]]
        return _kriged(self.xy[near] - targets[:, None], values[near], np.zeros(near.shape, bool))[0]


def _missed(xy: Array, values: Array, radius: float) -> Array:
    kept = _one_a_cell(xy, 0.7 * radius)
    apart, near = KDTree(xy[kept]).query(xy, range(1, min(20, len(kept)) + 1))
    order = np.argsort(np.where(apart < radius, np.inf, apart), axis=1)[:, :10]
    near, is_hidden = kept[np.take_along_axis(near, order, 1)], np.take_along_axis(apart, order, 1) < radius
    mean, variance = _kriged(xy[near] - xy[:, None], values[near], is_hidden)
    return np.asarray(np.abs(values - mean) / np.sqrt(variance))


def _kriged(offsets: Array, values: Array, is_hidden: Mask) -> tuple[Array, Array]:
    """The mean and the variance at the origin of each row's offsets, under a variogram that is a power of the lag."""
    x, y = offsets.transpose(2, 0, 1)
    among = ((x[:, :, None] - x[:, None]) ** 2 + (y[:, :, None] - y[:, None]) ** 2 + _CORE**2) ** (_POWER / 2)
    toward = (x**2 + y**2 + _CORE**2) ** (_POWER / 2)
    covariance = toward[:, :, None] + toward[:, None] - among - _CORE**_POWER
    np.einsum("nii->ni", covariance)[:] += _NUGGET + 1e-4 * toward + 1e3 * is_hidden
    weights = np.linalg.solve(covariance, np.ones((*x.shape, 1)))[..., 0]
    variance = 1 / weights.sum(axis=1)
    return (weights * values).sum(axis=1) * variance, variance


def _one_a_cell(xy: Array, cell: float) -> Indices:
    return np.sort(np.unique(np.floor(xy / cell) @ [1, 1j], return_index=True)[1])
