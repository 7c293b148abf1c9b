"""A way home that keeps to the track already driven."""

import numpy as np
import shapely
from scipy import sparse
from scipy.sparse import csgraph

from agent.arrays import Array
from agent.route.transit import TransitWater

_CORNER_M = 2.0  # each counts as this much, for the boat slows there
_TOLERANCE_M, _PIECE_M, _MOST_PIECES = 0.6, 15.0, 600
_STEP_ACROSS_M, _MOST_STEPS = 8.0, 20_000


def sounded_way(transit: TransitWater, track: Array, unsounded: float) -> Array | None:
    """From the end of a track back to its beginning. A metre off the track counts as `unsounded` metres on it."""
    line = shapely.LineString(track).simplify(_TOLERANCE_M, preserve_topology=False)
    if not line.length:
        return None
    lines = shapely.get_parts(shapely.node(line.segmentize(max(_PIECE_M, line.length / _MOST_PIECES))))
    points, owners = shapely.get_coordinates(lines, return_index=True)
    corners, numbers = np.unique(points, axis=0, return_inverse=True)
    driven = np.column_stack([numbers[:-1], numbers[1:]])[owners[:-1] == owners[1:]]
    start, end = (int(np.linalg.norm(corners - each, axis=1).argmin()) for each in track[[-1, 0]])
    places, every = shapely.points(corners), np.arange(len(corners))
    beside = shapely.STRtree(places).query(places, "dwithin", _STEP_ACROSS_M).T[:_MOST_STEPS]
    hops = np.vstack([beside, *(np.column_stack([every, np.full_like(every, each)]) for each in (start, end))])
    hops = hops[hops[:, 0] != hops[:, 1]]
    costs: dict[tuple[int, int], float] = {}
    for legs, weight, water in ((hops, unsounded, transit.clear_water), (driven, 1.0, None)):
        shapes = shapely.linestrings(corners[legs])
        is_open = ~shapely.intersects(transit.closed, shapes) if water is None else shapely.covers(water, shapes)
        pairs, metres = np.sort(legs[is_open]).tolist(), shapely.length(shapes[is_open])
        costs |= zip(map(tuple, pairs), (weight * metres + _CORNER_M).tolist(), strict=True)
    ends = np.array(list(costs), int).reshape(-1, 2).T
    graph = sparse.csr_array((list(costs.values()), tuple(ends)), shape=(len(corners),) * 2)
    onward, way = csgraph.dijkstra(graph, directed=False, indices=end, return_predecessors=True)[1], [start]
    while onward[way[-1]] >= 0:
        way.append(onward[way[-1]])
    if way[-1] != end or len(way) < 2:
        return None
    return np.asarray(shapely.get_coordinates(shapely.LineString(corners[way]).simplify(0.01)))
