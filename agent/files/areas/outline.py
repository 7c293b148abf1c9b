"""From the shapes in a file to the one piece of water that they mean."""

from contextlib import nullcontext
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import shapely

from agent.arrays import Array
from agent.errors import InputError
from agent.files.areas.joining import with_islands
from agent.files.areas.shapes import GEOD, Drawing, Placed, area_m2, pieces_of
from agent.files.text import naming, quoted

_MINOR_SHARE = 0.1  # a second piece below this share of the largest is a side pond, not a rival
_BESIDE, _NEARLY_ALL = 0.001, 0.8  # degrees, which is about 100 m; and a share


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


class OnlyPoints(InputError):
    """The file holds no area, but may hold readings."""


class Waters:
    """The separate areas in a drawing, largest first, for one to be chosen."""

    def __init__(self, drawing: Drawing, source: object = "") -> None:
        try:
            placed = Placed(drawing)
        except InputError as error:
            raise InputError(f"{drawing.doubt}{error}") from error
        self.source, self._home, self._unusable = source, drawing.home, placed.unusable
        self._notes = notes = [f"read as {drawing.format}", *dict.fromkeys(placed.notes)]
        if placed.unusable and (placed.fences or not placed.polygons):
            raise InputError(placed.unusable[0].why)
        if not (placed.fences or placed.polygons):
            raise (OnlyPoints if drawing.points else InputError)(_no_area(placed, drawing.points))
        self._layers, self._remark = list(dict.fromkeys(placed.layers)), ""
        by_layer = [
            [polygon for polygon, own in zip(placed.polygons, placed.layers, strict=True) if own == layer]
            for layer in self._layers
        ]
        drawn = [
            with_islands(each, notes) if drawing.nested_are_islands else shapely.union_all(each) for each in by_layer
        ]
        keep_out = shapely.union_all(placed.exclusions)

        def pieces(region: Any) -> list[Any]:
            return pieces_of(region.difference(keep_out) if placed.exclusions else region)

        fence = _inside_fences(placed.fences, notes) if placed.fences else None
        if placed.exclusions:
            notes.append(f"exclusion zones cut out: {len(placed.exclusions)}")
        self._own = self._choices = [piece for each in ([fence] if fence else drawn) for piece in pieces(each)]
        if not self._own:
            raise InputError("its exclusion zones cover the whole area; shrink them")
        if fence and drawn:
            surveys = [piece for each in pieces_of(drawn[0]) for piece in pieces(each.intersection(fence))[:1]]
            other = f"; --part {len(self._own) + 1} takes what of it lies inside the fence" if surveys else ""
            self._remark = f"the fence is used, not the survey polygon of {area_m2(drawn[0]):,.0f} m2{other}"
            self._choices = self._own + surveys

    @property
    def centre(self) -> tuple[float, float]:
        """Latitude and longitude."""
        return self._own[0].centroid.y, self._own[0].centroid.x

    @property
    def are_several(self) -> bool:
        return len(self._own) > 1

    def outline(self, part: int | None = None, near: Array | None = None, what: str = "the launch") -> Outline:
        """`part` counts from 1. Without one, `near` chooses: rows of longitude and latitude, which are `what`."""
        with naming(self.source) if self.source else nullcontext():
            notes = list(self._notes)
            if part is None:
                notes += [self._remark] * bool(self._remark)
                piece, is_sure = self._main_piece(near, what, notes)
            elif 1 <= part <= len(self._choices):
                notes.append(f"part {part} of {len(self._choices)} is used")
                piece, is_sure = self._choices[part - 1], True
            else:
                raise InputError(f"it has no part {part}; its parts are {_listed(self._choices)}")
            for hull, why in self._unusable:
                # One that reaches the water may be an island in it; a large one may be the water that was meant.
                if hull.intersects(piece) or (not is_sure and hull.area >= _MINOR_SHARE * piece.area):
                    raise InputError(why)
            if self._unusable:
                notes.append(f"faulty polygons elsewhere, left out: {len(self._unusable)}; {self._unusable[0].why}")
            return Outline(shapely.orient_polygons(piece), self._home, notes)

    def _main_piece(self, near: Array | None, what: str, notes: list[str]) -> tuple[Any, bool]:
        """And whether a place chose it."""
        pieces = self._own
        if len(self._layers) > 1:
            raise InputError(
                f"it holds {len(self._layers)} layers of polygons ({', '.join(map(quoted, self._layers[:6]))}): "
                f"{_listed(pieces)}; keep one in the file, with its islands, or choose with --part N"
            )
        rivals = [piece for piece in pieces if piece.area >= _MINOR_SHARE * pieces[0].area]
        at_home = _holding(rivals, np.array([self._home[::-1]])) if self._home else None
        found = None if near is None else _holding([*pieces, *(each.hull for each in self._unusable)], near)
        if found is not None and found >= len(pieces):
            raise InputError(self._unusable[found - len(pieces)].why)
        if found is None and at_home is None and len(rivals) > 1:
            raise InputError(
                f"it holds {len(pieces)} separate areas: {_listed(pieces)}; "
                "keep one in the file, or choose with --part N"
            )
        which = f"the one with {what}" if found is not None else "the largest" if at_home is None else "the one at home"
        if len(pieces) > 1:
            notes.append(f"of {len(pieces)} separate areas {which} is used; --part N takes another: {_listed(pieces)}")
        return pieces[(at_home or 0) if found is None else found], found is not None


def _inside_fences(fences: list[Any], notes: list[str]) -> Any:
    fence = shapely.intersection_all(fences)
    if len(fences) > 1 and fence.area > 0:
        notes.append(f"only the water inside all {len(fences)} inclusion fences is used, as in ArduPilot")
    return fence if fence.area > 0 else shapely.union_all(fences)


def _holding(pieces: list[Any], lonlat: Array) -> int | None:
    """The one that nearly all the points lie in, or else just beside, as a launch does."""
    lonlat = lonlat[np.isfinite(lonlat).all(axis=1)]
    lonlat = lonlat[:: len(lonlat) // 2000 + 1]
    turns = np.round((lonlat[:, 0] - pieces[0].centroid.x) / 360)
    points = shapely.points(lonlat[:, 0] - 360 * turns, lonlat[:, 1])
    nearest = shapely.STRtree(pieces).query_nearest(points, max_distance=_BESIDE, all_matches=False)[1]
    counts = np.bincount(nearest, minlength=1)
    return int(counts.argmax()) if counts.max() > _NEARLY_ALL * len(nearest) else None


def _listed(pieces: list[Any], most: int = 6) -> str:
    named = [
        f"{number}) {area_m2(piece):,.0f} m2 at {piece.centroid.y:.5f}, {piece.centroid.x:.5f}"
        for number, piece in enumerate(pieces[:most], 1)
    ]
    return "; ".join(named) + ("; and smaller ones" if len(pieces) > most else "")


def _no_area(placed: Placed, points: int) -> str:
    mend = "draw a polygon or an inclusion fence around the water and save that"
    if placed.exclusions:
        return f"it holds no area, only exclusion zones; {mend}"
    if points and not placed.lines:
        return f"it holds no area, only {points:,} points; {mend}"
    if not placed.lines:
        return f"it holds no area: there is no polygon in it; {mend}"
    length_m = sum(GEOD.line_length(line[:, 0], line[:, 1]) for line in placed.lines)
    what = "a line (a path)" if len(placed.lines) == 1 else f"{len(placed.lines)} lines (paths)"
    return f"it holds no area, only {what} of {sum(map(len, placed.lines))} points, {length_m:.1f} m long; {mend}"
