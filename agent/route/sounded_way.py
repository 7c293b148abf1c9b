"""A way home that keeps to the track already driven, where that is not much longer."""

import numpy as np
import shapely
from scipy import sparse
from scipy.sparse import csgraph

from agent.arrays import Array
from agent.geo import Area

_CORNER_M = 3.0  # each counts as this much, for the boat slows there
_TOLERANCE_M, _PIECE_M, _MOST_PIECES = 1.5, 25.0, 600


def sounded_way(water: Area, trail: Array, start: Array, end: Array, unsounded: float) -> Array:
    """Both ends are in the water. A metre off the track counts as `unsounded` metres on it."""
    direct = water.router.route(start, end)
    track = shapely.LineString(np.vstack([trail, start, start])).simplify(_TOLERANCE_M, preserve_topology=False)
    if not track.length:
        return direct
    lines = shapely.get_parts(shapely.node(track.segmentize(max(_PIECE_M, track.length / _MOST_PIECES))))
    runs = [water.nearest(shapely.get_coordinates(line)) for line in lines]
    legs = np.vstack([np.stack([run[:-1], run[1:]], axis=1) for run in (direct, *runs)])
    costs = np.where(np.arange(len(legs)) < len(direct) - 1, unsounded, 1.0)
    corners = np.unique(legs.reshape(-1, 2), axis=0)
    hops = np.vstack([np.stack(np.broadcast_arrays(corners, each), axis=1) for each in (start, end)])
    legs, costs = np.vstack([legs, hops]), np.r_[costs, np.full(len(hops), unsounded)]
    costs = costs * np.linalg.norm(legs[:, 1] - legs[:, 0], axis=1) + _CORNER_M
    is_clear = water.router.clear(legs[:, 0], legs[:, 1])
    index = {(x, y): number for number, (x, y) in enumerate(corners.tolist())}
    cheapest: dict[tuple[int, int], float] = {}
    for (first, second), cost in zip(legs[is_clear].tolist(), costs[is_clear].tolist(), strict=True):
        pair = index[first[0], first[1]], index[second[0], second[1]]
        cheapest[pair] = min(cost, cheapest.get(pair, cost))
    graph = sparse.csr_array((list(cheapest.values()), tuple(zip(*cheapest, strict=True))), shape=(len(index),) * 2)
    onward = csgraph.dijkstra(graph, directed=False, indices=index[end[0], end[1]], return_predecessors=True)[1]
    way = [index[start[0], start[1]]]
    while onward[way[-1]] >= 0:
        way.append(onward[way[-1]])
    return np.asarray(shapely.get_coordinates(shapely.LineString(corners[[way[0], *way]]).simplify(0.01)))
