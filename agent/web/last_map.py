"""The map of a survey that has none on disk. It loads the estimators, so a daemon's page runs it as a process."""

import sys
from pathlib import Path

from agent.geo import Grid
from agent.results.levels import snapshot_of, stored_volume, volume_snapshot
from agent.results.stored import earlier_series, stored_series, stored_site
from agent.survey.record.store import Store

_CELLS_ACROSS = 150


def build_snapshot(folder: Path) -> None:
    with Store(folder) as store:
        site = stored_site(store)
        if site and site.frame and (heights_m := store.meta("levels_m")):
            volume_snapshot(stored_volume(store, site.frame, site.area, heights_m), site.area, heights_m).save(folder)
            return
        series, earlier = stored_series(store), earlier_series(store, [])
    if site is None:
        return
    grid = Grid.covering(site.area.bounds, site.area.side_m / _CELLS_ACROSS)
    mappers = [
        site.mapper([*(old for old in earlier if old.quantity == name), own])
        for name, own in series.items()
        if own.kept.any()
    ]
    maps = {name: mapper.estimator(name) for mapper in mappers for name in mapper.quantities}
    snapshot_of(maps, grid).save(folder)


if __name__ == "__main__":
    build_snapshot(Path(sys.argv[1]))
    print("{}")
