"""Sampling sites in regular rows over the water, and cycles along the links between neighbours."""

import itertools
from collections.abc import Iterable

import numpy as np
from scipy.cluster.hierarchy import DisjointSet
from scipy.spatial import KDTree

from agent.arrays import Array
from agent.geo import Area

Link = tuple[int, int]


class Lattice:
    """Centred on the area's bounds, then moved by `shift`, in steps. `pitch` is a step east and north, in spacings."""

    def __init__(self, area: Area, spacing_m: float, pitch: Array, stagger: float, shift: Array | None) -> None:
        low, high = np.reshape(area.bounds, (2, 2))
        step = spacing_m * pitch
        reach = 2 * np.ceil((high - low) / step / 4).astype(int) + 2
        row, column = np.mgrid[-reach[1] : reach[1], -reach[0] : reach[0]].reshape(2, -1)
        steps = np.column_stack([column + stagger * (row % 2 - 0.5), row]) + 0.5 + (0 if shift is None else shift)
        points = (low + high) / 2 + steps * step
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
