"""From the shapes in a file to the one piece of water that they mean."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import shapely

from agent.errors import InputError
from agent.files.areas.shapes import GEOD, Drawing, Placed, area_m2, pieces_of

_MINOR_SHARE = 0.1  # a second piece below this share of the largest is a side pond, not a rival


@dataclass(frozen=True)
class Outline:
    polygon: Any
    """A shapely polygon in (longitude, latitude), with its islands as holes."""
    home: tuple[float, float] | None = None
    """Latitude and longitude, where the file names a home or a return point."""
    notes: list[str] = field(default_factory=list)
    """What was understood, and every choice that was made."""

    @property
    def area_m2(self) -> float:
        return area_m2(self.polygon)

    @property
    def holes(self) -> int:
        return len(self.polygon.interiors)


def outline_of(drawing: Drawing, part: int | None = None) -> Outline:
    """`part` picks one of several areas, counted from 1."""
    try:
        placed = Placed(drawing)
    except InputError as error:
        raise InputError(f"{drawing.doubt}{error}") from error
    notes = [f"read as {drawing.format}", *dict.fromkeys(placed.notes)]
    drawn = _with_islands(placed.polygons, notes) if drawing.nested_are_islands else shapely.union_all(placed.polygons)
    if placed.fences:
        fence = shapely.intersection_all(placed.fences)
        if len(placed.fences) > 1 and fence.area > 0:
            notes.append(f"only the water inside all {len(placed.fences)} inclusion fences is used, as in ArduPilot")
        fence = fence if fence.area > 0 else shapely.union_all(placed.fences)
        regions = [fence, *(piece.intersection(fence) for piece in pieces_of(drawn))]
    elif placed.polygons:
        regions = [drawn]
    else:
        raise InputError(_no_area(placed))
    keep_out = shapely.union_all(placed.exclusions)
    if placed.exclusions:
        notes.append(f"exclusion zones cut out: {len(placed.exclusions)}")
    own, *surveys = (pieces_of(region.difference(keep_out) if placed.exclusions else region) for region in regions)
    if not own:
        raise InputError("its exclusion zones cover the whole area; shrink them")
    choices = own + [pieces[0] for pieces in surveys if pieces]
    if part is not None:
        if not 1 <= part <= len(choices):
            raise InputError(f"it has no part {part}; its parts are {_listed(choices)}")
        notes.append(f"part {part} of {len(choices)} is used")
        return Outline(shapely.orient_polygons(choices[part - 1]), drawing.home, notes)
    if placed.fences and placed.polygons:
        other = f"; --part {len(own) + 1} takes what of it lies inside the fence" if len(choices) > len(own) else ""
        notes.append(f"the fence is used, not the survey polygon of {area_m2(drawn):,.0f} m2{other}")
    return Outline(shapely.orient_polygons(_main_piece(own, drawing.home, notes)), drawing.home, notes)


def _with_islands(polygons: list[Any], notes: list[str]) -> Any:
    """Google Earth cannot draw a hole, so people draw an island as a second polygon inside the first."""
    if len(polygons) < 2:
        return shapely.union_all(polygons)
    inner = np.unique(shapely.STRtree(polygons).query(polygons, "contains_properly")[1])
    if len(inner):
        notes.append(f"polygons inside another, taken as islands: {len(inner)}")
        shapes = np.array(polygons, object)
        return shapely.union_all(np.delete(shapes, inner)).difference(shapely.union_all(shapes[inner]))
    joined = shapely.union_all(polygons)
    if len(pieces_of(joined)) < len(polygons):
        notes.append("polygons that touch or overlap were joined")
    return joined


def _main_piece(pieces: list[Any], home: tuple[float, float] | None, notes: list[str]) -> Any:
    if len(pieces) == 1:
        return pieces[0]
    rivals = [piece for piece in pieces if piece.area >= _MINOR_SHARE * pieces[0].area]
    at_home = [piece for piece in rivals if home and shapely.intersects_xy(piece, home[1], home[0])]
    if len(rivals) > 1 and not at_home:
        raise InputError(
            f"it holds {len(pieces)} separate areas: {_listed(pieces)}; keep one in the file, or choose with --part N"
        )
    which = "the one around home" if at_home else "the largest"
    notes.append(f"of {len(pieces)} separate areas {which} is used; --part N takes another: {_listed(pieces)}")
    return (at_home or rivals)[0]


def _listed(pieces: list[Any], most: int = 6) -> str:
    named = [
        f"{number}) {area_m2(piece):,.0f} m2 at {piece.centroid.y:.5f}, {piece.centroid.x:.5f}"
        for number, piece in enumerate(pieces[:most], 1)
    ]
    return "; ".join(named) + ("; and smaller ones" if len(pieces) > most else "")


def _no_area(placed: Placed) -> str:
    mend = "draw a polygon or an inclusion fence around the water and save that"
    if placed.exclusions:
        return f"it holds no area, only exclusion zones; {mend}"
    if not placed.lines:
        return f"it holds no area: there is no polygon in it; {mend}"
    length_m = sum(GEOD.line_length(line[:, 0], line[:, 1]) for line in placed.lines)
    what = "a line (a path)" if len(placed.lines) == 1 else f"{len(placed.lines)} lines (paths)"
    return f"it holds no area, only {what} of {sum(map(len, placed.lines))} points, {length_m:.1f} m long; {mend}"
