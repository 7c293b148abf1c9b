"""How fast the field changes at each probe, and in which direction: from the map where it is known, else a prior."""

import numpy as np

from agent.arrays import Array
from agent.estimators import Estimator
from agent.planners.adaptive.raster import Probes

_ROUND = np.eye(2) / 2
_DETAIL = 0.05  # in sides
_CHART_SHARE = 0.8  # the bed may have changed where it was smooth


def roughness(estimator: Estimator, probes: Probes, mean: Array, trust: Array, spacing_m: float) -> Array:
    """A 2 × 2 matrix T for each probe: a step h changes the field in proportion to sqrt(h' T h)."""
    tensor, charted = _charted(estimator, probes)
    if trust.any():
        trusted = trust[:, None, None]
        tensor = trusted * _observed(estimator, probes, mean, trust, spacing_m) + (1 - trusted) * tensor
    area = estimator.area
    # A ragged outline is likely a shore, though nobody said so.
    strength = 2.0 if estimator.shoreline else min(1.0, 5 * (1 - area.area_m2 / area.polygon.convex_hull.area))
    if strength > 0.05:
        tensor = tensor + strength * (1 - charted) * _banks(estimator, probes, mean, trust, tensor)
    tensor = _relative(tensor, np.ones(len(tensor)))
    return np.asarray(tensor + np.eye(2) * (0.02 + 0.15 * _size(tensor))[:, None, None])


def _charted(estimator: Estimator, probes: Probes) -> tuple[Array, Array]:
    """From the detail of an old chart, and where there is one. Its broad slopes are known already."""
    tensor, values = np.tile(_ROUND, (len(probes.xy), 1, 1)), estimator.charted(probes.xy)
    if values is None or not (np.isfinite(values).any() and np.nanmax(values) > np.nanmin(values)):
        return tensor, np.zeros((len(tensor), 1, 1))
    side_m, covered = estimator.area.side_m, np.isfinite(values)
    values = (values - np.nanmin(values)) / (np.nanmax(values) - np.nanmin(values)) * side_m
    share = probes.blurred(covered * 1.0, _DETAIL * side_m) + 1e-9
    detail = values - probes.blurred(np.nan_to_num(values), _DETAIL * side_m) / share
    slopes = probes.blurred(_outer(probes.slope(detail)), 0.04 * side_m) / share[:, None, None]
    known = _CHART_SHARE * covered[:, None, None]
    return known * _relative(slopes, covered * 1.0) + (1 - known) * tensor, known


def _observed(estimator: Estimator, probes: Probes, mean: Array, trust: Array, spacing_m: float) -> Array:
    """Half from the map's slopes, and half from what the estimator has learned of the detail between its lines."""
    side_m = estimator.area.side_m
    slopes = probes.blurred(_outer(probes.slope(mean / (np.ptp(mean) + 1e-300) * side_m)), 0.04 * side_m)
    learned = estimator.semivariance(probes.xy, spacing_m / 2)[:, None, None] * estimator.anisotropy(probes.xy)
    return (_relative(slopes, trust) + _relative(learned, trust)) / 2


def _banks(estimator: Estimator, probes: Probes, mean: Array, trust: Array, observed: Array) -> Array:
    """A bed changes fastest near the shore and across it, and more so beside deep water."""
    area = estimator.area
    offshore_m = area.shore_distance(probes.xy)
    bank = probes.blurred(_outer(probes.slope(offshore_m)), probes.cell_m)
    bank = _relative(bank * np.exp(-offshore_m / (0.06 * area.side_m))[:, None, None], np.ones(len(bank)))
    if not trust.any():
        return bank
    if estimator.shoreline:
        height = probes.blurred(np.abs(mean) / (np.abs(mean).max() + 1e-300), 0.08 * area.side_m) ** 2
    else:
        height = probes.blurred(_size(observed), 0.08 * area.side_m)
    height = _size(_relative(height[:, None, None] * _ROUND, trust))
    return np.asarray(bank * (trust * height + 1 - trust)[:, None, None])


def _outer(vectors: Array) -> Array:
    return vectors[:, :, None] * vectors[:, None]


def _size(tensor: Array) -> Array:
    return tensor[:, 0, 0] + tensor[:, 1, 1]


def _relative(tensor: Array, weights: Array) -> Array:
    """Scaled to a mean size of 1."""
    usual = np.average(_size(tensor), weights=weights)
    return tensor / usual if usual > 0 else tensor + _ROUND
