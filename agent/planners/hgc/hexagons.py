"""The cycle through the centres of a hexagonal tiling of Li, Wang, Meng and de Silva,
"Coverage Sampling Planner for UAV-enabled Environmental Exploration and Field Mapping"."""

from agent.planners.hgc.lattice import Cycles, Lattice


def coarse_cycles(lattice: Lattice) -> Cycles:
    """Lines 1 to 21 of algorithm 1: cycles through every full coarse cell, a row at a time from the south.

    A cell's sites are numbered as in the paper: 1 and 2 below, 3 and 4 above; 5 and 6 begin the next cell to the
    right, and 7 and 8 top the cell below.
    """
    cycles, full = Cycles(lattice), lattice.full_blocks()
    unjoined = True
    for row, column in sorted(full):
        s1, s2, s3, s4 = full[row, column]
        left, right, below = (full.get(key) for key in ((row, column - 1), (row, column + 1), (row - 1, column)))
        if not (left and lattice.linked((left[1], s1), (left[3], s3))):
            cycles.rewire([], [(s1, s3)])
            unjoined = True
        if right and lattice.linked((s2, right[0]), (s4, right[2])):
            cycles.rewire([], [(s2, right[0]), (s4, right[2]), (s3, s4)])
        else:
            cycles.rewire([], [(s2, s4), (s3, s4)])
        if below and unjoined and lattice.linked((s1, below[2]), (s2, below[3])):
            cycles.rewire([(below[2], below[3])], [(s1, below[2]), (s2, below[3])])
            unjoined = False
        else:
            cycles.rewire([], [(s1, s2)])
    return cycles


def v_modification(cycles: Cycles, site: int) -> bool:
    """Two neighbours a and b that the path joins: a–b becomes a–site–b."""
    near = cycles.lattice.neighbours[site]
    for a in sorted(near):
        for b in sorted(cycles.joined[a] & near):
            cycles.rewire([(a, b)], [(a, site), (site, b)])
            return True
    return False


def z_modification(cycles: Cycles, site: int) -> bool:
    """A path that draws a Z on a rhombus, in either hand: a–b–c–d becomes a–site–c–b–d."""
    neighbours = cycles.lattice.neighbours
    for a in sorted(neighbours[site]):
        for b in sorted(cycles.joined[a]):
            for c in (cycles.joined[b] - {a}) & neighbours[site]:
                for d in (cycles.joined[c] - {a, b}) & neighbours[b]:
                    cycles.rewire([(a, b), (c, d)], [(a, site), (site, c), (b, d)])
                    return True
    return False


def hexagonal_cycles(lattice: Lattice) -> Cycles:
    """Algorithm 1. In a ragged area it may leave several cycles, and some sites on none."""
    cycles = coarse_cycles(lattice)
    grown = True
    while grown:
        cycles.merge()
        unvisited = [site for site, joined in enumerate(cycles.joined) if not joined]
        grown = sum(v_modification(cycles, site) or z_modification(cycles, site) for site in unvisited) > 0
    return cycles
