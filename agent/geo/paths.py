"""Measures of a path: an array with one corner a row."""

from typing import Any

import numpy as np
import shapely
from numpy.typing import ArrayLike

from agent.arrays import Array


def stations(path: Array) -> Array:
    """The distance along the path to each corner.

    >>> stations(np.array([[0.0, 0], [3, 4], [3, 5]])).tolist()
    [0.0, 5.0, 6.0]
    """
    legs, reached = path[1:] - path[:-1], np.zeros(max(len(path), 1))
    np.sqrt((legs * legs).sum(axis=1)).cumsum(out=reached[1:])
    return reached


def length(path: Array) -> float:
    return float(stations(path)[-1])


def line_of(path: Array) -> Any:
    """As a shape, though it be a single point."""
    return shapely.LineString(path[[0, *range(len(path))]])


def along(path: Array, distances_m: ArrayLike) -> Array:
    """The points at these distances along the path, held at its ends.

    >>> along(np.array([[0.0, 0], [10, 0]]), [4, 99]).tolist()
    [[4.0, 0.0], [10.0, 0.0]]
    """
    reached = stations(path)
    return np.stack([np.interp(np.asarray(distances_m, float), reached, axis) for axis in path.T], axis=-1)


def cut(path: Array, distance_m: float) -> tuple[Array, Array]:
    """The path before and after a distance. Both hold the point of the cut.

    >>> [part.tolist() for part in cut(np.array([[0.0, 0], [10, 0]]), 4)]
    [[[0.0, 0.0], [4.0, 0.0]], [[4.0, 0.0], [10.0, 0.0]]]
    """
    reached, point = stations(path), along(path, distance_m)
    distance_m = min(max(distance_m, 0.0), float(reached[-1]))
    return np.vstack([path[reached < distance_m], point]), np.vstack([point, path[reached > distance_m]])


def turns(path: Array) -> Array:
    """The angle at each inner corner, left positive.

    >>> np.degrees(turns(np.array([[0.0, 0], [1, 0], [1, 1], [2, 2]]))).tolist()
    [90.0, -45.0]
    """
    legs = np.diff(path, axis=0) @ [1, 1j]
    return np.asarray(np.angle(legs[1:] * legs[:-1].conj()))
