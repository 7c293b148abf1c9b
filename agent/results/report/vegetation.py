"""The report's chapter on weed."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from agent.results.delivery import Delivery
from agent.results.gridded_map import GriddedMap
from agent.results.pictures import map_picture
from agent.results.report import html
from agent.survey.mapping.vegetation import COVER, HEIGHT

_LEAST_COVER = 10  # %


def vegetation_chapter(canopy: Mapping[str, GriddedMap], delivery: Delivery) -> Iterator[str]:
    cover, height, units = delivery.in_units(canopy[COVER]), delivery.in_units(canopy[HEIGHT]), delivery.units
    cell_m2, weedy = cover.grid.cell_m**2, cover.mean >= _LEAST_COVER
    yield html.heading("Vegetation", 2)
    if weedy.any():
        mean_height = np.average(height.mean[weedy], weights=cover.mean[weedy])
        yield html.figures(
            [
                (f"Area with at least {_LEAST_COVER} % cover", units.figure(weedy.sum() * cell_m2, "m²", 2)),
                ("Share of the water", f"{100 * weedy.sum() / np.isfinite(cover.mean).sum():.0f} %"),
                ("Mean cover there", f"{cover.mean[weedy].mean():.0f} %"),
                ("Mean canopy height there", f"{mean_height:.1f} {height.unit}"),
            ]
        )
    for chart, caption in (
        (cover, "Canopy cover: the share of the pings that came back from weed."),
        (height, "Canopy height: how far above the bed those pings came back, on average."),
    ):
        yield html.picture(map_picture(replace(chart, title="")), caption)
    yield html.paragraph(
        "A sounder's beam is wide, so this cover can exceed what a diver would count. "
        f"Plants under {units.figure(0.2, 'm', 1)} are not seen, "
        "and a dense shoal of fish looks the same as weed. Where the bed is hidden, the height is a rough guide.",
        "aside",
    )
