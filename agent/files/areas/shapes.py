"""The shapes in a file, and their checking into valid polygons in longitude and latitude."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pyproj
import shapely

from agent.arrays import Array
from agent.errors import InputError
from agent.files import limits
from agent.files.crs import CRS_MEND, WGS84
from agent.files.text import quoted

GEOD = pyproj.Geod(ellps="WGS84")
_CIRCLE_CORNERS = 96
_LONGEST_SIDE = 100.0  # in a projection: a longer one bends away from its neighbour when it is put in degrees


@dataclass
class Drawing:
    """The shapes of a file as they were read. A polygon is a list of rings of (x, y), the outer one first."""

    format: str
    polygons: list[list[Array]] = field(default_factory=list)
    fences: list[list[Array]] = field(default_factory=list)
    exclusions: list[list[Array]] = field(default_factory=list)
    lines: list[Array] = field(default_factory=list)
    routes: list[Array] = field(default_factory=list)
    """Missions. Unlike a drawn line, one that ends where it began is still no outline."""
    crs: pyproj.CRS | None = None
    home: tuple[float, float] | None = None
    notes: list[str] = field(default_factory=list)
    nested_are_islands: bool = True
    doubt: str = ""
    """Put before any refusal, where the file may not be meant as an area at all."""
    points: int = 0
    names: dict[int, str] = field(default_factory=dict)
    layers: dict[int, str] = field(default_factory=dict)
    """Like `names`, by a polygon's index."""

    def add_polygon(self, rings: list[Array], attributes: Mapping[str, Any], layer: str = "") -> None:
        if name := next((value for key, value in attributes.items() if "name" in key.lower() and value), None):
            self.names[len(self.polygons)] = str(name)
        self.layers[len(self.polygons)] = layer
        self.polygons.append(rings)

    def in_degrees(self) -> bool:
        rings = [ring for shape in self.polygons + self.fences + self.exclusions for ring in shape]
        return all((np.abs(ring) <= 360).all() for ring in rings + self.lines)

    def add_circle(self, lat: float, lon: float, radius_m: float, inclusion: bool) -> None:
        if not (0 < radius_m < 1e6 and abs(lat) <= 90 and abs(lon) <= 180):
            raise InputError(f"the circle at {lat}, {lon} with a radius of {radius_m} m is not possible; redraw it")
        check_count(len(self.fences) + len(self.exclusions), limits.SHAPES, "shapes")
        # The polygon errs toward less water: inside a circle to stay in, around a circle to keep out of.
        reach_m = radius_m if inclusion else radius_m / np.cos(np.pi / _CIRCLE_CORNERS)
        same = np.ones(_CIRCLE_CORNERS)
        ring = GEOD.fwd(lon * same, lat * same, np.linspace(0, 360, len(same), endpoint=False), reach_m * same)
        (self.fences if inclusion else self.exclusions).append([np.column_stack(ring[:2])])


def check_count(count: int, limit: int, what: str) -> None:
    if count > limit:
        raise InputError(f"it holds more than the limit of {limit:,} {what}; simplify it, or keep only what you need")


def area_m2(polygon: Any) -> float:
    return abs(float(GEOD.geometry_area_perimeter(shapely.orient_polygons(polygon))[0]))


def pieces_of(geometry: Any) -> list[Any]:
    """Its polygons, largest first."""
    parts = shapely.get_parts(shapely.get_parts(geometry))
    return sorted((part for part in parts if part.geom_type == "Polygon" and part.area > 0), key=lambda p: -p.area)


class Unusable(NamedTuple):
    hull: Any
    why: str


