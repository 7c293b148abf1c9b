"""The Gaussian process: its parameters with their priors, and the mean and covariance that they give.

A monotone warp of the values is the sum of a mean and three layers: the basin, its features, and roughness.
The mean, each layer's strength and one of its coordinates all vary with the distance offshore.
"""

from typing import NamedTuple

import numpy as np

from agent.arrays import Array, Indices
from agent.estimators.auto.coast import Sites

SMOOTHNESS = (1.5, 2.5, 0.5)
"""Of each layer's Matérn correlation."""

_NEAR, _STEP = 0.002, 0.07
_OFFSHORE = _NEAR * np.expm1(_STEP * np.arange(96))  # the knots of every profile, closest where banks are steep
_LEVELS = np.r_[-1e4, np.linspace(-0.25, 1.25, 61), 1e4]  # the knots of the warp; the samples span 0 to 1
_WARP_TERMS = 5
_BUMPS = np.exp(-0.5 * ((_LEVELS.clip(0, 1)[:, None] - np.linspace(0, 1, _WARP_TERMS)) * (_WARP_TERMS - 1) / 0.6) ** 2)
_BUMPS /= _BUMPS.sum(axis=1, keepdims=True)
_BUMPS -= _BUMPS[(_LEVELS >= 0) & (_LEVELS <= 1)].mean(axis=0)

Prior = dict[str, tuple[float, float]]
"""Each parameter's mean and standard deviation; one of 0 fixes it. Lengths and strengths are logarithms."""

_ANY_FIELD: Prior = {
    "basin": (-0.5, 1),
    "basin_range": (-1.3, 0.7),
    "features": (-1.0, 1),
    "features_range": (-2.9, 0.7),
    "roughness": (-2.3, 1.5),
    "roughness_range": (-1.9, 0.7),
    "grain_east": (0, 0.1),
    "grain_northeast": (0, 0.1),
    "detour": (0.7, 0.4),
    "nugget": (-5, 0.8),
}
_WITH_SHORE: Prior = {
    "edge_level": (0.1, 0.3),
    "edge_scatter": (-2.3, 1),
    "bank_height": (0, 1),
    "bank_width": (-3.6, 1),
    "bank_shape": (0, 0.3),
    "shelf_width": (-2.8, 0.6),
    "contours": (1, 0.8),
    "features_offshore": (-1.2, 1),
    "roughness_offshore": (-2, 1.5),
    "strength_ashore": (-0.4, 0.8),
}


def prior(shore: bool, mean: float, noise_sd: float, noise_known: bool) -> Prior:
    """For values in standard deviations, whose `mean` is measured from the level expected at the shore."""
    # The noise goes through the warp as if that were straight, so much noise allows little bending.
    noise: Prior = {f"warp_{term}": (0, 0.5 / (1 + (noise_sd / 0.15) ** 2)) for term in range(_WARP_TERMS)}
    if not noise_known:
        noise["nugget"] = (-3, 1.5)
    if shore:
        return _ANY_FIELD | _WITH_SHORE | {"bank_height": (0.7 * mean, 1)} | noise
    return _ANY_FIELD | dict.fromkeys(_WITH_SHORE, (0, 0)) | {"edge_level": (mean, 1)} | noise


class Model(NamedTuple):
    """Profiles hold a value for each knot of the distance offshore."""

    mean: Array
    """A profile."""
    strengths: Array
    """A profile of the standard deviation for each layer."""
    contour: Array
    """A profile: the coordinate that makes points equally far offshore alike."""
    metrics: Array
    """For each layer, the matrix that takes `inputs` to lengths in its own range."""
    warped: Array
    """The warp at each of `levels`."""
    log_slope: Array
    """Of the warp."""
    noises: Array
    """Variances: of the nugget, and of the edge about its level."""

    @classmethod
    def of(cls, p: dict[str, float], shore: bool, levels: Array, dimensions: int) -> "Model":
        bank = -np.expm1(-((_OFFSHORE / np.exp(p["bank_width"])) ** np.exp(p["bank_shape"])))
        shelf = -np.expm1(-_OFFSHORE / np.exp(p["shelf_width"]))
        ashore = bank + np.exp(p["strength_ashore"]) * (1 - bank)
        strengths = [
            np.exp(p["basin"]) * (0.05 + 0.95 * bank if shore else np.ones_like(bank)),
            ashore * np.exp(p["features"] + p["features_offshore"] * (shelf - 0.5)),
            ashore * np.exp(p["roughness"] + p["roughness_offshore"] * (shelf - 0.5)),
        ]
        metric = np.diag(np.r_[0, 0, np.full(dimensions - 2, p["detour"]), 0.1])
        east, northeast = p["grain_east"], p["grain_northeast"]
        metric[:2, :2] = np.sqrt(1 + east**2 + northeast**2) * np.eye(2) + [[east, northeast], [northeast, -east]]
        metrics = metric / np.exp([p["basin_range"], p["features_range"], p["roughness_range"]])[:, None, None]
        metrics[0, -1, -1] = 0
        log_slope = _BUMPS @ [p[f"warp_{term}"] for term in range(_WARP_TERMS)]
        slope = np.exp(log_slope)
        warped = np.r_[0, np.cumsum(np.diff(levels) * (slope[1:] + slope[:-1]) / 2)]
        return cls(
            p["edge_level"] + p["bank_height"] * bank,
            np.array(strengths),
            p["contours"] * shelf,
            metrics,
            warped - np.interp(0, levels, warped),
            log_slope,
            np.exp([2 * p["nugget"], 2 * p["edge_scatter"]]),
        )

    def flat(self) -> Array:
        return np.concatenate([part.ravel() for part in self])

    def inputs(self, sites: Sites, knots: "Knots") -> Array:
        return np.concatenate([sites.place, knots.read(self.contour)[..., None]], axis=-1)

    def layers(self, sites: Sites) -> "Layers":
        knots = Knots.offshore(sites.offshore)
        inputs = self.inputs(sites, knots)
        is_uniform = not (self.contour.any() or np.ptp(self.strengths, axis=1).max() > 1e-12)
        ranges = tuple((1 / self.metrics[:, 0, 0]).tolist()) if is_uniform else None
        coordinates = np.array([inputs @ metric for metric in self.metrics])
        return Layers(knots.read(self.mean), knots.read(self.strengths), coordinates, ranges)


