"""Tours of sites: spliced out of cycles by the least detours over water, or open-ended."""

from collections.abc import Callable, Sequence
from functools import cache

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from agent.arrays import Array, Indices
from agent.geo import Area, length
from agent.planners.tours import order_ends

_MOST_LINKS = 40  # of a cycle, those nearest the tour, at which to try opening it
_MOST_ROUTED = 40


def spliced(area: Area, sites: Array, loops: Sequence[Sequence[int]], start: Array) -> Array:
    """The sites of the loops, in the order of a round trip from `start`."""
    points = np.vstack([sites, start])

    @cache
    def afloat_m(a: int, b: int) -> float:
        return afloat_m(b, a) if a > b else length(area.router.route(points[a], points[b]))

    def links_m(loop: Indices) -> Array:
        return np.array([afloat_m(a, b) for a, b in zip(loop.tolist(), np.roll(loop, -1).tolist(), strict=True)])

    def joined(tour: Indices, loop: Indices, gaps_m: Array) -> Indices:
        """Opens the tour after a and the loop after b, and crosses over: straight or with the loop reversed."""
        near = np.argsort(gaps_m)[:_MOST_LINKS]
        a, after_a, b, after_b = tour, np.roll(tour, -1), loop[near], np.roll(loop, -1)[near]
        saved_m = links_m(tour)[:, None] + links_m(loop)[near]
        ways = (after_b, b), (b, after_b)
        least_m = np.array([cdist(points[a], points[i]) + cdist(points[after_a], points[o]) for i, o in ways]) - saved_m
        best_m, best = np.inf, (0, 0, 0)
        # No route is shorter than the straight line, so few have to be routed.
        for way, i, j in np.transpose(np.unravel_index(np.argsort(least_m, None)[:_MOST_ROUTED], least_m.shape)):
            if least_m[way, i, j] >= best_m - 1e-9:
                break
            cost_m = afloat_m(a[i], ways[way][0][j]) + afloat_m(after_a[i], ways[way][1][j]) - saved_m[i, j]
            if cost_m < best_m:
                best_m, best = cost_m, (way, i, near[j])
        way, i, j = best
        return np.insert(tour, i + 1, np.roll(loop, -j - 1)[:: -1 if way else 1])

    tour, *waiting = (np.array(loop) for loop in [*sorted(loops, key=len, reverse=True), [len(sites)]])
    gaps_m = KDTree(points[tour]).query(points)[0]
    while waiting:
        loop = waiting.pop(int(np.argmin([gaps_m[loop].min() for loop in waiting])))
        tour = joined(tour, loop, gaps_m[loop])
        gaps_m = np.minimum(gaps_m, KDTree(points[loop]).query(points)[0])
    return np.asarray(points[np.roll(tour, -int(tour.argmax()))[1:]])


def open_tour(sites: Array, start: Array, distances: Callable[[Array, Array], Array] = cdist) -> Array:
    """A few sites in a short order from `start`, ending wherever suits."""
    points = np.vstack([sites, start])
    apart = distances(points, points).repeat(2, axis=0).repeat(2, axis=1)
    apart[-1] = apart[:, -1] = 0
    return np.asarray(points[order_ends((apart + apart.T) / 2)[::2] // 2])
