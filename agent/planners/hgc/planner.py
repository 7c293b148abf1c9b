"""Hexagonal grid coverage (Li et al. 2019): one cycle, as dense as travel and hovering can be paid for."""

from agent.arrays import Array
from agent.planners.base import Situation
from agent.planners.hgc.hexagons import hexagonal_cycles
from agent.planners.hgc.lattice import Lattice
from agent.planners.sites import SitePattern
from agent.planners.splice import spliced


class Hgc(SitePattern):
    """The paper leaves out the sites that no modification reaches. On a lake they are whole arms, so they are
    joined by the least detour."""

    def sites(self, situation: Situation, spacing_m: float, shift: Array) -> Array:
        lattice = Lattice(situation.area, spacing_m, hexagonal=True, shift=shift)
        cycles = hexagonal_cycles(lattice)
        strays = [[site] for site, joined in enumerate(cycles.joined) if not joined]
        return spliced(situation.area, lattice.sites, cycles.loops() + strays, situation.position)
