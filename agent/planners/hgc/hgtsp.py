"""The hexagonal design with a travelling salesman's tour: a baseline of Li et al. 2019."""

import numpy as np
from scipy import optimize, sparse
from scipy.spatial import KDTree

from agent.arrays import Array
from agent.geo import Area
from agent.planners.base import Situation
from agent.planners.hgc.lattice import Cycles, Lattice
from agent.planners.sites import SitePattern
from agent.planners.splice import spliced

_REACH = 2.1  # spacings: the first three rings of neighbours


class Hgtsp(SitePattern):
    """Solves the salesman's integer program without its subtour constraints, then patches the subtours together."""

    def sites(self, situation: Situation, spacing_m: float, shift: Array) -> Array:
        lattice = Lattice(situation.area, spacing_m, hexagonal=True, shift=shift)
        cycles = shortest_cycles(situation.area, lattice)
        cycles.merge()
        strays = [[site] for site, joined in enumerate(cycles.joined) if not joined]
        return spliced(situation.area, lattice.sites, cycles.loops() + strays, situation.position)


def shortest_cycles(area: Area, lattice: Lattice) -> Cycles:
    """Every site gets two links, at the least total length, or none at the price of a trip there and back."""
    sites, cycles = lattice.sites, Cycles(lattice)
    links = KDTree(sites).query_pairs(_REACH * lattice.spacing_m, output_type="ndarray")
    links = links[area.router.clear(sites[links[:, 0]], sites[links[:, 1]])]
    if not len(links):
        return cycles
    steps = np.linalg.norm(sites[links[:, 0]] - sites[links[:, 1]], axis=1) / lattice.spacing_m
    ends = links.ravel(), np.arange(len(links)).repeat(2)
    touches = sparse.csr_array((np.ones(links.size), ends), shape=(len(sites), len(links)))
    degree = optimize.LinearConstraint(sparse.hstack([touches, 2 * sparse.eye_array(len(sites))]), 2, 2)
    costs = np.r_[steps.round(6), np.full(len(sites), 2.0)]
    taken = optimize.milp(
        costs, constraints=degree, integrality=1, bounds=(0, 1), options={"mip_rel_gap": 0.005, "presolve": False}
    ).x
    cycles.rewire([], links[taken[: len(links)] > 0.5].tolist())
    return cycles
