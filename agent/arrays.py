"""Array types. Points are rows of (x east, y north) in metres."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from agent.errors import InputError

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]
Indices = NDArray[np.int64]


def is_placed(xy: Array) -> Mask:
    """Rows whose two coordinates are finite. It is ten times as quick as `all` along so short an axis."""
    return np.asarray(np.isfinite(xy[:, 0]) & np.isfinite(xy[:, 1]))


def as_points(points: ArrayLike, *dimensions: int) -> Array:
    """One point a row, from an array, a list or a single point. By default they are of x and y.

    >>> as_points((3, 4)).tolist()
    [[3.0, 4.0]]
    """
    dimensions, rows = dimensions or (2,), _numbers(points, "points")
    if rows.ndim == 1 and len(rows) in (0, *dimensions):
        return rows.reshape(-1, len(rows) or dimensions[0])
    if rows.ndim != 2 or rows.shape[1] not in dimensions:
        wanted = " or ".join(f"(n, {count})" for count in dimensions)
        mend = ", as numpy.column_stack makes of x and y" if rows.ndim == 2 and len(rows) in dimensions else ""
        raise InputError(f"the points have the shape {rows.shape}: give {wanted}, one point a row{mend}")
    return rows


def as_values(values: ArrayLike, count: int) -> Array:
    """One for each of so many points."""
    column = np.atleast_1d(_numbers(values, "values"))
    if column.shape not in ((count,), (count, 1)):
        raise InputError(f"there are {count:,} points, and values of the shape {column.shape}: give one for each")
    return column.ravel()


def _numbers(given: ArrayLike, what: str) -> Array:
    try:
        return np.asarray(given, float)
    except (TypeError, ValueError) as error:
        raise InputError(f"the {what} are not numbers in rows of one length ({error})") from error
