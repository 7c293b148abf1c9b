"""Turns that a boat can drive."""

import math
from dataclasses import dataclass

import numpy as np

from agent.arrays import Array, Mask
from agent.geo import Area
from agent.geo.paths import turns

_SHARPEST = math.radians(115)


@dataclass(frozen=True)
class TurnLimit:
    """A corner needs room for an arc of `radius_m`, and may be no sharper than `sharpest`."""

    radius_m: float
    sharpest: float = _SHARPEST

    def excess(self, corners: Array) -> Array:
        """By what angle each inner corner is too sharp, left positive."""
        angles, spans = turns(corners), np.linalg.norm(np.diff(corners, axis=0), axis=1)
        room = 2 * np.arctan2(np.minimum(spans[1:], spans[:-1]) + 1e-12, 2 * self.radius_m)
        allowed = np.minimum(self.sharpest, room)
        return np.asarray(angles - np.clip(angles, -allowed, allowed))

    def eased(self, corners: Array, free: Mask) -> Array:
        """The free corners moved as little as will open the sharp turns."""
        for _ in range(4):
            excess = self.excess(corners)
            if np.abs(excess).max(initial=0) < 0.02:
                break
            legs = np.diff(corners, axis=0) @ [1, 1j]
            swing = 1j * legs / (np.abs(legs) ** 2 + 1e-12)
            slopes = np.array([swing[:-1] * free[:-2], -(swing[:-1] + swing[1:]) * free[1:-1], swing[1:] * free[2:]])
            moves = -slopes * np.clip(excess, -0.5, 0.5) / ((np.abs(slopes) ** 2).sum(axis=0) + 1e-300)
            move = np.r_[moves[0], 0, 0] + np.r_[0, moves[1], 0] + np.r_[0, 0, moves[2]]
            corners = corners + np.column_stack([move.real, move.imag])
        return corners

    def eased_afloat(self, area: Area, corners: Array, free: Mask) -> Array:
        """Where the shore holds a corner, its neighbours give way instead."""
        for _ in range(8):
            wanted = self.eased(corners, free)
            moving = np.flatnonzero((wanted != corners).any(axis=1))
            if not len(moving):
                break
            can_move = free.copy()
            for side in (-1, 1):
                can_move[moving] &= area.router.clear(wanted[moving], corners[moving + side])
            corners = afloat(area, corners, self.eased(corners, can_move) - corners)[0]
        return corners


def afloat(area: Area, corners: Array, step: Array) -> tuple[Array, Mask]:
    """The corners moved as far as the shore lets them, and those that it held back."""
    after, blocked = corners + step, np.zeros(len(corners), bool)
    legs, share = np.arange(len(corners) - 1), 0.3
    while len(legs := legs[~area.router.clear(after[legs], after[legs + 1])]):
        ends = np.union1d(legs, legs + 1)
        ends = ends[(after[ends] != corners[ends]).any(axis=1)]
        after[ends], blocked[ends] = corners[ends] + share * step[ends], True
        legs, share = np.intersect1d(np.r_[ends - 1, ends], np.arange(len(corners) - 1)), 0
    return after, blocked
