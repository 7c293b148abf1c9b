"""The map's expected error for a route, and how it changes as each corner moves."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from agent.arrays import Array, Indices
from agent.estimators import Estimator
from agent.planners.adaptive.demand import Demand
from agent.planners.adaptive.route import Route

_NEIGHBOURS = 14
_PITCH = 0.3  # between the readings that stand for a line, in line spacings
_FINE = 3  # the nearest reading is looked for this much more finely
_POWER = 1.2  # of the variogram at long lags
_CORE = 0.35  # in line spacings; within it the field is smooth, so a bend in the track also reads the slope across it
_NUGGET = 0.003
_JUDGES = 2500


class Pull(NamedTuple):
    gradient: Array
    stiffness: Array


class _Kriged(NamedTuple):
    variance: Array
    weights: Array
    places: Array
    """Of each reading along the route, or -1 for one already made."""
    slope: Array


class ErrorModel:
    """Kriges each probe from its nearest readings, made or planned, with a variogram that is a power of the lag,
    rounded at the origin.
    """

    def __init__(self, demand: Demand) -> None:
        self.demand = demand
        self._pitch_m = _PITCH * demand.spacing_m
        self._sparse = _thinned(demand.known, 0.9 * self._pitch_m)
        self._closest = demand.known[KDTree(demand.known).query(demand.xy)[1]] if len(demand.known) else demand.xy
        self._stretch = (demand.stretch / demand.spacing_m).astype(np.float32)

    def cost(self, route: Route) -> float:
        """The weighted mean of the variance that the route would leave. Every route is judged on the same probes."""
        probes, weight = self._drawn(self.demand.density, _JUDGES, 0.5)
        return float(weight @ self._krige(route, probes).variance)

    def expected_sd(self, route: Route, estimator: Estimator) -> float | None:
        """In the field's units: scaled to the estimator's own variance on water that is already well read."""
        demand = self.demand
        if demand.estimate is None:
            return None
        probes = np.arange(0, len(demand.xy), len(demand.xy) // 1000 + 1)
        rough = estimator.semivariance(demand.xy[probes], demand.spacing_m / 2)
        here = Route(route.corners[:1], np.ones(1, bool))
        before, after = (self._krige(way, probes).variance for way in (here, route))
        now, done = demand.estimate.variance[probes], np.minimum(after / before, 1)
        scale = (done**2 @ now) / (done**2 @ (rough * before) + 1e-300)
        return float(np.sqrt(np.mean(done * now + (1 - done) * np.minimum(now, scale * rough * after))))

    def batches(self, route: Route) -> tuple[Array, int]:
        """Each probe's chance of being worth a look while this route is shaped, and how many to look at."""
        demand = self.demand
        xy = route.readings(self._pitch_m)[0]
        near = KDTree(xy).query(demand.xy)[0] < self.demand.gap_m + 0.8 * demand.spacing_m
        chance = demand.density * near + 1e-9
        return chance, int(1.2 * len(xy)) + 150

    def pull(self, route: Route, chance: Array, count: int, phase: float) -> Pull:
        """From a stratified draw of probes, which `phase` in [0, 1) picks."""
        probes, weight = self._drawn(chance, count, phase)
        kriged = self._krige(route, probes)
        planned = kriged.places >= 0
        at = kriged.places[planned]
        slope = (kriged.slope * weight[:, None, None])[planned]
        hold = (np.abs(kriged.weights) * weight[:, None])[planned] / self.demand.spacing_m**2
        leg, share = at.astype(int), at % 1
        size = len(route.corners)
        x, y, stiffness = (
            np.bincount(leg, term * (1 - share), size) + np.bincount(leg + 1, term * share, size + 1)[:size]
            for term in (slope[:, 0], slope[:, 1], hold)
        )
        return Pull(np.column_stack([x, y]), np.asarray(stiffness, float))

    def _drawn(self, chance: Array, count: int, phase: float) -> tuple[Indices, Array]:
        reached = chance.cumsum()
        marks = (np.arange(count) + phase) * reached[-1] / count
        probes, draws = np.unique(np.searchsorted(reached[:-1], marks), return_counts=True)
        return probes, self.demand.weight[probes] * draws * reached[-1] / (count * chance[probes] * len(chance))

    def _krige(self, route: Route, probes: Indices) -> _Kriged:
        xy, place = route.readings(self._pitch_m / _FINE)
        targets, stretch = self.demand.xy[probes], self._stretch[probes]
        spaced = np.arange(0, len(xy), _FINE if route.stops is None else 1)
        pool = np.vstack([xy[spaced], self._sparse])
        count = min(_NEIGHBOURS, len(pool))
        chosen = KDTree(pool).query(targets, range(1, count + 1))[1]
        points, places = pool[chosen], np.r_[place[spaced], np.full(len(self._sparse), -1)][chosen]
        gap_m, closest = KDTree(xy, balanced_tree=False).query(targets)
        new = gap_m < self.demand.gap_m[probes]
        points[:, 0] = np.where(new[:, None], xy[closest], self._closest[probes])
        places[:, 0] = np.where(new, place[closest], -1)

        offset = (points - targets[:, None]).astype(np.float32) @ stretch.transpose(0, 2, 1)
        x, y = np.ascontiguousarray(offset.transpose(2, 0, 1))
        power, core = np.float32(_POWER / 2 - 1), np.float32(_CORE**2)
        squared = (x[:, :, None] - x[:, None]) ** 2 + (y[:, :, None] - y[:, None]) ** 2 + core
        reach = x**2 + y**2 + core
        among, toward = np.exp(power * np.log(squared)), np.exp(power * np.log(reach))
        # The covariance of the readings' differences from the probe.
        to_probe = toward * reach
        covariance = to_probe[:, :, None] + to_probe[:, None] - among * squared - np.float32(_CORE**_POWER)
        covariance[:, range(count), range(count)] += _NUGGET + 1e-4 * to_probe
        weights = np.linalg.solve(covariance, np.ones((len(probes), count, 1), np.float32))[..., 0]
        variance = 1 / weights.sum(axis=1)
        weights *= variance[:, None]
        among *= weights[:, None]
        slope = (toward - among.sum(axis=2))[..., None] * offset + among @ offset
        return _Kriged(variance, weights, places, 2 * _POWER * weights[..., None] * slope @ stretch)


def _thinned(xy: Array, apart_m: float) -> Array:
    """The points in order, less each that is too near one already kept."""
    tree, free, kept = KDTree(xy), np.ones(len(xy), bool), []
    for index in range(len(xy)):
        if free[index]:
            kept.append(index)
            free[tree.query_ball_point(xy[index], apart_m)] = False
    return xy[kept]