class Placed:
    """A drawing's shapes as valid polygons in longitude and latitude. A faulty fence or exclusion is refused."""

    def __init__(self, drawing: Drawing) -> None:
        shapes = [*drawing.polygons, *drawing.fences, *drawing.exclusions, *([line] for line in drawing.lines)]
        check_count(len(shapes), limits.SHAPES, "shapes")
        check_count(sum(len(ring) for shape in shapes for ring in shape), limits.VERTICES, "vertices")
        self.notes = list(drawing.notes)
        self._crs = drawing.crs
        self._to_degrees = pyproj.Transformer.from_crs(drawing.crs or WGS84, WGS84, always_xy=True)
        self._first_lon: float | None = None
        self.polygons: list[Any] = []
        self.layers: list[str] = []
        """One for each polygon."""
        self.unusable: list[Unusable] = []
        self._take_polygons(drawing)
        self.fences, self.exclusions = (
            [self._polygon([*map(self._degrees, rings)]) for rings in group if rings]
            for group in (drawing.fences, drawing.exclusions)
        )
        self.lines = [self._degrees(line) for line in drawing.lines + drawing.routes if len(line)]
        if not (self.polygons or self.fences or self.unusable):
            loops = [line for line in drawing.lines if len(line) > 3 and (line[0] == line[-1]).all()]
            self.polygons = [self._polygon([self._degrees(loop)]) for loop in loops]
            self.layers = [""] * len(loops)
            if loops:
                self.notes.append("it holds no polygon, so a line that closes on itself is taken as one")

    def _take_polygons(self, drawing: Drawing) -> None:
        are_several = len(drawing.polygons) > 1
        for index, rings in enumerate(drawing.polygons):
            if not any(map(len, rings)) and (are_several or not rings):
                continue
            placed = [self._degrees(ring) for ring in rings if len(ring)]
            try:
                polygon = self._polygon(placed)
            except InputError as error:
                if not are_several:
                    raise
                name = f" ({quoted(drawing.names[index])})" if index in drawing.names else ""
                hull = shapely.multipoints(np.vstack(placed)).convex_hull
                self.unusable.append(Unusable(hull, f"polygon {index + 1}{name}: {error}"))
                continue
            if are_several and self._crs and self._crs.is_projected:
                polygon = self._with_short_sides(rings) or polygon
            self.polygons.append(polygon)
            self.layers.append(drawing.layers.get(index, ""))

    def _with_short_sides(self, rings: list[Array]) -> Any:
        flat = shapely.Polygon(rings[0], [ring for ring in rings[1:] if len(ring)])
        polygon = shapely.transform(flat.segmentize(max(_LONGEST_SIDE, flat.length / 400)), self._degrees)
        return polygon if polygon.is_valid else None

    def _degrees(self, points: Array) -> Array:
        if not len(points):
            return points
        if not np.isfinite(points).all():
            corner = np.isfinite(points).all(axis=1).argmin() + 1
            raise InputError(f"the position of corner {corner} is not a number; fix it, or export the shape again")
        placed = np.column_stack(self._to_degrees.transform(points[:, 0], points[:, 1]))
        astray = ~(np.abs(placed) <= (360, 90)).all(axis=1)
        if astray.any():
            x, y = points[astray][0]
            if abs(x) <= 90 and abs(y) <= 180:
                raise InputError(f"a corner has latitude {y:.6f}: latitude and longitude are swapped; swap them back")
            problem = "are not degrees" if self._crs is None else f"do not fit {self._crs.name}"
            raise InputError(f"its coordinates, such as {x:.10g}, {y:.10g}, {problem}: {CRS_MEND}")
        # Longitudes run on past 180, so that an area across the antimeridian stays in one piece.
        self._first_lon = float(placed[0, 0]) if self._first_lon is None else self._first_lon
        placed[:, 0] -= 360 * np.round((placed[:, 0] - self._first_lon) / 360)
        return placed

    def _polygon(self, rings: list[Array]) -> Any:
        if not rings or any(len(np.unique(ring, axis=0)) < 3 for ring in rings):
            raise InputError("a polygon has fewer than three corners; draw at least three")
        shell, *holes = rings
        whole = shapely.Polygon(shell, holes)
        if whole.is_valid:
            return whole
        mended = _enclosed(shell).difference(shapely.union_all([_enclosed(hole) for hole in holes]))
        self.notes.append("outlines that touch themselves, or islands that overlap, were tidied")
        return mended


def _enclosed(corners: Array) -> Any:
    polygon = shapely.Polygon(corners)
    if polygon.is_valid:
        return polygon
    if shapely.convex_hull(polygon).area < 1e-9 * polygon.length**2:
        raise InputError("a polygon's corners all lie on one line; redraw it around the water")
    sides = shapely.linestrings(np.stack([corners, np.roll(corners, -1, axis=0)], axis=1))
    # Sought a few sides at a time: mending a scribble would take hours, and its first crossing is found at once.
    tree, start = shapely.STRtree(sides), 0
    while start < len(sides):
        first, second = tree.query(sides[start : 2 * start + 1][:1000], "crosses")
        if len(first):
            raise InputError(_crossing(sides, sides[start + first[0]].intersection(sides[second[0]]).centroid))
        start += min(start + 1, 1000)
    # A ring that only touches itself, as traced shores often do, encloses the same water once it is split there.
    mended = shapely.union_all(pieces_of(shapely.make_valid(polygon)))
    if abs(mended.area - polygon.area) > 1e-7 * mended.area:
        place = shapely.is_valid_reason(polygon).partition("[")[2].rstrip("]").split()
        raise InputError(_crossing(sides, shapely.Point(*map(float, place))))
    return mended


def _crossing(sides: Any, place: Any) -> str:
    apart = np.where(shapely.length(sides) > 0, shapely.distance(sides, place), np.inf)
    first, second = sorted(np.argsort(apart)[:2] + 1)
    return (
        f"the outline crosses itself at latitude {place.y:.6f}, longitude {place.x:.6f}, where the sides that leave "
        f"corners {first} and {second} meet; move or reorder those corners so that the outline goes once around"
    )
