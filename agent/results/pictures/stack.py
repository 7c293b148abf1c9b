"""A volume's levels side by side, from the ceiling down, on one scale of colours."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import shapely
from PIL import Image

from agent.results.gridded_map import GriddedMap, bled, round_up
from agent.results.pictures.canvas import FADED, INK, Canvas, hatching, png_of
from agent.results.pictures.colours import Scale

_PANEL, _GAP, _HEAD, _COLUMNS = 300, 26, 40, 3


def stack_picture(levels: Mapping[str, GriddedMap], *, uncertainty: bool = False) -> bytes:
    """The levels go by their captions, from the floor up. All are on one grid, and none is blank."""
    charts = list(levels.values())
    first, grid = charts[0], charts[0].grid
    whole = replace(first, mean=np.vstack([each.mean for each in charts]), sd=np.vstack([each.sd for each in charts]))
    scale = Scale.of(whole, uncertainty)
    if not uncertainty and np.ptp(ends := np.nanquantile(whole.mean, [0.001, 0.999])) > scale.high - scale.low:
        scale = replace(scale, low=ends[0], high=ends[1])  # a plume fills little of the air, and is what matters
    cell = _PANEL / max(grid.shape)
    size = np.maximum(np.round(cell * np.array(grid.shape[::-1])), 1).astype(int)
    step = np.maximum(size, (110, 0)) + _GAP
    width, height = step * (min(len(charts), _COLUMNS), math.ceil(len(charts) / _COLUMNS)) + (_GAP, _HEAD + 2 * _GAP)
    bar = scale.bar(int(np.clip(height - 2 * _HEAD, 220, 500)))
    canvas = Canvas(max(int(width), 420) + bar.width, max(int(height), bar.height + 2 * _HEAD))
    canvas.image.paste(bar, (canvas.image.width - bar.width, _HEAD + _GAP))
    canvas.text(_GAP, _HEAD / 2, first.title[:70], 18, "lm")
    for index, (caption, chart) in enumerate(reversed(list(levels.items()))):
        left, top = (step * (index % _COLUMNS, index // _COLUMNS) + (_GAP, _HEAD + _GAP)).tolist()
        canvas.image.paste(_panel(chart, scale, size.tolist(), uncertainty), (left, top))
        canvas.text(left, top - 10, caption, 14, "lm")
    length_m, y = round_up(50 * grid.cell_m / cell, (1, 2, 5, 10)), canvas.image.height - _GAP
    end = _GAP + length_m * cell / grid.cell_m
    with canvas.painting(INK) as pen:
        pen.lines([np.array([[_GAP, y], [end, y]])], 3)
    hatched = " Hatched: not surveyed." * any(not each.unvisited.is_empty for each in charts)
    canvas.text(end + 8, y, f"{length_m:g} m. North is up.{hatched}", anchor="lm")
    return png_of(canvas.image)


def _panel(chart: GriddedMap, scale: Scale, size: list[int], uncertainty: bool) -> Image.Image:
    west, south, east, north = chart.grid.bounds
    panel, pixels_a_metre = Canvas(*size), np.array(size) / (east - west, south - north)

    def rings(shape: shapely.Polygon) -> list[np.ndarray]:
        return [(shapely.get_coordinates(ring) - (west, north)) * pixels_a_metre for ring in shapely.get_rings(shape)]

    colours = scale.image(bled(chart.sd if uncertainty else chart.mean)[::-1]).convert("RGB")
    with panel.painting(colours.resize(panel.image.size, Image.Resampling.BILINEAR)) as pen:
        pen.polygon(rings(chart.area.polygon))
    with panel.painting(hatching(panel.image.size), FADED / 3 if uncertainty else FADED) as pen:
        for piece in sorted(shapely.get_parts(chart.unvisited), key=lambda each: -each.envelope.area):
            pen.polygon(rings(piece))
    with panel.painting(INK) as pen:
        pen.lines(rings(chart.area.polygon))
    return panel.image
