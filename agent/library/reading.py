"""Users' files, in metres."""

from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from agent.arrays import Array
from agent.errors import InputError
from agent.files import areas, soundings
from agent.files.crs import crs_named
from agent.geo import Frame
from agent.library.areas import PlacedArea
from agent.results.mapping import refuse_a_volume
from agent.results.site import flag_strays, frame_for


class Soundings(NamedTuple):
    xy: Array
    values: Array
    frame: Frame | None
    """Turns `xy` into degrees and back. None for plain metres."""
    quantity: str
    unit: str
    set_aside: dict[str, int]
    """How many rows are not among these, by reason."""
    notes: list[str]
    """What was assumed of the file, and any doubt about that."""


def read_soundings(
    path: str | PathLike[str], *, frame: Frame | None = None, crs: str | None = None, **hints: Any
) -> Soundings:
    """The usable rows, in `frame` or else the UTM zone round them. `crs` and the hints are `leadline map`'s flags."""
    refuse_a_volume(Path(path))
    given = None if crs in (None, "local") else crs_named(str(crs))
    series = soundings.read_soundings(Path(path), soundings.Hints(crs=given, local=crs == "local", **hints))
    if series.crs is None and (crs != "local" or frame):
        raise InputError(f"{path}: its positions are not degrees; name their crs, or give crs='local' and no frame")
    if series.crs and frame is None and series.kept.any():
        x, y = np.median(series.position[series.kept], axis=0)
        frame = frame_for(series.crs, x, y)
    xy = series.placed_in(frame)
    flag_strays(series, xy)
    kept, notes = series.kept, [*series.doubts, *series.notes]
    return Soundings(xy[kept], series.values[kept], frame, series.quantity, series.unit, series.set_aside(), notes)


def read_area(
    path: str | PathLike[str], *, frame: Frame | None = None, crs: str | None = None, part: int | None = None
) -> PlacedArea:
    """In `frame`, or else the UTM zone round it. Of several areas in the file, `part` picks one, counted from 1."""
    outline = areas.read_area(Path(path), crs, part=part).polygon
    frame = frame or Frame.around(outline.centroid.y, outline.centroid.x)
    return PlacedArea(frame.project(outline), frame)
