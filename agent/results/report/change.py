"""The report's chapter on what has changed since the old chart."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from agent.results.change import Change
from agent.results.delivery import Delivery
from agent.results.pictures import map_picture
from agent.results.report import html
from agent.results.units import number


def change_chapter(change: Change, delivery: Delivery) -> Iterator[str]:
    chart, units = replace(delivery.in_units(change.chart), title=""), delivery.units
    yield html.heading("Change since the old chart", 2)
    yield from (html.paragraph(units.reworded(note), "warning") for note in change.notes)
    figures = [
        ("Area of significant change", units.figure(change.significant.sum() * chart.grid.cell_m**2, "m²", 2)),
        ("Share of what was compared", f"{100 * change.significant.sum() / np.isfinite(chart.mean).sum():.0f} %"),
    ]
    yield html.figures(figures)
    if change.is_of_depth:
        volumes = {"Filled": change.lower, "Scoured or dredged": change.higher, "Net, scoured minus filled": change.net}
        size, unit = units.size("m³"), units.name("m³")
        rows = [(name, *(number(m3 / size) if m3 else "0" for m3 in volume)) for name, volume in volumes.items()]
        yield html.table(["", *(f"{what} ({unit})" for what in ("Found", "At least", "At most"))], rows, "numbers")
    sign = "Blue is deeper now, and brown shallower." if change.is_of_depth else "Blue is higher now, and brown lower."
    yield html.picture(map_picture(chart, track=False), f"The new map minus the old chart. {sign}")
    sure = replace(chart, mean=np.where(change.significant, chart.mean, 0 * chart.mean))
    if change.significant.any():
        yield html.picture(
            map_picture(sure, track=False, contoured=False), "The same, only where the change is significant at 95 %."
        )
    yield html.paragraph(
        "Filling and scour are counted only where they are significant; the upper limit, at 95 %, allows for the rest. "
        "A widespread error in the old chart, or a different water level, looks like change.",
        "aside",
    )
