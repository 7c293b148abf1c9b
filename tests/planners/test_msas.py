import numpy as np
import pytest
from scipy.spatial import KDTree

from agent.geo import Grid
from agent.planners import Vehicle
from agent.planners.msas.multiscale import SELECTIONS, MultiscaleSampler, Node, Rules, mission_energy_j, mission_time_s
from sitl.field import Field
from sitl.papers.msas import paper_function
from sitl.scene import Scene
from sitl.trial import run_trial


def iterated(dimensions, count=50, **rules):
    sampler = MultiscaleSampler(dimensions, paper_function(dimensions), Rules(**rules))
    for _ in range(count):
        sampler.step()
    return sampler


@pytest.mark.parametrize("selection", SELECTIONS)
@pytest.mark.parametrize("dimensions", [1, 2, 3])
def test_a_basis_enters_once_after_a_parent_and_no_site_is_sampled_twice(dimensions, selection):
    assert len(iterated(dimensions, 0).sites) == 5**dimensions
    sampler = iterated(dimensions, 15 if dimensions == 3 else 50, selection=selection)
    roots, allowed = 3**dimensions, set()
    assert len(set(sampler.modelled)) == roots + (15 if dimensions == 3 else 50)
    for index, node in enumerate(sampler.modelled):
        assert index < roots or node in allowed
        allowed.update(node.children() if node.level < 7 else [])
    assert set(sampler.candidates) == allowed - set(sampler.modelled)
    assert sorted(map(tuple, sampler.sites)) == sorted({node.place for node in allowed})
    assert sampler.residues == pytest.approx(sampler.values - sampler.predict(sampler.sites))


def test_a_node_on_the_edge_has_fewer_children():
    assert Node(1, (0.0,)).children() == [Node(2, (0.0,)), Node(2, (0.25,))]
    assert len(Node(2, (0.5, 0.25)).children()) == 9


def test_the_finest_level_is_modelled_without_refinement_until_nothing_is_left():
    sampler = iterated(1, 5 + 9, levels=3)
    assert (len(sampler.sites), sampler.candidates) == (9, {})


def test_each_criterion_selects_what_it_says():
    greatest = iterated(2, 10)
    assert greatest.select().place == tuple(greatest.sites[np.abs(greatest.residues).argmax()])
    sampler = iterated(2, 10, selection="correlation")
    nodes = list(sampler.candidates)
    left = [np.linalg.lstsq(sampler.bases(sampler.sites, [node]), sampler.residues)[1][0] for node in nodes]
    assert sampler.select() == nodes[np.argmin(left)]
    assert iterated(2, 0, theta=1.0).select(np.array([0.8, 0.05])).place == (0.75, 0)


def test_time_and_energy():
    assert mission_energy_j(mission_time_s(600, 10, 2, 30), 2, drag_kg_per_m=5, hotel_w=20) == 60 * 600


@pytest.mark.parametrize("dwell_s", [0, 1])
@pytest.mark.parametrize("spot", [(28, 70), (77, 30)])
def test_a_vehicle_gathers_its_samples_where_the_field_varies(spot, dwell_s):
    grid = Grid(0, 0, 2, 50, 50)
    values = 500 + np.exp(-((grid.centres() - spot) ** 2).sum(axis=1) / 80)
    scene = Scene(Field(grid, values.reshape(grid.shape)), np.array([5.0, 5]), 1300, 0.001)
    outcome = run_trial(
        scene, Vehicle(1, step_m=2, dwell_s=dwell_s), planner="msas", estimator="hrbf", estimator_options={"levels": 5}
    )
    here, there = KDTree(outcome.samples[:, :2]).query_ball_point([spot, spot[::-1]], 20, return_length=True)
    assert here > 3 * there
    assert outcome.plans <= 61


def hill():
    y, x = np.mgrid[:30, :30]
    return Scene(Field.of(np.exp(-((x - 8) ** 2 + (y - 20) ** 2) / 30), 3), np.array([5.0, 5]), 1500, 0.001)


@pytest.mark.parametrize("dwell_s", [0, 5])
@pytest.mark.parametrize(
    "limit", [{"mission_s": 400}, {"energy_wh": 60 * 400 / 3600, "drag_kg_per_m": 5, "hotel_w": 20}]
)
def test_a_mission_keeps_to_the_papers_limits_of_time_and_energy(limit, dwell_s):
    vehicle = Vehicle(2, step_m=2, dwell_s=dwell_s)
    figures = run_trial(hill(), vehicle, planner="msas", planner_options=limit, estimator="idw").figures()
    assert 360 < mission_time_s(figures["track_m"], figures["samples"], 2, dwell_s) <= 400


def test_it_steers_by_its_own_readings_and_not_by_the_map():
    first, second = (run_trial(hill(), planner="msas", estimator=name) for name in ("idw", "hrbf"))
    assert first.plans > 5 and np.array_equal(first.track, second.track)
