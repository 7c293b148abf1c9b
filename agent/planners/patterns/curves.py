"""Orders in which to visit a grid's cells, in two or three dimensions."""

import numpy as np

from agent.arrays import Array, Indices
from agent.planners.space import WaterSpace


def grid_cells(space: WaterSpace, spacing_m: float, shift: Array | None = None) -> tuple[Indices, Array]:
    """The indices and centres of the cells over water. A volume has at least two layers. `shift` is in cells."""
    spans = space.high - space.low
    counts = np.maximum(np.round(spans / spacing_m), [1, 1, 2][: len(spans)]).astype(int)
    cells = np.indices(tuple(counts)).reshape(len(counts), -1).T
    steps = np.r_[spacing_m, spacing_m, spans[2:] / counts[2:]]
    centres = (space.low + space.high) / 2 + (cells - (counts - 1) / 2) * steps
    if shift is not None:
        centres[:, :2] += shift * spacing_m
    afloat = space.area.contains(centres[:, :2])
    return cells[afloat], centres[afloat]


def boustrophedon_order(cells: Indices) -> Indices:
    """Back and forth along the first axis, then the second, then the third.

    >>> boustrophedon_order(np.array([[0, 0], [0, 1], [1, 0], [1, 1]])).tolist()
    [0, 2, 3, 1]
    """
    rank = np.zeros(len(cells), int)
    for axis in cells.T[::-1]:
        size = axis.max(initial=0) + 1
        rank = rank * size + np.where(rank % 2, size - 1 - axis, axis)
    return np.argsort(rank)


def hilbert_order(cells: Indices) -> Indices:
    """Along the smallest Hilbert curve that holds every cell.

    Each pass reads which half of the present cube a cell is in along every axis, as a Gray code, and then turns and
    mirrors the cell's lower bits into the frame of the curve's copy there (Skilling's construction).
    """
    axes = cells.T.copy()
    rank, digit = np.zeros((2, len(cells)), int)
    for bit in reversed(range(int(cells.max(initial=0)).bit_length())):
        lower = (1 << bit) - 1
        for axis in axes:
            upper_half = axis >> bit & 1
            digit ^= upper_half
            rank = 2 * rank + digit
            swap = np.where(upper_half, 0, (axes[0] ^ axis) & lower)
            axes[0] ^= np.where(upper_half, lower, swap)
            axis ^= swap
    return np.argsort(rank)
