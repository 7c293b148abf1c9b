"""Signs of rough ground at each probe, from the outline and from the readings so far."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from agent.arrays import Array
from agent.estimators import Estimator
from agent.planners.adaptive.raster import Probes
from agent.planners.adaptive.readings import Readings

_FINEST = 1 / 26  # spacing, in sides: a denser survey is weighed as if it were that dense
_LEVELS = 40


class Signs(NamedTuple):
    size: dict[str, Array]
    """Each adds to the logarithm of the error."""
    grain: dict[str, Array]
    """Each points across the grain, as a complex number of twice the angle."""


class _Shore(NamedTuple):
    offshore: Array
    """In sides."""
    stated: float
    likely: float
    """A ragged outline is likely a shore, though nobody said so."""


def signs_of(estimator: Estimator, probes: Probes, spacing_m: float) -> Signs:
    area, stated = estimator.area, float(estimator.shoreline)
    side_m, offshore_m = area.side_m, area.shore_distance(probes.xy)
    ragged = min(1.0, 5 * (1 - area.area_m2 / area.polygon.convex_hull.area))
    shore = _Shore(offshore_m / side_m, stated, max(stated, ragged))
    inshore = probes.blurred(_doubled(probes.slope(offshore_m)), 0.02 * side_m)
    narrows = -np.log(probes.blurred(shore.offshore, 0.05 * side_m) + 0.005)
    signs = Signs(
        {
            "bank": stated * np.exp(-shore.offshore / 0.15),
            "narrows": shore.likely * narrows,
        },
        {
            "bank": stated * np.exp(-shore.offshore / 0.1) * inshore,
            "ragged_edge": (shore.likely - stated) * np.exp(-shore.offshore / 0.06) * inshore,
        },
    )
    xy, values = estimator.samples()
    unit_m, inside = max(spacing_m, _FINEST * side_m), probes.span(xy)
    if (readings := Readings.of(xy[inside] / unit_m, values[inside])) is None:
        return signs
    read = _Read(readings, probes, unit_m, shore, area.shore_distance(readings.xy * unit_m) / side_m)
    return Signs(signs.size | read.sizes(), signs.grain | read.grains())


class _Read:
    """Carries what each reading shows to the probes near it, and to those as deep or as far offshore."""

    def __init__(self, readings: Readings, probes: Probes, unit_m: float, shore: _Shore, offshore: Array) -> None:
        self._readings, self._probes, self._unit_m, self._shore = readings, probes, unit_m, shore
        self._offshore, self._gap = offshore, KDTree(readings.xy).query(probes.xy / unit_m)[0]
        self._trust = np.exp(-((self._gap / 0.6) ** 2)) + 1e-6
        self._map = self._mapped()
        slope = probes.slope(self._map)
        east, north = (probes.slope(part) for part in slope.T)
        self._slope = self._relative((slope**2).sum(axis=1), _doubled(slope))
        self._bend = self._relative((east**2 + north**2).sum(axis=1), _doubled(east) + _doubled(north))

    def sizes(self) -> dict[str, Array]:
        readings, shore, in_sight = self._readings, self._shore, np.exp(-self._gap / 1.5)
        miss, steepness = readings.miss, readings.steepness
        values, offshore = (readings.values, self._map, 0.25), (self._offshore**0.5, shore.offshore**0.5, 0.035)
        sizes = {
            "misses_beside": np.log(self._nearby(miss, 0.3) + 0.05),
            "misses_around": np.log(self._nearby(miss, 0.7) + 0.05),
            "worst_misses_around": np.log(self._nearby(miss**2 / readings.mean(miss**2), 1.5) + 0.02),
            "misses_as_deep": in_sight * self._alike(miss, *values),
            "misses_as_far_offshore": self._alike(miss, *offshore),
            "steep_as_deep": self._alike(steepness, *values),
            "steep_as_far_offshore": self._alike(steepness, *offshore),
            "bend": np.log((self._trusted(self._bend[0], 0.4) + 0.1) / (self._trusted(1.0, 0.4) + 0.1) + 0.03),
        }
        if shore.stated and (usual := readings.mean(readings.values)) > 0:
            sizes["depth"] = in_sight * np.log(np.maximum(self._map, 0) / usual + 0.1)
        return sizes

    def grains(self) -> dict[str, Array]:
        (bend, across), trust = self._bend, self._trust
        grains = {
            "bend_beside": self._trusted(across, 0.2) / (self._trusted(bend, 0.2) + 0.05),
            "bend_around": self._trusted(across, 1) / (self._trusted(bend, 1) + 0.05),
        }
        probes_a_square = (self._unit_m / self._probes.cell_m) ** 2
        for name, (size, way) in (("bend_everywhere", self._bend), ("slope_everywhere", self._slope)):
            grains[name] = np.full(len(trust), trust @ (way / (size + 0.3)) / (trust.sum() + probes_a_square))
        # Where the track missed most on one heading, that heading crosses the grain.
        miss, heading = np.log(self._readings.miss + 0.2), self._readings.heading
        for name, radius in (("misses_around", 1.0), ("misses_everywhere", 5.0)):
            track = self._gathered(np.ones(len(miss)), radius) + 1e-9
            by_chance = self._gathered(miss, radius) * self._gathered(heading, radius) / track
            grains[name] = (self._gathered(miss * heading, radius) - by_chance) / (track + 0.3)
        return grains

    def _mapped(self) -> Array:
        """A quick map, which follows the shore beyond the readings as it did among them."""
        readings, shore = self._readings, self._shore
        usual, levels = readings.mean(readings.values), np.linspace(0, shore.offshore.max() ** 0.5, _LEVELS)
        weights = _bell(levels[:, None] - self._offshore**0.5, 0.035) * readings.track
        ashore = 3 * shore.stated * _bell(levels, 0.035)
        profile = (weights @ readings.values + 0.1 * usual) / (weights.sum(axis=1) + 0.1 + ashore)
        profile = usual + shore.likely * (profile - usual)
        rest = readings.values - np.interp(self._offshore**0.5, levels, profile)
        near = readings.kriged(rest, self._probes.xy / self._unit_m) * np.exp(-((self._gap / 3) ** 2))
        return np.asarray(np.interp(shore.offshore**0.5, levels, profile) + near)

    def _relative(self, size: Array, way: Array) -> tuple[Array, Array]:
        usual = np.average(size, weights=self._trust) + 1e-300
        return size / usual, way / usual

    def _trusted(self, values: Array | float, radius: float) -> Array:
        return self._probes.blurred(self._trust * values, max(radius * self._unit_m, self._probes.cell_m / 2))

    def _gathered(self, values: Array, radius: float) -> Array:
        """On one straight line, the mean of its values; less beside it, and more among several."""
        readings = self._readings
        sums = self._probes.gathered(readings.xy * self._unit_m, values * readings.track, radius * self._unit_m)
        return np.asarray(sums / (np.sqrt(2 * np.pi) * radius))

    def _nearby(self, sizes: Array, radius: float) -> Array:
        return (self._gathered(sizes, radius) + 0.15) / (self._gathered(np.ones(len(sizes)), radius) + 0.15)

    def _alike(self, sizes: Array, at_readings: Array, at_probes: Array, width: float) -> Array:
        """The logarithm of the mean size among the readings that are like each probe in some measure."""
        levels = np.linspace(at_probes.min(), at_probes.max() + 1e-9, _LEVELS)
        weights = _bell(levels[:, None] - at_readings, width) * self._readings.track
        return np.asarray(np.log(np.interp(at_probes, levels, (weights @ sizes + 0.7) / (weights.sum(1) + 0.7)) + 0.05))


def _bell(offset: Array, width: float) -> Array:
    return np.asarray(np.exp(-0.5 * (offset / width) ** 2))


def _doubled(vectors: Array) -> Array:
    return np.asarray((vectors @ [1, 1j]) ** 2)
