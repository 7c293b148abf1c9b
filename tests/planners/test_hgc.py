import itertools

import numpy as np
import pytest
import shapely
from scipy.spatial import KDTree

from agent.estimators.hrbf.estimator import Hrbf
from agent.geo import Area, length
from agent.planners import PLANNERS, Situation, Vehicle
from agent.planners.hgc.dmpp import monotone_cells
from agent.planners.hgc.hexagons import coarse_cycles, hexagonal_cycles, v_modification, z_modification
from agent.planners.hgc.hgtsp import shortest_cycles
from agent.planners.hgc.lattice import Cycles, Lattice
from agent.planners.splice import spliced
from sitl.papers.hgc import estuary

DISC = Area(shapely.Point(0, 0).buffer(50))
RING = Area(shapely.box(-50, -50, 50, 50) - shapely.box(-15, -15, 15, 15))


def situation(area, budget_m, dwell_s=1.0):
    home = area.nearest(np.array([20.0, 5]))
    return Situation(area, Hrbf(area), home, home, budget_m, Vehicle(speed_mps=1, dwell_s=dwell_s))


def steps(sites):
    return np.linalg.norm(sites - np.roll(sites, 1, axis=0), axis=1)


def test_an_inner_site_has_six_neighbours_at_the_spacing():
    lattice = Lattice(DISC, 7, hexagonal=True)
    inner = lattice.sites[np.linalg.norm(lattice.sites, axis=1) < 40]
    assert KDTree(lattice.sites).query(inner, 7)[0][:, 1:] == pytest.approx(7)
    assert len(lattice.sites) == pytest.approx(DISC.area_m2 / (7**2 * 3**0.5 / 2), rel=0.05)


@pytest.mark.parametrize("area", [DISC, RING, estuary(0).area], ids=["disc", "ring", "estuary"])
@pytest.mark.parametrize("rows", [11, 16.3, 23])
def test_one_cycle_of_equal_steps_takes_in_nearly_every_site(area, rows):
    lattice = Lattice(area, area.side_m / rows, hexagonal=True)
    coarse = coarse_cycles(lattice).loops()
    assert sorted(itertools.chain(*coarse)) == sorted(itertools.chain(*lattice.full_blocks().values()))
    (loop,) = hexagonal_cycles(lattice).loops()
    assert steps(lattice.sites[loop]) == pytest.approx(lattice.spacing_m)
    assert len(set(loop)) == len(loop) >= 0.97 * len(lattice.sites)


def test_z_takes_in_a_site_that_v_cannot():
    lattice = Lattice(DISC, 10, hexagonal=True)
    origin = lattice.sites[KDTree(lattice.sites).query([0, 0])[1]]
    axial = [(0, 0), (1, 0), (0, 1), (1, 1), (2, 0), (2, -1), (1, -1), (-1, 1)]
    *loop, site = KDTree(lattice.sites).query(origin + np.array(axial) @ [[10, 0], [5, 75**0.5]])[1].tolist()
    cycles = Cycles(lattice)
    cycles.rewire([], itertools.pairwise([*loop, loop[0]]))
    assert not v_modification(cycles, site)
    assert z_modification(cycles, site)
    (grown,) = cycles.loops()
    assert sorted(grown) == sorted([*loop, site])
    assert steps(lattice.sites[grown]) == pytest.approx(10)


@pytest.mark.parametrize("name", ["hgc", "hgtsp", "sgstc", "dmpp"])
def test_travel_and_hovering_together_use_the_budget(name):
    counts = []
    for budget_m, dwell_s in ((900, 1), (900, 10), (1500, 10)):
        here = situation(DISC, budget_m, dwell_s)
        plan = PLANNERS.create(name).plan(here)
        counts.append(len(np.unique(plan.path[plan.stops], axis=0)))
        assert (0.9 if name == "sgstc" else 0.95) * budget_m <= length(plan.path) + counts[-1] * dwell_s <= budget_m
    assert counts[0] > counts[1] < counts[2]


def test_the_spacing_is_that_of_equation_5():
    spacing_m, plan = PLANNERS.create("hgc").densest(situation(DISC, 1500))
    assert (spacing_m + 1) * plan.stops.sum() == pytest.approx(1500, rel=0.04)


def test_a_share_that_does_not_hold_the_launch_is_covered():
    launch = np.array([200.0, 0])
    plan = PLANNERS.create("hgc").plan(Situation(RING, Hrbf(RING), launch, launch, 900))
    assert RING.contains(plan.path).all()
    assert 0.95 * 900 < length(plan.path) <= 900


def test_the_salesmans_tour_is_within_two_percent_of_its_lower_bound():
    here = situation(RING, 1)
    sites = PLANNERS.create("hgtsp").sites(here, 9, np.zeros(2))
    assert len(np.unique(sites, axis=0)) == len(Lattice(RING, 9, hexagonal=True).sites)
    assert steps(sites).sum() <= 1.02 * 9 * len(sites)
    assert all(len(joined) == 2 for joined in shortest_cycles(RING, Lattice(RING, 9, hexagonal=True)).joined)


def test_a_spanning_tree_is_circled_in_square_steps():
    sites = PLANNERS.create("sgstc").sites(situation(RING, 1), 6, np.zeros(2))
    assert len(np.unique(sites, axis=0)) == len(sites) == 4 * len(Lattice(RING, 6, hexagonal=False).full_blocks())
    assert steps(sites) == pytest.approx(6)


def test_an_island_makes_four_monotone_cells():
    assert len(monotone_cells(DISC, 0.3, 7)) == 1
    assert sorted(map(len, monotone_cells(RING, 0, 5))) == [6, 6, 7, 7]


def test_splicing_goes_by_water_and_not_by_the_crow():
    hairpin = Area(shapely.box(0, 0, 100, 22) - shapely.box(0, 10, 90, 12))
    sites = np.array([[10.0, 9], [80, 9], [80, 1], [10, 1], [10, 13], [20, 13], [15, 20]])
    start = np.array([5.0, 5])
    tour = np.vstack([start, spliced(hairpin, sites, [[0, 1, 2, 3], [4, 5, 6]], start), start])
    assert length(hairpin.router.through(tour)) < 360
