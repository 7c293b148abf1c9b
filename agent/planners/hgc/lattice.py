"""Sampling sites in regular rows over the water, and cycles along the links between neighbours."""

import itertools
import math
from collections.abc import Iterable

import numpy as np
from scipy.cluster.hierarchy import DisjointSet
from scipy.spatial import KDTree

from agent.arrays import Array
from agent.geo import Area

Link = tuple[int, int]


class Lattice:
    """Hexagonal, with odd rows half a step to the east, or else square.

    The rows and columns that best fill the area's bounds are centred on them, then moved by `shift`, in steps.
    """

    def __init__(self, area: Area, spacing_m: float, *, hexagonal: bool, shift: Array | None = None) -> None:
        low, high = np.reshape(area.bounds, (2, 2))
        step = spacing_m * np.array([1, math.sqrt(3) / 2 if hexagonal else 1])
        together = 1 if hexagonal else 2  # a square lattice is used in whole blocks only
        counts = together * np.round((high - low) / step / together).astype(int)
        row, column = np.mgrid[-2 : counts[1] + 2, -2 : counts[0] + 2].reshape(2, -1)
        steps = np.column_stack([column + hexagonal * (row % 2 - 0.5) / 2, row]) - (counts - 1) / 2
        points = (low + high) / 2 + (steps if shift is None else steps + shift) * step
        afloat = area.contains(points)
        self.spacing_m = spacing_m
        self.sites: Array = points[afloat]
        self._at = {
            key: site for site, key in enumerate(zip(row[afloat].tolist(), column[afloat].tolist(), strict=True))
        }
        self.neighbours: list[set[int]] = [set() for _ in self.sites]
        """For each site, those one spacing away with no land between."""
        pairs = KDTree(self.sites).query_pairs(1.01 * spacing_m, output_type="ndarray")
        for a, b in pairs[area.router.clear(self.sites[pairs[:, 0]], self.sites[pairs[:, 1]])].tolist():
            self.neighbours[a].add(b)
            self.neighbours[b].add(a)

    def linked(self, *links: Link) -> bool:
        return all(b in self.neighbours[a] for a, b in links)

    def full_blocks(self) -> dict[tuple[int, int], tuple[int, int, int, int]]:
        """By row and column, the blocks of two by two sites that can be driven round: lower pair, then upper."""
        blocks = {}
        for (row, column), a in self._at.items():
            b, c, d = (self._at.get(key, -1) for key in ((row, column + 1), (row + 1, column), (row + 1, column + 1)))
            if row % 2 == column % 2 == 0 and min(b, c, d) >= 0 and self.linked((a, b), (b, d), (d, c), (c, a)):
                blocks[row // 2, column // 2] = a, b, c, d
        return blocks


class Cycles:
    """Closed paths that share no site: each site is `joined` to two others, or to none."""

    def __init__(self, lattice: Lattice) -> None:
        self.lattice = lattice
        self.joined: list[set[int]] = [set() for _ in lattice.sites]

    def rewire(self, removed: Iterable[Link], added: Iterable[Link]) -> None:
        for a, b in removed:
            self.joined[a].remove(b)
            self.joined[b].remove(a)
        for a, b in added:
            self.joined[a].add(b)
            self.joined[b].add(a)

    def merge(self) -> None:
        """Wherever two cycles run side by side for a step, swaps those two links for the two across."""
        cycle = DisjointSet(range(len(self.joined)))
        for loop in self.loops():
            for site in loop:
                cycle.merge(loop[0], site)
        neighbours = self.lattice.neighbours
        for a, c in ((a, c) for a, near in enumerate(neighbours) for c in sorted(near)):
            if not cycle.connected(a, c):
                for b, d in itertools.product(sorted(self.joined[a]), sorted(self.joined[c])):
                    if d in neighbours[b]:
                        self.rewire([(a, b), (c, d)], [(a, c), (b, d)])
                        cycle.merge(a, c)
                        break

    def loops(self) -> list[list[int]]:
        """Each cycle's sites in order, the longest cycle first."""
        loops, seen = [], set()
        for first, joined in enumerate(self.joined):
            if joined and first not in seen:
                loop = [first, min(joined)]
                while (onward := min(self.joined[loop[-1]] - {loop[-2]})) != first:
                    loop.append(onward)
                seen.update(loop)
                loops.append(loop)
        return sorted(loops, key=len, reverse=True)
