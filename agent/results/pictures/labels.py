"""Where the contours' labels go."""

from collections.abc import Iterator

import numpy as np

from agent.arrays import Array

_EACH_LEVEL = 3


def contour_labels(
    contours: list[tuple[float, list[Array]]], taken: Array, room: float
) -> Iterator[tuple[float, Array]]:
    """Levels and their places, each at least `room` from the others and from those that are `taken` already."""
    taken = np.vstack([taken, [np.inf, np.inf]])
    for level, lines in contours:
        for line in sorted(lines, key=len, reverse=True)[:_EACH_LEVEL]:
            apart = np.linalg.norm(line[:, None] - taken, axis=2).min(axis=1)
            apart[: len(line) // 5] = apart[len(line) - len(line) // 5 :] = 0
            if np.ptp(line, axis=0).max() > 0.85 * room and apart.max() > room:
                taken = np.vstack([taken, line[apart.argmax()]])
                yield level, taken[-1]
