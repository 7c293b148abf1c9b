"""Several polygons as one water: tiles joined with no seams, and islands cut out."""

from typing import Any

import numpy as np
import shapely

from agent.files.areas.shapes import pieces_of

_DEGREES_IN_M = 1 / 111_320
_SEAM = 0.1 * _DEGREES_IN_M  # rounding to six decimals parts two sides by this much
_SLIVER, _SLIVER_ASPECT = 1.0 * _DEGREES_IN_M, 10


def with_islands(polygons: list[Any], notes: list[str]) -> Any:
    """Google Earth cannot draw a hole, so people draw an island as a second polygon inside the first."""
    if len(polygons) < 2:
        return shapely.union_all(polygons)
    shapes = np.array(polygons, object)
    inner = np.unique(shapely.STRtree(shapes).query(shapes, "contains_properly")[1])
    water = _joined(outer := np.delete(shapes, inner))
    if len(pieces_of(water)) < len(outer):
        notes.append("polygons that touch or overlap were joined")
    if len(inner):
        notes.append(f"polygons inside another, taken as islands: {len(inner)}")
        return water.difference(shapely.union_all(shapes[inner]))
    return water


def _joined(shapes: Any) -> Any:
    first, second = shapely.STRtree(shapes).query(shapes, "dwithin", 2 * _SEAM)
    touching = np.unique(first[first != second])
    if not len(touching):
        return shapely.union_all(shapes)
    tiles = shapely.union_all(shapes[touching])
    closed = tiles.buffer(_SEAM, join_style="mitre").buffer(-_SEAM, join_style="mitre").simplify(_SEAM / 20)
    rings = [ring for shape in shapes[touching] for piece in pieces_of(shape) for ring in piece.interiors]
    drawn_holes = shapely.STRtree([shapely.Polygon(ring) for ring in rings])
    pieces = [
        shapely.Polygon(piece.exterior, [ring for ring in piece.interiors if not _is_sliver(ring, drawn_holes)])
        for piece in pieces_of(closed)
    ]
    return shapely.union_all([*pieces, *np.delete(shapes, touching)])


def _is_sliver(ring: Any, drawn_holes: Any) -> bool:
    """A long thin gap between two polygons. A jetty that someone drew as a hole stays."""
    gap = shapely.Polygon(ring)
    is_thin = gap.buffer(-_SLIVER / 2).is_empty and ring.length**2 > 4 * _SLIVER_ASPECT * gap.area
    return bool(is_thin) and not len(drawn_holes.query(gap.representative_point(), "intersects"))
