"""Which samples inform a place: all those close by, and ever fewer farther off."""

import numpy as np
from scipy.spatial import KDTree

from agent.arrays import Array, Indices


def spacings(xy: Array, finest: float) -> Array:
    """For each point, the size of the largest square that it stands for, in grids that double from `finest`."""
    spacing, standing, size = np.full(len(xy), finest), np.arange(len(xy)), 2 * finest
    while len(standing) > 4:
        square, within = np.divmod(xy[standing] / size, 1)
        central = np.argsort(((within - 0.5) ** 2).sum(axis=1))
        standing = standing[central[np.unique((square @ [2.0**26, 1])[central], return_index=True)[1]]]
        spacing[standing] = size
        size *= 2
    return spacing


class Neighbours:
    """The nearest samples alone would all lie on one line of track; these reach the lines beyond it too."""

    def __init__(self, xy: Array, spacing: Array) -> None:
        self.xy, self.spacing = xy, spacing
        self._ranks = [np.flatnonzero(spacing == size) for size in np.unique(spacing)]
        self._trees = [KDTree(xy[rank]) for rank in self._ranks]

    def candidates(self, centres: Array, count: int, coarser: int | None = None) -> tuple[Array, Indices]:
        """Distances to, and indices of, the nearest `count` points of each spacing. One row a centre.

        With `coarser`, only that many of each spacing but the finest.
        """
        counts = [count] + [coarser or count] * (len(self._trees) - 1)
        found = [
            tree.query(centres, np.arange(min(k, tree.n)) + 1) for tree, k in zip(self._trees, counts, strict=True)
        ]
        indices = [rank[index] for rank, (_, index) in zip(self._ranks, found, strict=True)]
        return np.hstack([apart for apart, _ in found]), np.hstack(indices)


def least(scores: Array, count: int) -> Indices:
    """The columns of each row's `count` lowest scores."""
    count = min(count, scores.shape[-1])
    return np.argpartition(scores, count - 1, axis=-1)[..., :count]