def warp_levels(low: float, high: float) -> Array:
    return np.asarray(low + _LEVELS * (high - low))


class Knots(NamedTuple):
    """Where points lie in a table: between which two knots, and how far along."""

    before: Indices
    share: Array
    size: int

    @classmethod
    def among(cls, knots: Array, points: Array) -> "Knots":
        position = np.interp(points, knots, np.arange(len(knots)))
        before = np.minimum(position.astype(int), len(knots) - 2)
        return cls(before, position - before, len(knots))

    @classmethod
    def offshore(cls, distance: Array) -> "Knots":
        return cls.among(_OFFSHORE, distance)

    def read(self, table: Array) -> Array:
        return table[..., self.before] * (1 - self.share) + table[..., self.before + 1] * self.share

    def spread(self, slopes: Array) -> Array:
        """The transpose of `read`, for each row of points: from slopes by the points to slopes by the table."""
        rows = len(slopes)
        slots, size = (self.before + self.size * np.arange(rows)[:, None]).ravel(), rows * self.size
        after = (slopes * self.share).ravel()
        sums = np.bincount(slots, slopes.ravel() - after, size) + np.bincount(slots + 1, after, size)
        return np.asarray(sums, float).reshape(rows, self.size)


class Layers(NamedTuple):
    """The model at some points."""

    mean: Array
    strengths: Array
    coordinates: Array
    ranges: tuple[float, ...] | None = None
    """Given where the model is the same everywhere, so that one set of distances serves every layer."""

    def at(self, which: Indices | slice) -> "Layers":
        return Layers(self.mean[which], self.strengths[:, which], self.coordinates[:, which], self.ranges)

    def variance(self) -> Array:
        return np.asarray((self.strengths**2).sum(axis=0))

    def covariance(self, other: "Layers", precision: type = np.float64) -> Array:
        used = slice(None) if self.ranges is None else slice(1)
        origin = other.coordinates[used, :1]
        apart = distances(*((each.coordinates[used] - origin).astype(precision) for each in (self, other)))
        if self.ranges is not None:
            return _summed(apart[0], [self.ranges[0] / each for each in self.ranges], other.strengths[:, 0].tolist())
        total: Array = np.zeros(apart.shape[1:], precision)
        for layer, smoothness in enumerate(SMOOTHNESS):
            term = matern(apart[layer], smoothness)
            term *= self.strengths[layer].astype(precision)[:, None]
            term *= other.strengths[layer].astype(precision)
            total += term
        return total


def _summed(apart: Array, rates: list[float], strengths: list[float]) -> Array:
    """The layers' `matern`, each at a rate times one distance, with the constants folded in to save passes."""
    total = np.zeros_like(apart)
    for smoothness, rate, strength in zip(SMOOTHNESS, rates, strengths, strict=True):
        term = apart * -rate
        np.exp(term, out=term)
        if smoothness == 0.5:
            term *= strength**2
        else:
            factor = apart * (strength**2 * rate * (rate / 3 if smoothness == 2.5 else 1))
            if smoothness == 2.5:
                factor += strength**2 * rate
                factor *= apart
            factor += strength**2
            term *= factor
        total += term
    return total


def distances(a: Array, b: Array) -> Array:
    """Between two sets of points, or two stacks of sets, by one matrix product."""
    a, b = a - b[..., :1, :], b - b[..., :1, :]
    left = np.concatenate([a, (a * a).sum(axis=-1, keepdims=True), np.ones_like(a[..., :1])], axis=-1)
    right = np.concatenate([-2 * b, np.ones_like(b[..., :1]), (b * b).sum(axis=-1, keepdims=True)], axis=-1)
    squares = left @ right.swapaxes(-1, -2)
    return np.asarray(np.sqrt(np.abs(squares, out=squares), out=squares))


def matern(apart: Array, smoothness: float) -> Array:
    correlation = np.negative(apart)
    np.exp(correlation, out=correlation)
    if smoothness == 1.5:
        correlation *= 1 + apart
    elif smoothness == 2.5:
        factor = apart / 3
        factor += 1
        factor *= apart
        factor += 1
        correlation *= factor
    return correlation


def matern_decay(apart: Array, smoothness: float) -> Array:
    """The slope of the correlation's logarithm, over minus the distance."""
    if smoothness == 0.5:
        return 1 / (apart + 1e-5)
    return 1 / (1 + apart) if smoothness == 1.5 else (1 + apart) / (3 + apart * (3 + apart))
