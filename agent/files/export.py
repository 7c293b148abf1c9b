"""Everything that a stored survey can hand over."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from agent.estimators import Estimator
from agent.files.atomic import file_stem, replacing
from agent.files.chart import Chart, grid_over
from agent.files.geotiff import write_geotiff
from agent.files.series import unit_of
from agent.files.sheets import write_raw
from agent.files.site import Site
from agent.files.stored import earlier_series, stored_series, stored_site, stored_tracks
from agent.survey import Store
from agent.survey.mapper import Mapper
from agent.survey.snapshot import render

__all__ = ["export_survey"]


def export_survey(
    folder: Path, out: Path | None = None, *, mapper: Mapper | None = None, full: bool = True
) -> list[Path]:
    from agent.files.pictures import map_picture

    with Store(folder) as store:
        out = out or store.path.parent / "results"
        written = [out / "samples.csv"]
        write_raw(written[0], store)
        site = stored_site(store)
        if site is None or site.frame is None:
            return written
        if mapper:
            estimators = {name: mapper.estimator(name) for name in mapper.quantities}
        else:
            earlier = earlier_series(store, [])
            estimators = {
                name: site.map([*(old for old in earlier if old.quantity == name), series])
                for name, series in stored_series(store).items()
            }
        tracks = stored_tracks(store, site.frame)
        for name, estimator in estimators.items():
            chart = replace(_chart(site, name, estimator), tracks=tracks, title=store.meta("name", ""))
            written += [out / f"{file_stem(name)}.tif", out / f"{file_stem(name)}.png"]
            write_geotiff(written[-2], chart)
            with replacing(written[-1]) as draft:
                draft.write_bytes(map_picture(chart))
    return written


def _chart(site: Site, quantity: str, estimator: Estimator) -> Chart:
    grid = grid_over(site.area)
    mean, sd = render(estimator, grid) if len(estimator.samples()[1]) else np.full((2, *grid.shape), np.nan)
    return Chart(quantity, unit_of(quantity), site.frame, site.area, grid, mean, sd)
