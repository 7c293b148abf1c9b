"""A volume as a stack of flat maps."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from agent.arrays import Array, as_points
from agent.estimators import Estimate, Estimator
from agent.geo import Area, Frame, Grid
from agent.results.unvisited import thinned
from agent.survey import Store
from agent.survey.mapping.feed import Feed
from agent.survey.mapping.mapper import Mapper
from agent.survey.mapping.snapshot import Snapshot, render
from agent.survey.methods import make_estimator

_CELLS_A_SIDE = 40
_SPEAKS_FOR = 1 / 3  # of the volume's height: how far above and below a reading a level counts as surveyed


class Level(Estimator):
    """A volume's map at one height. Its samples are those near that height, or else the nearest."""

    def __init__(self, volume: Estimator, height_m: float, heights_m: list[float]) -> None:
        super().__init__(volume.area)
        self._volume, self._height_m, self._near_m = volume, height_m, _SPEAKS_FOR * np.ptp(heights_m)

    def add(self, xy: Array, values: Array, noise_variance: Array | None = None) -> None:
        self._volume.add(self._lifted(xy), values, noise_variance)

    def predict(self, xy: Array) -> Estimate:
        return self._volume.predict(self._lifted(xy))

    def samples(self) -> tuple[Array, Array]:
        points, values = self._volume.samples()
        apart_m = np.abs(points[:, 2] - self._height_m)
        near = apart_m <= max(self._near_m, apart_m.min(initial=np.inf))
        return points[near, :2], values[near]

    def _lifted(self, xy: Array) -> Array:
        return np.insert(as_points(xy), 2, self._height_m, axis=1)


def maps_with_samples(mapper: Mapper) -> dict[str, Estimator]:
    maps = {name: mapper.estimator(name) for name in mapper.quantities}
    return {name: each for name, each in maps.items() if len(each.samples()[1])}


def snapshot_of(maps: Mapping[str, Estimator], grid: Grid) -> Snapshot:
    layers = {name: render(each, grid) for name, each in maps.items()}
    return Snapshot(grid, layers, {name: thinned(each.area, each.samples()[0]) for name, each in maps.items()})


def volume_snapshot(mapper: Mapper, area: Area, heights_m: list[float]) -> Snapshot:
    west, south, east, north = area.bounds
    grid = Grid.covering(area.bounds, max(area.side_m / _CELLS_A_SIDE, max(east - west, north - south) / 200))
    volumes = maps_with_samples(mapper)
    return Snapshot.of_levels(
        {
            height_m: snapshot_of({name: Level(each, height_m, heights_m) for name, each in volumes.items()}, grid)
            for height_m in heights_m
        }
    )


def stored_volume(store: Store, frame: Frame, area: Area, heights_m: list[float]) -> Mapper:
    """Its maps, made again as the survey made them. The store is left as it is."""
    name, options = store.meta("estimator") or "auto", store.meta("estimator_options") or {}
    volume = heights_m[0], heights_m[-1]
    mapper = Mapper(lambda _: make_estimator(name, area, options, altitude_range_m=volume))
    feed = Feed(mapper, frame, area, volume)
    for folder in filter(Path.exists, map(Path, store.meta("earlier") or ())):
        with Store(folder) as earlier:
            feed.take_earlier(earlier)
    feed.take_earlier(store)
    return mapper
