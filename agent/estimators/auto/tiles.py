"""Kriging by tiles, each solved exactly on the samples in and around it, and blended where they meet."""

from collections.abc import Callable, Iterator
from functools import cached_property, lru_cache, partial
from typing import NamedTuple

import numpy as np
from scipy.linalg import blas, lapack

from agent.arrays import Array, Indices
from agent.estimators.auto.model import Layers
from agent.estimators.auto.neighbours import Neighbours, least

_OWN = 80  # the most samples inside a tile
# Samples that a tile is solved on: where they fill the ground, where they lie in lines, and where those are far apart.
_USED = (128, 220, 220, 420)
_GAPS = (1.0, 3.0, 10.0, 16.0)  # from the samples to the farthest ground in each case, in cells
_BLEND = 0.1  # half the width of a seam, in tile widths
_KEPT_BYTES, _KEPT_IF_MANY = 7e6, 20e6  # of the tiles last solved
_BLOCK = 320
_MANY, _FAINT = 20_000, 3e-6  # samples; of the field's variance


class Kriged(NamedTuple):
    departure: Array
    variance: Array
    from_noise: Array
    """The part of the variance that the samples' noise accounts for."""


class _Seam(NamedTuple):
    axis: int
    position: float
    half_width: float
    below: "_Seam | int"
    above: "_Seam | int"


class Tiles:
    """Simple kriging of `departures`: time grows with the samples plus the points asked for, not their product.

    `gap` is how far the ground between the samples lies from them.
    """

    def __init__(self, layers: Layers, departures: Array, noise: Array, neighbours: Neighbours, gap: float) -> None:
        self._boxes: list[Array] = []
        xy, used = neighbours.xy, int(np.interp(gap / neighbours.spacing.min(), _GAPS, _USED))
        self._root = self._divide(xy, np.array([xy.min(axis=0), xy.max(axis=0)]), _OWN if len(xy) > used else used)
        self._members = _members(np.array(self._boxes), neighbours, used)
        self._departures, self._noise = departures, noise
        # Single precision halves the time, and its rounding is lost in all but the faintest noise.
        is_noisy = len(xy) > _MANY and (noise > _FAINT * layers.variance()).all()
        self._precision = np.float32 if is_noisy else np.float64
        self._kept = int((_KEPT_IF_MANY if len(xy) > _MANY else _KEPT_BYTES) / (8 * used**2))
        self._factor = partial(_factor, layers, noise, self._members, self._precision)

    @cached_property
    def _factored(self) -> Callable[[int], tuple[Layers, Array]]:
        return lru_cache(self._kept)(self._factor)

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name != "_factored"}

    def predict(self, xy: Array, layers: Layers) -> Kriged:
        sums, prior = np.zeros((3, len(xy))), layers.variance()
        multiply = blas.get_blas_funcs("trmm", dtype=self._precision)
        for tile, points, shares in _share_out(self._root, xy, np.arange(len(xy)), np.ones(len(xy))):
            known, inverse_factor = self._factored(tile)
            departures = blas.dtrmv(inverse_factor, self._departures[self._members[tile]], lower=True)
            rough_factor: Array = inverse_factor.astype(self._precision, copy=False)
            noise: Array = self._noise[self._members[tile]].astype(self._precision)
            for start in range(0, len(points), _BLOCK):
                block = points[start : start + _BLOCK]
                cross = layers.at(block).covariance(known, self._precision).astype(float, copy=False).T
                whitened = blas.dtrmm(1.0, inverse_factor, cross, lower=True, overwrite_b=True)
                variance = prior[block] - np.einsum("ij,ij->j", whitened, whitened)
                mean, rough = departures @ whitened, whitened.astype(self._precision, copy=False)
                weights = multiply(1.0, rough_factor, rough, lower=True, trans_a=True, overwrite_b=True)
                found = [mean, variance, noise @ np.square(weights, out=weights)]
                sums[:, block] += shares[start : start + _BLOCK] * found
        return Kriged(sums[0], np.maximum(sums[1], sums[2]), sums[2])

    def _divide(self, xy: Array, box: Array, most: int) -> _Seam | int:
        if len(xy) <= most:
            self._boxes.append(box)
            return len(self._boxes) - 1
        size = box[1] - box[0]
        axis, tiles = int(size.argmax()), -(-len(xy) // most)
        xy, half = xy[np.argsort(xy[:, axis])], len(xy) * (tiles // 2) // tiles
        position = xy[half - 1 : half + 1, axis].mean()
        below, above = box.copy(), box.copy()
        below[1, axis] = above[0, axis] = position
        half_width = _BLEND * max(np.sqrt(size.prod() / tiles), size[axis] / tiles, 1e-9)
        return _Seam(
            axis, position, half_width, self._divide(xy[:half], below, most), self._divide(xy[half:], above, most)
        )


def _members(boxes: Array, neighbours: Neighbours, used: int) -> Indices:
    members = []
    for some in np.array_split(boxes, len(boxes) // 64 + 1):
        centres, reach = some.mean(axis=1), (some[:, 1:] - some[:, :1]) / 2
        near = neighbours.candidates(centres, used, used if len(boxes) < 8 else used // 2)[1]
        outside = np.linalg.norm(np.maximum(np.abs(neighbours.xy[near] - centres[:, None]) - reach, 0), axis=2)
        remoteness = (outside + 0.1 * reach.mean(axis=2)) / neighbours.spacing[near]
        members.append(np.take_along_axis(near, least(remoteness, used), 1))
    return np.vstack(members)


def _factor(layers: Layers, noise: Array, members: Indices, precision: type, tile: int) -> tuple[Layers, Array]:
    """The tile's samples, and the inverse of their covariance's Cholesky factor."""
    known = layers.at(members[tile])
    covariance = known.covariance(known, precision).astype(float, copy=False)
    np.fill_diagonal(covariance, known.variance() * (1 + 1e-7) + noise[members[tile]])
    factor, failed = lapack.dpotrf(covariance.T, lower=True, clean=False, overwrite_a=True)
    if failed and precision is np.float32:
        return _factor(layers, noise, members, np.float64, tile)
    return known, lapack.dtrtri(factor, lower=True, overwrite_c=True)[0]


def _share_out(node: _Seam | int, xy: Array, points: Indices, shares: Array) -> Iterator[tuple[int, Indices, Array]]:
    """Each tile with the points that it has a say in. A point's shares add up to 1."""
    if not len(points):
        return
    if isinstance(node, int):
        yield node, points, shares
        return
    across = np.clip(0.5 + (xy[points, node.axis] - node.position) / (2 * node.half_width), 0, 1)
    for child, share in ((node.below, 1 - across), (node.above, across)):
        yield from _share_out(child, xy, points[share > 0], (shares * share)[share > 0])
