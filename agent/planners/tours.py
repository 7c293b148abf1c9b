"""The order and direction in which to drive a set of strokes."""

import numpy as np

from agent.arrays import Array, Indices


def order_ends(apart: Array) -> Indices:
    """A short way over every stroke, as the ends in the order reached.

    `apart` holds distances among the ends: 2i and 2i + 1 belong to stroke i, and the last two are start and finish.

    >>> x = np.array([5.0, 6, 2, 1, 0, 9])
    >>> order_ends(abs(x[:, None] - x)).tolist()
    [3, 2, 0, 1]
    """
    start, finish = len(apart) - 2, len(apart) - 1
    ends, left = [start], np.arange(len(apart)) < start
    while left.any():
        entry = int(np.argmin(np.where(left, apart[ends[-1]], np.inf)))
        ends += [entry, entry ^ 1]
        left[[entry, entry ^ 1]] = False
    order = np.array([*ends, finish])
    least = 1e-9 * float(apart.max())
    for _ in range(4 * len(order)):
        if not (_reverse(order, apart, least) or _relocate(order, apart, least)):
            break
    return order[1:-1]


def _reverse(order: Indices, apart: Array, least: float) -> bool:
    """Drives a run of strokes backwards, if that is shorter."""
    leave, enter = order[::2], order[1::2]
    links = apart[leave, enter]
    gain = np.triu(links[:, None] + links - apart[np.ix_(leave, leave)] - apart[np.ix_(enter, enter)], 1)
    first, last = np.unravel_index(gain.argmax(), gain.shape)
    if gain[first, last] <= least:
        return False
    order[2 * first + 1 : 2 * last + 1] = order[2 * first + 1 : 2 * last + 1][::-1].copy()
    return True


def _relocate(order: Indices, apart: Array, least: float) -> bool:
    """Moves a run of up to three strokes into another link, if that is shorter."""
    leave, enter = order[::2], order[1::2]
    links = apart[leave, enter]
    for count in range(1, min(4, len(links) - 1)):
        heads, tails = enter[:-count], leave[count:]
        saved = links[:-count] + links[count:] - apart[leave[:-count], enter[count:]]
        offset = np.arange(len(links)) - np.arange(len(heads))[:, None]
        for direction, (a, b) in ((1, (heads, tails)), (-1, (tails, heads))):
            gain = saved[:, None] + links - apart[np.ix_(a, leave)] - apart[np.ix_(b, enter)]
            gain[(offset >= 0) & (offset <= count)] = 0
            first, link = np.unravel_index(gain.argmax(), gain.shape)
            if gain[first, link] > least:
                run = np.arange(2 * first + 1, 2 * (first + count) + 1)
                place = 2 * link + 1 - (2 * count if link > first else 0)
                order[:] = np.insert(np.delete(order, run), place, order[run][::direction])
                return True
    return False
