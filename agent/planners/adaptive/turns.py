"""Turns that a boat can drive."""

import math

import numpy as np

from agent.arrays import Array

_SHARPEST = math.radians(115)


def excess_turns(corners: Array, radius_m: float) -> Array:
    """By what angle each inner corner is too sharp, left positive: near a reversal, or with no room for its arc."""
    legs = np.diff(corners, axis=0) @ [1, 1j]
    turns, spans = np.angle(legs[1:] * legs[:-1].conj()), np.abs(legs)
    allowed = np.minimum(_SHARPEST, 2 * np.arctan2(np.minimum(spans[1:], spans[:-1]) + 1e-12, 2 * radius_m))
    return np.asarray(turns - np.clip(turns, -allowed, allowed))


def eased(corners: Array, radius_m: float, pinned: int) -> Array:
    """The corners moved as little as will open the sharp turns. The first `pinned` and the last stay put."""
    free = np.ones(len(corners))
    free[:pinned] = free[-1] = 0
    for _ in range(4):
        excess = excess_turns(corners, radius_m)
        if np.abs(excess).max(initial=0) < 0.02:
            break
        legs = np.diff(corners, axis=0) @ [1, 1j]
        swing = 1j * legs / (np.abs(legs) ** 2 + 1e-12)
        slopes = np.array([swing[:-1] * free[:-2], -(swing[:-1] + swing[1:]) * free[1:-1], swing[1:] * free[2:]])
        moves = -slopes * np.clip(excess, -0.5, 0.5) / ((np.abs(slopes) ** 2).sum(axis=0) + 1e-300)
        move = np.r_[moves[0], 0, 0] + np.r_[0, moves[1], 0] + np.r_[0, 0, moves[2]]
        corners = corners + np.column_stack([move.real, move.imag])
    return corners
