"""How fast the field changes at each probe, and in which direction: from the map where it is known, else a prior."""

import numpy as np

from agent.arrays import Array
from agent.estimators import Estimator
from agent.planners.adaptive.raster import Probes

_ROUND = np.eye(2) / 2


def roughness(estimator: Estimator, probes: Probes, mean: Array, trust: Array, spacing_m: float) -> Array:
    """A 2 × 2 matrix T for each probe: a step h changes the field in proportion to sqrt(h' T h)."""
    side_m = estimator.area.side_m
    trusted = trust[:, None, None]
    tensor = np.tile(_ROUND, (len(mean), 1, 1))
    if trust.any():
        slopes = _outer(probes.slope(mean / (np.ptp(mean) + 1e-300) * side_m))
        slopes = _relative(probes.blurred(slopes, 0.04 * side_m), trust)
        grain = estimator.anisotropy(probes.xy) if 1 else np.eye(2)
        learned = _relative(estimator.semivariance(probes.xy, spacing_m / 2)[:, None, None] * grain, trust)
        mix = 0.5
        tensor = trusted * ((1 - mix) * slopes + mix * learned) + (1 - trusted) * 1 * tensor
    area = estimator.area
    ragged = min(1.0, 5 * (1 - area.area_m2 / area.polygon.convex_hull.area))
    strength = 2 if estimator.shoreline else 1 * ragged
    if strength > 0.05:
        offshore_m = area.shore_distance(probes.xy)
        bank = probes.blurred(_outer(probes.slope(offshore_m)), probes.cell_m)
        bank *= np.exp(-offshore_m / (0.06 * side_m))[:, None, None]
        bank = _relative(bank, np.ones(len(bank)))
        if trust.any():
            height = (
                probes.blurred(np.abs(mean) / (np.abs(mean).max() + 1e-300), 0.08 * side_m) ** 2
                if estimator.shoreline
                else probes.blurred(_size(tensor), 0.08 * side_m)
            )
            bank *= (
                trusted * _relative(height[:, None, None] * _ROUND, trust).sum(axis=(1, 2), keepdims=True) + 1 - trusted
            )
            bank *= 1 - 0 * trusted
        tensor = tensor + strength * bank
    tensor = _relative(tensor, np.ones(len(tensor)))
    return np.asarray(tensor + np.eye(2) * (0.02 + 0.15 * _size(tensor))[:, None, None])


def _outer(vectors: Array) -> Array:
    return vectors[:, :, None] * vectors[:, None]


def _size(tensor: Array) -> Array:
    return tensor[:, 0, 0] + tensor[:, 1, 1]


def _relative(tensor: Array, weights: Array) -> Array:
    """Scaled to a mean size of 1."""
    usual = np.average(_size(tensor), weights=weights)
    return tensor / usual if usual > 0 else tensor + _ROUND
