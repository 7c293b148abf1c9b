"""A map's place in its coordinate system's own terms, which may be feet, or run south and west."""

from collections.abc import Sequence

import numpy as np

from agent.arrays import Array
from agent.geo import Frame, Grid
from agent.geo.upright import UprightFrame
from agent.results.gridded_map import GriddedMap

_SHORT_NAMES = {"metre": "m", "foot": "ft", "US survey foot": "US ft"}


def native_points(chart: GriddedMap, xy: Array) -> Array:
    return chart.frame.to_native(xy) if chart.frame else xy


def native_grid(chart: GriddedMap, layers: Sequence[Array]) -> tuple[Grid, list[Array]]:
    """Its lengths are in the system's own unit, and its rows and columns run along the system's own axes."""
    if not isinstance(frame := chart.frame, UprightFrame):
        return chart.grid, list(layers)
    backward = frame.turn.sum(axis=1) < 0
    turned = [layer[:: -1 if backward[1] else 1, :: -1 if backward[0] else 1] for layer in layers]
    turned = turned if frame.turn[0, 0] else [layer.T for layer in turned]
    corner = frame.to_native(np.reshape(chart.grid.bounds, (2, 2))).min(axis=0)
    west, south, cell = (float(f"{length:.13g}") for length in (*corner, chart.grid.cell_m / frame.unit_m))
    return Grid(west, south, cell, *turned[0].shape), turned


def axes_of(frame: Frame | None) -> list[tuple[str, float]]:
    """Across the picture and up it: the name of the coordinate, and how much of it goes to a metre east or north."""
    if not isinstance(frame, UprightFrame):
        return [("East (m)", 1.0), ("North (m)", 1.0)]
    unit = _SHORT_NAMES.get(name := frame.crs.axis_info[0].unit_name, name)
    signs = frame.turn.sum(axis=1).tolist()
    ways = ("East" if signs[0] > 0 else "West", "North" if signs[1] > 0 else "South")
    return [(f"{way} ({unit})", sign / frame.unit_m) for way, sign in zip(ways, signs, strict=True)]
