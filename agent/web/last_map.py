"""The map of a survey that has none on disk. It loads the estimators, so a daemon's page runs it as a process."""

import sys
from pathlib import Path

from agent.geo import Grid
from agent.results.stored import earlier_series, stored_series, stored_site
from agent.results.unvisited import thinned
from agent.survey.mapping.snapshot import Snapshot, render
from agent.survey.record.store import Store

_CELLS_ACROSS = 150


def build_snapshot(folder: Path) -> None:
    with Store(folder) as store:
        site, series, earlier = stored_site(store), stored_series(store), earlier_series(store, [])
    if site is None:
        return
    grid = Grid.covering(site.area.bounds, site.area.side_m / _CELLS_ACROSS)
    mappers = [
        site.mapper([*(old for old in earlier if old.quantity == name), own])
        for name, own in series.items()
        if own.kept.any()
    ]
    maps = {name: mapper.estimator(name) for mapper in mappers for name in mapper.quantities}
    sampled = {name: thinned(site.area, each.samples()[0]) for name, each in maps.items()}
    Snapshot(grid, {name: render(each, grid) for name, each in maps.items()}, sampled).save(folder)


if __name__ == "__main__":
    build_snapshot(Path(sys.argv[1]))
    print("{}")
