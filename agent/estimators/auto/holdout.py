"""Validation on stretches of track left out: how well a model predicts across gaps like those in the map."""

from typing import NamedTuple

import numpy as np

from agent.arrays import Array, Indices, Mask
from agent.estimators.auto.evidence import Evidence
from agent.estimators.auto.model import SMOOTHNESS, Knots, Model, distances, matern, matern_decay
from agent.estimators.auto.neighbours import Neighbours, least

_TARGETS = 8
_NEIGHBOURS = 44
_TAILS = 4.0  # Student's degrees of freedom: one cliff must not set the model for the whole lake
_RADII = (0.35, 1.8)
_BATCH = 40
_FLOAT = np.float32


class Holes(NamedTuple):
    """Discs whose samples are hidden, and a few samples in each to predict. One row a disc."""

    centres: Array
    radii: Array
    targets: Indices
    counted: Mask
    """False for the targets that only fill the row of a disc with too few."""

    @classmethod
    def draw(cls, samples: Neighbours, gap: float, count: int, seed: int) -> "Holes":
        """Spread over the sampled ground, and about as wide as the map's `gap` from the track."""
        random, size = np.random.default_rng(seed), len(samples.xy)
        centres = samples.xy[np.resize(np.argsort(-samples.spacing * random.uniform(1, 3, size)), min(count, size))]
        narrowest, widest = np.log(_RADII)
        radii = gap * np.exp(random.uniform(narrowest, widest, len(centres))) + 1.5 * samples.spacing.min()
        apart, near = samples.candidates(centres, 2 * _TARGETS)
        radii = np.minimum(radii, np.quantile(apart, 0.4, axis=1))
        inside = apart <= radii[:, None]
        chosen = least(np.where(inside, random.random(apart.shape), 2), min(_TARGETS, size // 3))
        return cls(centres, radii, np.take_along_axis(near, chosen, 1), np.take_along_axis(inside, chosen, 1))

    def batches(self) -> list["Holes"]:
        """Few enough at a time for their matrices to take a few megabytes."""
        starts = range(0, len(self.radii), _BATCH)
        return [Holes._make(part[start : start + _BATCH] for part in self) for start in starts]


class Misses(NamedTuple):
    """For each target, after the warp."""

    error: Array
    variance: Array
    from_noise: Array
    """The part of the variance that the noise of the target and of its neighbours accounts for."""
    loss: Array
    """Minus the log density of its value, so that models with different warps compare."""


class Holdout:
    def __init__(self, evidence: Evidence, neighbours: Neighbours, holes: Holes, levels: Array) -> None:
        apart, near = neighbours.candidates(holes.centres, _NEIGHBOURS)
        radii = holes.radii[:, None]
        hidden = (apart <= radii) & ~evidence.pinned[near]
        remoteness = np.maximum(apart - 0.8 * radii, 0.2 * radii) / neighbours.spacing[near]
        chosen = least(np.where(hidden, np.inf, remoteness), min(_NEIGHBOURS, int((~hidden).sum(axis=1).min())))
        self._known = chosen.shape[1]
        self._counted = holes.counted
        self._evidence = evidence.at(np.hstack([np.take_along_axis(near, chosen, 1), holes.targets]))
        self._offshore = Knots.offshore(self._evidence.sites.offshore)
        self._levels = Knots.among(levels, self._evidence.values)

    def misses(self, model: Model) -> Misses:
        solved = self._solve(model, np.float64)
        from_noise = (solved.contrasts**2 * solved.noise[..., None]).sum(axis=1)
        return Misses(solved.error, solved.variance, from_noise, self._losses(model, solved))

    def loss(self, model: Model) -> tuple[Array, Array]:
        """For each hole, minus the log density of its targets' values, and the slopes of that by `model.flat()`."""
        solved, counted = self._solve(model, _FLOAT), self._counted
        error, variance, contrasts, weights = solved.error, solved.variance, solved.contrasts, solved.weights
        misfit = error**2 / (_TAILS * variance)
        pull = (_TAILS + 1) / (1 + misfit)
        by_error, by_variance = counted * pull * error / (_TAILS * variance), counted * (1 - pull * misfit) / variance
        by_departure = contrasts @ by_error[..., None]
        left = np.concatenate([contrasts * by_variance[:, None], -by_departure, -weights], axis=2).astype(_FLOAT)
        right = np.concatenate([contrasts, weights, by_departure], axis=2).astype(_FLOAT)
        by_covariance = np.asarray(left @ right.swapaxes(1, 2))  # twice the slope: each pair is in the matrix twice
        by_noise, pinned = np.einsum("hii->hi", by_covariance) / 2, self._evidence.pinned
        by_value, by_log_slope = (
            by_departure[..., 0] * ~pinned,
            2 * by_noise * (solved.noise - model.noises[0]) * ~pinned,
        )
        by_log_slope[:, self._known :] -= counted
        by_noises = [(by_noise * ~pinned).sum(axis=1), (by_noise * pinned).sum(axis=1)]
        slopes = [
            -self._offshore.spread(by_value),
            *self._by_layers(model, solved, by_covariance),
            self._levels.spread(by_value),
            self._levels.spread(by_log_slope),
            np.column_stack(by_noises),
        ]
        return (self._losses(model, solved) * counted).sum(axis=1), np.hstack(slopes)

    def _losses(self, model: Model, solved: "_Solved") -> Array:
        misfit = (_TAILS + 1) / 2 * np.log1p(solved.error**2 / (_TAILS * solved.variance))
        return np.asarray(misfit + np.log(solved.variance) / 2 - self._levels.read(model.log_slope)[:, self._known :])

    def _by_layers(self, model: Model, solved: "_Solved", by_covariance: np.ndarray) -> list[Array]:
        by_strengths, by_metrics, by_contour = [], [], np.zeros(solved.noise.shape)
        for smoothness, metric, (strength, coordinates, apart, term) in zip(
            SMOOTHNESS, model.metrics, solved.layers, strict=True
        ):
            term *= by_covariance
            by_strengths.append(self._offshore.spread(np.einsum("hij->hi", term) / strength))
            term *= matern_decay(apart, smoothness)
            np.einsum("hii->hi", term)[:] = 0
            by_coordinates = term @ coordinates - np.einsum("hij->hi", term)[..., None] * coordinates
            by_metrics.append((solved.inputs.swapaxes(1, 2) @ by_coordinates).reshape(len(term), -1))
            by_contour += by_coordinates @ metric[-1]
        return [*by_strengths, self._offshore.spread(by_contour), *by_metrics]

    def _solve(self, model: Model, precision: type) -> "_Solved":
        known, evidence = self._known, self._evidence
        inputs = model.inputs(evidence.sites, self._offshore)
        inputs = (inputs - inputs[:, -1:]).astype(precision)
        strengths: Array = self._offshore.read(model.strengths).astype(precision)
        departures, noise = evidence.warped(model, self._levels, self._offshore.read(model.mean))
        layers = []
        for smoothness, metric, strength in zip(SMOOTHNESS, model.metrics, strengths, strict=True):
            coordinates = inputs @ metric.astype(precision)
            apart = distances(coordinates, coordinates)
            np.einsum("hii->hi", apart)[:] = 0
            term = matern(apart, smoothness)
            term *= strength[:, :, None] * strength[:, None]
            layers.append((strength, coordinates, apart, term))
        covariance = (layers[0][-1] + layers[1][-1] + layers[2][-1]).astype(float)
        diagonal = np.einsum("hii->hi", covariance)
        diagonal += noise + 20 * np.finfo(precision).eps * diagonal
        wanted = np.concatenate([covariance[:, :known, known:], departures[:, :known, None]], axis=2)
        answers = np.linalg.solve(covariance[:, :known, :known], wanted)
        holes, targets = self._counted.shape
        contrasts = np.concatenate([-answers[..., :-1], np.tile(np.eye(targets), (holes, 1, 1))], axis=1)
        error = (departures[:, None] @ contrasts)[:, 0]
        variance = np.maximum(np.einsum("hit,hit->ht", contrasts, covariance[..., known:]), noise[:, known:])
        weights = np.concatenate([answers[..., -1:], np.zeros((holes, targets, 1))], axis=1)
        return _Solved(error, variance, contrasts, weights, noise, inputs, layers)


class _Solved(NamedTuple):
    error: Array
    variance: Array
    contrasts: Array
    """Each target's error as a weighted sum of its hole's departures."""
    weights: Array
    """The neighbours' departures times the inverse of their covariance."""
    noise: Array
    inputs: Array
    layers: list[tuple[Array, Array, Array, Array]]
    """Each layer's strengths, coordinates, distances and covariances."""
