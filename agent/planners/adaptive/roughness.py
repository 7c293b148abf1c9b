"""How fast the field changes at each probe, and in which direction: from its signs, and from an old chart."""

import numpy as np

from agent.arrays import Array
from agent.estimators import Estimator
from agent.planners.adaptive.raster import Probes
from agent.planners.adaptive.signs import signs_of

# Fitted as `leadline-sim bench roughness` does, on the fields that docs/planner.md names.
SIZE_WEIGHTS = {
    "bank": 0.65,
    "narrows": 0.33,
    "misses_beside": 0.38,
    "misses_around": 0.24,
    "worst_misses_around": 0.39,
    "misses_as_deep": 0.25,
    "misses_as_far_offshore": 0.36,
    "steep_as_deep": 0.7,
    "steep_as_far_offshore": 0.08,
    "bend": 0.29,
    "depth": 0.47,
}
GRAIN_WEIGHTS = {
    "bank": 1.08,
    "ragged_edge": 0.54,
    "bend_beside": 0.55,
    "bend_around": 0.42,
    "bend_everywhere": 0.37,
    "slope_everywhere": 0.33,
    "misses_around": 0.24,
    "misses_everywhere": 0.24,
}

_GRAIN_POWER = 1.3  # the error grows as a power below 1 of h' T h
_MOST_GRAIN = 1.3
_ROUND = np.eye(2) / 2
_DETAIL = 0.05  # in sides
_CHART_SHARE = 0.8  # the bed may have changed where it was smooth


def roughness(estimator: Estimator, probes: Probes, trust: Array, spacing_m: float) -> Array:
    """A 2 × 2 matrix T for each probe: a step h changes the field in proportion to sqrt(h' T h)."""
    signs = signs_of(estimator, probes, spacing_m)
    log_size = np.sum([SIZE_WEIGHTS[name] * sign for name, sign in signs.size.items()], axis=0)
    grain = np.sum([GRAIN_WEIGHTS[name] * sign for name, sign in signs.grain.items()], axis=0)
    strength, way = np.minimum(_GRAIN_POWER * np.abs(grain), _MOST_GRAIN), np.exp(1j * np.angle(grain))
    askew = np.sinh(strength) * np.array([[way.real, way.imag], [way.imag, -way.real]])
    tensor = np.exp(log_size) * (np.cosh(strength) * np.eye(2)[..., None] + askew)
    return _with_chart(tensor.transpose(2, 0, 1), estimator, probes, trust)


def _with_chart(tensor: Array, estimator: Estimator, probes: Probes, trust: Array) -> Array:
    """Mostly from the detail of an old chart, where there is one. Its broad slopes are known already."""
    values = estimator.charted(probes.xy)
    if values is None or not (np.isfinite(values).any() and np.nanmax(values) > np.nanmin(values)):
        return tensor
    side_m, covered = estimator.area.side_m, np.isfinite(values)
    values = (values - np.nanmin(values)) / (np.nanmax(values) - np.nanmin(values)) * side_m
    share = probes.blurred(covered * 1.0, _DETAIL * side_m) + 1e-9
    detail = values - probes.blurred(np.nan_to_num(values), _DETAIL * side_m) / share
    slopes = probes.blurred(_outer(probes.slope(detail)), 0.04 * side_m) / share[:, None, None]
    known = (_CHART_SHARE * covered * (1 - trust / 2))[:, None, None]
    slopes = _relative(slopes, covered * 1.0)
    slopes += np.eye(2) * (0.02 + 0.15 * _size(slopes))[:, None, None]
    return np.asarray(known * slopes + (1 - known) * _relative(tensor, covered * 1.0))


def _outer(vectors: Array) -> Array:
    return vectors[:, :, None] * vectors[:, None]


def _size(tensor: Array) -> Array:
    return tensor[:, 0, 0] + tensor[:, 1, 1]


def _relative(tensor: Array, weights: Array) -> Array:
    """Scaled to a mean size of 1."""
    usual = np.average(_size(tensor), weights=weights)
    return tensor / usual if usual > 0 else tensor + _ROUND
