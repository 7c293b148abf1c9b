"""One view of the area's edge, with the parameters learned under it, and the map that it gives."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from agent.arrays import Array
from agent.estimators.auto.calibration import Calibration
from agent.estimators.auto.coast import Coast, Sites
from agent.estimators.auto.evidence import Evidence
from agent.estimators.auto.holdout import Holdout, Holes
from agent.estimators.auto.learning import learn
from agent.estimators.auto.model import SMOOTHNESS, Knots, Model, matern, prior, warp_levels
from agent.estimators.auto.neighbours import Neighbours, spacings
from agent.estimators.auto.tiles import Tiles
from agent.estimators.base import Estimate

FEWEST_TO_LEARN_FROM = 12
_CALIBRATION_HOLES = 300
_STEPS = (8, 10), (7,)
_NODES, _NODE_WEIGHTS = np.polynomial.hermite_e.hermegauss(7)
_NODE_WEIGHTS /= _NODE_WEIGHTS.sum()


class Samples(NamedTuple):
    """Merged by cell, in the quantity's own unit."""

    sites: Sites
    values: Array
    noise_variance: Array
    noise_known: bool
    neighbours: Neighbours
    gap: float
    """How far from a sample the map's more remote points lie, in sides."""

    @classmethod
    def of(cls, coast: Coast, xy: Array, values: Array, noise: Array, noise_known: bool, cell: float) -> "Samples":
        sites = coast.sites(xy)
        gap = float(np.quantile(KDTree(sites.xy).query(coast.water, distance_upper_bound=0.3)[0].clip(0, 0.3), 0.9))
        return cls(sites, values, noise, noise_known, Neighbours(sites.xy, spacings(sites.xy, cell)), min(gap, 0.1))

    def spread(self) -> float:
        """The values' standard deviation; of the first few, which say little of it, a guess."""
        guess = 0.3 * abs(self.values.mean()) or 1.0
        doubt = guess**2 * (np.exp(-len(self.values) / 2) + 1e-14)
        return float(np.sqrt(self.values.var() + np.median(self.noise_variance) + doubt))


class View:
    """With `shore`, the field nears one level all along the edge: about `edge_value`, else the lowest value read."""

    def __init__(self, coast: Coast, shore: bool, edge_value: float | None = None) -> None:
        self.coast, self.shore, self._edge_value = coast, shore, edge_value
        self._parameters: Array | None = None

    def learn(self, samples: Samples, holes: Holes | None) -> Array:
        """Sets the model, from the prior alone without holes. Returns each hole's loss."""
        values = samples.values
        self.unit = samples.spread()
        self.zero = float(values.min()) if self._edge_value is None else self._edge_value
        low = (values.min() - self.zero) / self.unit
        self.levels = warp_levels(low, max((values.max() - self.zero) / self.unit, low + 1))
        beliefs = prior(self.shore, (values.mean() - self.zero) / self.unit, samples.noise_known)
        means, deviations = np.array(list(beliefs.values())).T
        basis = np.diag(deviations)[:, deviations > 0]

        def model_of(parameters: Array) -> Model:
            named = dict(zip(beliefs, (means + basis @ parameters).tolist(), strict=True))
            self.named = named
            return Model.of(named, self.shore, self.levels, samples.sites.place.shape[1])

        parameters, losses = np.zeros(basis.shape[1]) if self._parameters is None else self._parameters, np.zeros(0)
        if holes is not None:
            holdout = Holdout(*self.evidence(samples), holes, self.levels)
            for steps in _STEPS[self._parameters is not None]:
                parameters, losses = learn(model_of, holdout, parameters, steps)
            self._parameters = parameters
        self.model = model_of(parameters)
        return losses

    def evidence(self, samples: Samples) -> tuple[Evidence, Neighbours]:
        values, noise = (samples.values - self.zero) / self.unit, samples.noise_variance / self.unit**2
        evidence = Evidence(samples.sites, values, noise, np.zeros(len(values), bool))
        if not self.shore:
            return evidence, samples.neighbours
        pins, spacing = self.coast.edge, samples.neighbours.spacing
        evidence = evidence.with_pins(pins)
        return evidence, Neighbours(evidence.sites.xy, np.r_[spacing, spacings(pins.xy, spacing.min())])


class Map:
    """A view's model, given the samples."""

    def __init__(self, view: View, samples: Samples) -> None:
        self._model, self._levels, self._zero, self._unit = view.model, view.levels, view.zero, view.unit
        evidence, neighbours = view.evidence(samples)
        layers = view.model.layers(evidence.sites)
        departures, noise = evidence.warped(view.model, Knots.among(view.levels, evidence.values), layers.mean)
        self._tiles = Tiles(layers, departures, noise, neighbours)
        # Beside a known noise the nugget is the field's own fine grain; otherwise it is that noise.
        self._grain = view.model.noises[0] if samples.noise_known else 0.0
        self._calibration = None
        if len(samples.values) >= FEWEST_TO_LEARN_FROM:
            holes = Holes.draw(samples.neighbours, samples.gap, _CALIBRATION_HOLES, seed=1)
            misses = Holdout(evidence, neighbours, holes, view.levels).misses(view.model)
            self._calibration = Calibration(samples.sites.xy, holes, misses, view.coast.water)

    def predict(self, sites: Sites) -> Estimate:
        values = self._unwarped(*self._warped(sites))
        mean = values @ _NODE_WEIGHTS
        variance = (values - mean[:, None]) ** 2 @ _NODE_WEIGHTS + self._grain
        return Estimate(self._zero + self._unit * mean, self._unit**2 * variance)

    def slope(self, sites: Sites) -> Array:
        """How much the quantity's variance is for a variance of 1 in the model."""
        mean, variance = self._warped(sites)
        slopes = np.exp(-2 * np.interp(_spread(mean, variance), self._model.warped, self._model.log_slope))
        return np.asarray(self._unit**2 * self._roughness(sites) * (slopes @ _NODE_WEIGHTS))

    def semivariance(self, here: Sites, there: Sites) -> Array:
        """Between pairs of points, in the model's own unit."""
        a, b = self._model.layers(here), self._model.layers(there)
        apart = np.linalg.norm(a.coordinates - b.coordinates, axis=2)
        alike = np.array([matern(*layer) for layer in zip(apart, SMOOTHNESS, strict=True)])
        return np.asarray((a.strengths * b.strengths * (1 - alike)).sum(axis=0) + 1e-12)

    def _roughness(self, sites: Sites) -> Array:
        return self._calibration.at(sites.xy) if self._calibration else np.ones(len(sites.xy))

    def _warped(self, sites: Sites) -> tuple[Array, Array]:
        layers = self._model.layers(sites)
        departure, variance, from_noise = self._tiles.predict(sites.xy, layers)
        return layers.mean + departure, from_noise + self._roughness(sites) * (variance - from_noise)

    def _unwarped(self, mean: Array, variance: Array) -> Array:
        return np.asarray(np.interp(_spread(mean, variance), self._model.warped, self._levels))


def _spread(mean: Array, variance: Array) -> Array:
    return mean[:, None] + np.sqrt(variance)[:, None] * _NODES
