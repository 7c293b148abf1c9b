"""The map's expected error for a route, and how it changes as each corner moves."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from agent.arrays import Array, Indices
from agent.planners.adaptive.demand import Demand, thinned
from agent.planners.adaptive.route import Route

_NEIGHBOURS = 9
_PITCH = 0.5  # between the readings that stand for a line, in line spacings
_FINE = 4  # the nearest reading is looked for this much more finely
_NUGGET = 0.004


class Pull(NamedTuple):
    gradient: Array
    stiffness: Array


class _Kriged(NamedTuple):
    variance: Array
    weights: Array
    readings: Indices
    slope: Array


class ErrorModel:
    """Kriges each probe from its nearest readings, made or planned, with a power variogram."""

    def __init__(self, demand: Demand) -> None:
        self.demand = demand
        self._pitch_m = _PITCH * demand.spacing_m
        self._sparse = thinned(demand.known, 0.9 * self._pitch_m)
        self._gap_m, self._closest = np.full(len(demand.xy), np.inf), demand.xy
        if len(demand.known):
            self._gap_m, closest = KDTree(demand.known).query(demand.xy)
            self._closest = demand.known[closest]
        self._stretch = (demand.stretch / demand.spacing_m).astype(np.float32)

    @property
    def gap_m(self) -> Array:
        return self._gap_m

    def variance(self, route: Route) -> Array:
        """At each probe, for a variogram that is 1 at one spacing."""
        return self._krige(
            route.readings(self._pitch_m / _FINE)[0], route, np.arange(len(self.demand.xy)), False
        ).variance

    def cost(self, route: Route) -> float:
        return float(self.demand.weight @ self.variance(route)) / len(self.demand.xy)

    def batches(self, route: Route) -> tuple[Array, int]:
        """Each probe's chance of being worth a look while this route is shaped, and how many to look at."""
        demand = self.demand
        xy = route.readings(self._pitch_m)[0]
        near = KDTree(xy).query(demand.xy)[0] < self._gap_m + 0.8 * demand.spacing_m
        chance = demand.density * near + 1e-9
        return chance, int(2.0 * len(xy)) + 150

    def pull(self, route: Route, chance: Array, count: int, phase: float) -> Pull:
        """From a stratified draw of probes, which `phase` in [0, 1) picks."""
        reached = chance.cumsum()
        probes, draws = np.unique(
            np.searchsorted(reached, (np.arange(count) + phase) * reached[-1] / count), return_counts=True
        )
        weight = self.demand.weight[probes] * draws * reached[-1] / (count * chance[probes] * len(chance))
        xy, place = route.readings(self._pitch_m / _FINE)
        kriged = self._krige(xy, route, probes, True)
        planned = kriged.readings >= 0
        at = place[kriged.readings[planned]]
        slope = (kriged.slope * weight[:, None, None])[planned]
        hold = (np.abs(kriged.weights) * weight[:, None])[planned] / self.demand.spacing_m**2
        leg, share = at.astype(int), at % 1
        size = len(route.corners)
        x, y, stiffness = (
            np.bincount(leg, term * (1 - share), size) + np.bincount(leg + 1, term * share, size + 1)[:size]
            for term in (slope[:, 0], slope[:, 1], hold)
        )
        return Pull(np.column_stack([x, y]), stiffness)

    def _krige(self, xy: Array, route: Route, probes: Indices, slopes: bool) -> _Kriged:
        targets, stretch = self.demand.xy[probes], self._stretch[probes]
        spaced = np.arange(0, len(xy), _FINE if route.stops is None else 1)
        pool = np.vstack([xy[spaced], self._sparse])
        count = min(_NEIGHBOURS, len(pool))
        chosen = KDTree(pool).query(targets, range(1, count + 1))[1]
        points, readings = pool[chosen], np.r_[spaced, np.full(len(self._sparse), -1)][chosen]
        gap_m, closest = KDTree(xy, balanced_tree=False).query(targets)
        new = gap_m < self._gap_m[probes]
        points[:, 0] = np.where(new[:, None], xy[closest], self._closest[probes])
        readings[:, 0] = np.where(new, closest, -1)

        offset = (points - targets[:, None]).astype(np.float32) @ stretch.transpose(0, 2, 1)
        x, y = np.ascontiguousarray(offset.transpose(2, 0, 1))
        power = np.float32(self.demand.exponent / 2 - 1)
        squared = (x[:, :, None] - x[:, None]) ** 2 + (y[:, :, None] - y[:, None]) ** 2 + np.float32(1e-6)
        reach = x**2 + y**2 + np.float32(1e-6)
        among, toward = np.exp(power * np.log(squared)), np.exp(power * np.log(reach))
        # The covariance of the readings' differences from the probe.
        to_probe = toward * reach
        covariance = to_probe[:, :, None] + to_probe[:, None] - among * squared
        covariance[:, range(count), range(count)] += _NUGGET + 1e-4 * to_probe
        weights = np.linalg.solve(covariance, np.ones((len(probes), count, 1), np.float32))[..., 0]
        variance = 1 / weights.sum(axis=1)
        weights *= variance[:, None]
        if not slopes:
            return _Kriged(variance, weights, readings, offset)
        among *= weights[:, None]
        slope = (toward - among.sum(axis=2))[..., None] * offset + among @ offset
        return _Kriged(variance, weights, readings, 2 * self.demand.exponent * weights[..., None] * slope @ stretch)
