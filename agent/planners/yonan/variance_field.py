"""The kriging variance over an area, now and after tracks that are yet to be driven."""

from collections.abc import Sequence

import numpy as np

from agent.arrays import Array, Indices
from agent.estimators.kriging.cholesky import Cholesky
from agent.estimators.kriging.variogram import Variogram
from agent.geo import along, length

_UNKNOWN_MEAN = 1e4  # a constant this large, added to the covariance, makes simple kriging ordinary


class VarianceField:
    """Given a variogram, kriging variance needs no values, so a planned sample counts like a real one.

    Only the first sample in each square of `spacing_m` is kept: cost follows the area. Variances are in sills.
    """

    def __init__(self, variogram: Variogram, probes: Array, spacing_m: float) -> None:
        self.probes, self.spacing_m = probes, spacing_m
        self.range_m = max(variogram.range_m, 1.5 * spacing_m)
        self.variance: Array = np.full(len(probes), 1 + _UNKNOWN_MEAN)
        self.sites = np.zeros((0, 2))
        self._shape = Variogram(variogram.model, 1.0, self.range_m)
        self._nugget = float(np.clip(variogram.nugget / variogram.sill, 1e-4, 1))
        self._taken: set[complex] = set()
        # The inverse of the sites' Cholesky factor, and its product with their covariance to the probes.
        self._whitener, self._to_probes = np.zeros((0, 0)), np.zeros((0, len(probes)))

    def sites_along(self, path: Array) -> Array:
        """Where driving a path would add samples. Its end comes first, so that it is one of them."""
        xy = along(path, np.arange(length(path), 0, -self.spacing_m))
        return xy[self._fresh(xy)]

    def at(self, xy: Array) -> Array:
        return np.asarray(1 + _UNKNOWN_MEAN - (self._whiten(xy) ** 2).sum(axis=0))

    def losses(self, paths: Sequence[Array]) -> Array:
        """The fall in mean variance from driving each of these paths (Yonan, equation 3.2)."""
        sites = [self.sites_along(path) for path in paths]
        cross, unexplained = self._against(np.vstack(sites))
        losses, start = np.zeros(len(paths)), 0
        for index, xy in enumerate(sites):
            own, start = slice(start, start + len(xy)), start + len(xy)
            if len(xy):
                losses[index] = ((self._own_whitener(xy, cross[:, own]) @ unexplained[own]) ** 2).sum()
        return losses / len(self.probes)

    def add(self, xy: Array) -> None:
        xy = xy[self._fresh(xy)]
        if not len(xy):
            return
        cross, unexplained = self._against(xy)
        whitener = self._own_whitener(xy, cross)
        to_probes = whitener @ unexplained
        old, new = len(self.sites), len(self.sites) + len(xy)
        if new > len(self._whitener):
            room = new + 128 - len(self._whitener)
            self._whitener = np.pad(self._whitener, (0, room))
            self._to_probes = np.pad(self._to_probes, ((0, room), (0, 0)))
        self._whitener[old:new, :old] = -whitener @ cross.T @ self._whitener[:old, :old]
        self._whitener[old:new, old:new] = whitener
        self._to_probes[old:new] = to_probes
        self.variance = self.variance - (to_probes**2).sum(axis=0)
        self.sites = np.vstack([self.sites, xy])
        self._taken.update(self._squares(xy).tolist())

    def _squares(self, xy: Array) -> np.ndarray[tuple[int], np.dtype[np.complex128]]:
        return np.asarray(np.floor(xy / self.spacing_m) @ [1, 1j])

    def _fresh(self, xy: Array) -> Indices:
        squares, first = np.unique(self._squares(xy), return_index=True)
        return np.asarray(first[np.array([square not in self._taken for square in squares.tolist()], bool)])

    def _covariance(self, a: Array, b: Array) -> Array:
        return self._shape.covariance(a, b) + _UNKNOWN_MEAN

    def _whiten(self, xy: Array) -> Array:
        count = len(self.sites)
        return self._whitener[:count, :count] @ self._covariance(self.sites, xy)

    def _against(self, xy: Array) -> tuple[Array, Array]:
        """New points' whitened covariance to the sites, and the covariance to the probes that those leave."""
        cross = self._whiten(xy)
        return cross, self._covariance(xy, self.probes) - cross.T @ self._to_probes[: len(self.sites)]

    def _own_whitener(self, xy: Array, cross: Array) -> Array:
        left = self._covariance(xy, xy) - cross.T @ cross + self._nugget * np.eye(len(xy))
        return Cholesky(left).whitener()
