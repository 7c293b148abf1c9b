"""The map that one view of the edge gives: kriged after the warp, calibrated, and warped back."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from agent.arrays import Array
from agent.estimators.auto.calibration import Calibration
from agent.estimators.auto.coast import Sites
from agent.estimators.auto.holdout import Holdout, Holes, Misses
from agent.estimators.auto.model import SMOOTHNESS, Knots, matern
from agent.estimators.auto.samples import Samples
from agent.estimators.auto.tiles import Tiles
from agent.estimators.auto.view import View
from agent.estimators.base import Estimate

_NODES, _NODE_WEIGHTS = np.polynomial.hermite_e.hermegauss(7)
_NODE_WEIGHTS /= _NODE_WEIGHTS.sum()


class Surface:
    def __init__(self, view: View, samples: Samples) -> None:
        self._model, self._levels, self._zero, self._unit = view.model, view.levels, view.zero, view.unit
        self._evidence, self._neighbours = view.evidence(samples)
        self._gap = samples.gap
        # Beside a known noise the nugget is the field's own fine grain; otherwise it is that noise.
        self._grain = view.model.noises[0] if samples.noise_known else 0.0
        self._roughness: Callable[[Array], Array] = lambda xy: np.ones(len(xy))

    def calibrate(self, holes: Holes, calibration: Calibration) -> Array:
        """Fits the variance to the errors in these holes. Returns each target's loss."""
        holdouts = (Holdout(self._evidence, self._neighbours, some, self._levels) for some in holes.batches())
        misses = Misses._make(np.concatenate([holdout.misses(self._model) for holdout in holdouts], axis=1))
        self._roughness = calibration.roughness(misses).at
        return misses.loss + float(np.log(self._unit))

    def predict(self, sites: Sites) -> Estimate:
        values = np.interp(self._likely(sites), self._model.warped, self._levels)
        mean = values @ _NODE_WEIGHTS
        variance = (values - mean[:, None]) ** 2 @ _NODE_WEIGHTS
        return Estimate(self._zero + self._unit * mean, self._unit**2 * variance)

    def scale(self, sites: Sites) -> Array:
        """The quantity's variance for a variance of 1 in the model."""
        slopes = np.exp(-2 * np.interp(self._likely(sites), self._model.warped, self._model.log_slope))
        return np.asarray(self._unit**2 * self._roughness(sites.xy) * (slopes @ _NODE_WEIGHTS))

    def semivariance(self, here: Sites, there: Sites) -> Array:
        """Between pairs of points, in the model's own unit, of what the mean leaves unexplained."""
        a, b = self._model.layers(here), self._model.layers(there)
        apart = np.linalg.norm(a.coordinates - b.coordinates, axis=2)
        alike = np.array([matern(*layer) for layer in zip(apart, SMOOTHNESS, strict=True)])
        return np.asarray((a.strengths * b.strengths * (1 - alike)).sum(axis=0) + 1e-12)

    @cached_property
    def _tiles(self) -> Tiles:
        evidence = self._evidence
        layers = self._model.layers(evidence.sites)
        departures, noise = evidence.warped(self._model, Knots.among(self._levels, evidence.values), layers.mean)
        return Tiles(layers, departures, noise, self._neighbours, self._gap)

    def _likely(self, sites: Sites) -> Array:
        """For each point, warped values at the nodes of a Gaussian quadrature."""
        layers = self._model.layers(sites)
        departure, variance, from_noise = self._tiles.predict(sites.xy, layers)
        variance = from_noise + self._roughness(sites.xy) * (variance - from_noise) + self._grain
        return np.asarray((layers.mean + departure)[:, None] + np.sqrt(variance)[:, None] * _NODES)
