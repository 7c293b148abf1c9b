"""One view of the area's edge, with the parameters learned under it."""

import numpy as np

from agent.arrays import Array
from agent.estimators.auto.coast import Coast
from agent.estimators.auto.evidence import Evidence
from agent.estimators.auto.holdout import Holdout, Holes
from agent.estimators.auto.learning import learn
from agent.estimators.auto.model import Model, prior, warp_levels
from agent.estimators.auto.neighbours import Neighbours, spacings
from agent.estimators.auto.samples import Samples

_STEPS = (6, 9), (7,)
_KEPT = 0.7  # of the last parameters as the next start: the first samples can teach a model that later ones refute


class View:
    """With `shore`, the field nears one level all along the edge: about `edge_value`, else the lowest value read."""

    def __init__(self, coast: Coast, shore: bool, edge_value: float | None = None) -> None:
        self._coast, self.shore, self._edge_value = coast, shore, edge_value
        self._parameters: Array | None = None

    @property
    def learned(self) -> bool:
        return self._parameters is not None

    def learn(self, samples: Samples, holes: Holes | None) -> None:
        """Sets the model; without holes, from the prior alone."""
        values = samples.values
        self.unit = samples.spread
        self.zero = float(values.min()) if self._edge_value is None else self._edge_value
        low = (values.min() - self.zero) / self.unit
        self.levels = warp_levels(low, max((values.max() - self.zero) / self.unit, low + 1))
        noise_sd = float(np.sqrt(np.median(samples.noise_variance))) / self.unit
        beliefs = prior(self.shore, (values.mean() - self.zero) / self.unit, noise_sd, samples.noise_known)
        means, deviations = np.array(list(beliefs.values())).T
        basis = np.diag(deviations)[:, deviations > 0]

        def model_of(parameters: Array) -> Model:
            named = dict(zip(beliefs, (means + basis @ parameters).tolist(), strict=True))
            return Model.of(named, self.shore, self.levels, samples.sites.place.shape[1])

        parameters = np.zeros(basis.shape[1]) if self._parameters is None else _KEPT * self._parameters
        if holes is not None:
            holdout = Holdout(*self.evidence(samples), holes, self.levels)
            for steps in _STEPS[self._parameters is not None]:
                parameters = learn(model_of, holdout, parameters, steps)
            self._parameters = parameters
        self.model = model_of(parameters)

    def evidence(self, samples: Samples) -> tuple[Evidence, Neighbours]:
        values, noise = (samples.values - self.zero) / self.unit, samples.noise_variance / self.unit**2
        evidence = Evidence(samples.sites, values, noise, np.zeros(len(values), bool))
        if not self.shore:
            return evidence, samples.neighbours
        pins, spacing = self._coast.edge, samples.neighbours.spacing
        evidence = evidence.with_pins(pins)
        return evidence, Neighbours(evidence.sites.xy, np.r_[spacing, spacings(pins.xy, spacing.min())])
