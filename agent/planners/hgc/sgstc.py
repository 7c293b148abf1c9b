"""Spanning tree coverage on a square grid: a baseline of Li et al. 2019."""

from scipy.cluster.hierarchy import DisjointSet

from agent.arrays import Array
from agent.planners.base import Situation
from agent.planners.hgc.lattice import Cycles, Lattice
from agent.planners.sites import SitePattern
from agent.planners.splice import spliced


class Sgstc(SitePattern):
    """Drives round a spanning tree of the blocks of two by two sites. Water too narrow for a block is left out."""

    def sites(self, situation: Situation, spacing_m: float, shift: Array) -> Array:
        lattice = Lattice(situation.area, spacing_m, hexagonal=False, shift=shift)
        cycles, blocks = Cycles(lattice), lattice.full_blocks()
        for a, b, c, d in blocks.values():
            cycles.rewire([], [(a, b), (b, d), (d, c), (c, a)])
        tree = DisjointSet(blocks)
        # Every branch to the east goes in before any to the north, for long straight runs.
        for north, east, facing, faced in ((0, 1, (1, 3), (0, 2)), (1, 0, (2, 3), (0, 1))):
            for (row, column), block in blocks.items():
                if (other := (row + north, column + east)) in blocks:
                    (a, b), (c, d) = (block[i] for i in facing), (blocks[other][i] for i in faced)
                    if lattice.linked((a, c), (b, d)) and tree.merge((row, column), other):
                        cycles.rewire([(a, b), (c, d)], [(a, c), (b, d)])
        loops = cycles.loops() or [[site] for site in range(len(lattice.sites))]
        return spliced(situation.area, lattice.sites, loops, situation.position)
