"""The outlines that a seed may draw, in metres. Each is small, and nowhere too narrow for a boat."""

import cmath
import math
from collections.abc import Callable, Sequence
from pathlib import Path
from random import Random
from typing import Any, NamedTuple

import shapely
from shapely import LineString, Point, Polygon, affinity, box

from agent.errors import InputError
from agent.files.areas import read_area
from agent.geo import Frame
from sitl.field import Field

_LEAST_HALF_WIDTH_M = 3.0
_LEAST_AREA_M2 = 2500.0
_TRIES = 200


class Shore(NamedTuple):
    kind: str
    outline: Any
    launch: complex
    downstream: complex = 0j
    """A river's direction."""
    bay: complex | None = None
    """A place behind a neck."""


def point_of(at: complex) -> Any:
    return Point(at.real, at.imag)


def line_of(points: Sequence[complex]) -> Any:
    return shapely.linestrings([(at.real, at.imag) for at in points])


def place_of(point: Any) -> complex:
    return complex(point.x, point.y)


def read_outline(path: Path) -> Any:
    """A real lake in metres, from an area file or a grid."""
    if path.suffix == ".asc":
        field = Field.read(path)
        return field.area.polygon.simplify(field.grid.cell_m)
    outline = read_area(path).polygon
    return Frame.around(outline.centroid.y, outline.centroid.x).project(outline)


def ramp(chance: Random, outline: Any) -> complex:
    """A place to launch, a few metres off the outer shore."""
    afloat = _largest(outline.buffer(-chance.uniform(2.0, 4.0), 2))
    return place_of(afloat.exterior.interpolate(chance.random(), normalized=True))


def draw_shore(chance: Random, kind: str, outlines: Sequence[Any] = ()) -> Shore:
    for _ in range(_TRIES):
        shore = _piece(chance, chance.choice(outlines)) if kind == "real" else KINDS[kind](chance)
        if shore and _is_navigable(shore.outline):
            turn = cmath.rect(1, chance.uniform(0, math.tau))
            outline = affinity.rotate(shore.outline, cmath.phase(turn), (0, 0), use_radians=True)
            return Shore(kind, outline, shore.launch * turn, shore.downstream * turn, shore.bay and shore.bay * turn)
    raise InputError("--outlines: no piece of these is wide enough for a boat; give the outline of a lake")


def _largest(shape: Any) -> Any:
    return max(shapely.get_parts(shape), key=lambda part: part.area, default=Polygon())


def _is_navigable(outline: Any) -> bool:
    if outline.geom_type != "Polygon" or not outline.is_valid:
        return False
    whole = outline.buffer(-_LEAST_HALF_WIDTH_M).geom_type == "Polygon"
    return bool(whole and outline.buffer(-6).area > _LEAST_AREA_M2)


def _basin(chance: Random, centre: complex, length_m: float, width_m: float) -> Any:
    """Capes and coves as a sum of waves round an ellipse, or a reservoir's straight walls."""
    if chance.random() < 0.25:
        return affinity.translate(box(-length_m, -width_m, length_m, width_m), centre.real, centre.imag)
    waves = [(order, chance.uniform(0, 0.35 / order), chance.uniform(0, math.tau)) for order in range(2, 8)]
    corners = []
    for angle in (math.tau * step / 28 for step in range(28)):
        size = 1.1 + sum(height * math.cos(order * angle + phase) for order, height, phase in waves)
        corners.append(centre + size * complex(length_m * math.cos(angle), width_m * math.sin(angle)))
    return Polygon(line_of(corners))


def _pond(chance: Random) -> Shore:
    outline = _basin(chance, 0j, chance.uniform(40, 60), chance.uniform(28, 40))
    return Shore("", outline, ramp(chance, outline))


def _islands(chance: Random) -> Shore:
    outline = _basin(chance, 0j, chance.uniform(50, 65), chance.uniform(35, 45))
    for _ in range(chance.randint(1, 3)):
        centre = complex(chance.uniform(-35, 35), chance.uniform(-18, 18))
        outline -= _basin(chance, centre, chance.uniform(4, 14), chance.uniform(4, 10)).simplify(0.8)
    return Shore("", outline, ramp(chance, outline))


def _creek(chance: Random) -> Shore:
    width_m = chance.uniform(28, 36)
    bends = [complex(chance.uniform(-20, 20), 0)]
    bends.append(bends[0] - 1j * (1.3 * width_m + chance.uniform(10, 25)))
    for _ in range(chance.randint(1, 2)):
        onward = (bends[-1] - bends[-2]) / abs(bends[-1] - bends[-2])
        bends.append(
            bends[-1] + onward * cmath.rect(chance.uniform(18, 35), chance.choice([-1, 1]) * chance.uniform(0.7, 1.6))
        )
    creek = line_of(bends).buffer(chance.uniform(3.5, 4.8), cap_style="square", join_style="mitre")
    return Shore("", _basin(chance, 0j, chance.uniform(40, 52), width_m) | creek, bends[-1])


def _neck(chance: Random) -> Shore:
    lake, bay = _basin(chance, 0j, 42, chance.uniform(28, 36)), complex(chance.uniform(85, 95), chance.uniform(-25, 25))
    neck = line_of([0j, complex(58, chance.uniform(-18, 18)), bay]).buffer(chance.uniform(3.5, 7), join_style="mitre")
    return Shore("", lake | neck | _basin(chance, bay, 18, chance.uniform(15, 24)), ramp(chance, lake), bay=bay)


def _horseshoe(chance: Random) -> Shore:
    length_m, arm_m, spit_m = chance.uniform(80, 110), chance.uniform(26, 34), chance.uniform(6, 25)
    outline = box(0, 0, length_m, 2 * arm_m + spit_m) - box(-1, arm_m, length_m - arm_m, arm_m + spit_m)
    return Shore("", outline, complex(chance.uniform(5, 30), 3.5), bay=complex(15, 1.5 * arm_m + spit_m))


def _river(chance: Random) -> Shore:
    length_m, swing_m, phase = chance.uniform(200, 340), chance.uniform(0, 9), chance.uniform(0, math.tau)
    middle = LineString([(length_m * step / 10, swing_m * math.sin(phase + step * 0.7)) for step in range(11)])
    outline = middle.buffer(chance.uniform(14, 20), cap_style="flat", join_style="mitre")
    beside = Point(length_m * chance.choice([0.06, 0.06, 0.5, 0.94]), -40)
    bank = outline.buffer(-4).exterior
    return Shore("", outline, place_of(bank.interpolate(bank.project(beside))), downstream=1)


def _piece(chance: Random, lake: Any) -> Shore | None:
    """A square of a real lake about some point of its shore, shrunk, and less what is then too narrow."""
    centre, side_m = lake.boundary.interpolate(chance.random(), normalized=True), 140 * chance.uniform(1, 5)
    piece = affinity.translate(lake & centre.buffer(side_m / 2, cap_style="square"), -centre.x, -centre.y)
    piece = affinity.scale(piece, 140 / side_m, 140 / side_m, origin=(0, 0))
    outline = _largest(piece.buffer(-4, 2)).buffer(4, 2).simplify(0.6)
    return Shore("", outline, ramp(chance, outline)) if outline.area > _LEAST_AREA_M2 else None


KINDS: dict[str, Callable[[Random], Shore]] = {
    "pond": _pond,
    "islands": _islands,
    "creek": _creek,
    "neck": _neck,
    "horseshoe": _horseshoe,
    "river": _river,
}
