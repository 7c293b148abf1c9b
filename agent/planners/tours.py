"""Short tours: the order in which to visit points, or to drive strokes."""

from collections.abc import Iterator

import numpy as np

from agent.arrays import Array, Indices

_NEIGHBOURS = 8


def order_points(apart: Array) -> Indices:
    """A short way through every point. The last two rows of `apart` are start and finish, which are left out.

    >>> x = np.array([5.0, 1, 7, 0, 9])
    >>> order_points(abs(x[:, None] - x)).tolist()
    [1, 0, 2]
    """
    start = len(apart) - 2
    visits, barred = [start], np.where(np.arange(len(apart)) < start, 0, np.inf)
    for _ in range(start):
        visits.append(int(np.argmin(apart[visits[-1]] + barred)))
        barred[visits[-1]] = np.inf
    order = np.array([*visits, start + 1])
    count = min(_NEIGHBOURS + 1, len(apart))
    near = np.argpartition(apart, count - 1, axis=1)[:, :count].copy()
    for _ in range(len(order)):
        if not _improve(order, apart, near):
            break
    return order[1:-1]


def order_ends(apart: Array) -> Indices:
    """As `order_points`, where points 2i and 2i + 1 are the ends of one stroke and so follow each other.

    >>> x = np.array([5.0, 6, 2, 1, 0, 9])
    >>> order_ends(abs(x[:, None] - x)).tolist()
    [3, 2, 0, 1]
    """
    ends, bound = np.arange(len(apart) - 2), apart.copy()
    bound[ends, ends ^ 1] = -4 * apart.max() - 1
    return order_points(bound)


def _improve(order: Indices, apart: Array, near: Indices) -> bool:
    """Makes the best moves that do not overlap. Link i joins `order[i]` to the next."""
    place = np.argsort(order)[near[order]]
    moves = np.vstack(list(_moves(order, apart, place)))
    touched = np.zeros(len(order), bool)
    for _, first, last, carried, direction in moves[np.argsort(-moves[:, 0])[: len(order)]].astype(int).tolist():
        if touched[first : last + 1].any():
            continue
        touched[first : last + 1] = True
        run = order[first + 1 : last + 1]
        if carried > 0:
            run[:] = np.concatenate([run[carried:], run[:carried][::direction]])
        elif carried < 0:
            run[:] = np.concatenate([run[carried:][::direction], run[:carried]])
        else:
            run[:] = run[::-1].copy()
    return bool(len(moves))


def _moves(order: Indices, apart: Array, place: Indices) -> Iterator[Array]:
    """Rows of gain, first and last link, points carried on (negative: back; 0: a reversal), and their direction."""
    leave, enter = order[:-1], order[1:]
    links = apart[leave, enter]
    least = 1e-9 * np.abs(links).max()
    own = np.arange(len(links))[:, None]
    other = np.clip(np.hstack([place[:-1], place[1:] - 1]), 0, len(links) - 1)
    gain = links[own] + links[other] - apart[leave[own], leave[other]] - apart[enter[own], enter[other]]
    row, column = np.nonzero((gain > least) & (other != own))
    link = other[row, column]
    yield np.column_stack([gain[row, column], np.minimum(row, link), np.maximum(row, link), 0 * row, 0 * row])
    for count in range(1, min(5, len(links))):
        heads, tails = enter[:-count, None], leave[count:, None]
        saved = links[:-count] + links[count:] - apart[leave[:-count], enter[count:]]
        other = np.clip(np.hstack([place[1:-count], place[1:-count] - 1]), 0, len(links) - 1)
        outside = (other < own[:-count]) | (other > own[count:])
        for direction, a, b in ((1, heads, tails), (-1, tails, heads))[:count]:
            gain = saved[:, None] + links[other] - apart[a, leave[other]] - apart[b, enter[other]]
            row, column = np.nonzero((gain > least) & outside)
            link = other[row, column]
            span = np.minimum(row, link), np.maximum(row + count, link)
            yield np.column_stack([gain[row, column], *span, np.where(link > row, count, -count), 0 * row + direction])
