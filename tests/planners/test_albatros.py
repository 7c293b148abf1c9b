import itertools

import numpy as np
import pytest
import shapely
from scipy import sparse
from scipy.sparse import csgraph
from scipy.spatial import ConvexHull, KDTree

from agent.geo import Area, along, length
from agent.planners.albatros.maximin import Maximin
from agent.planners.albatros.planner import Albatros, edge_weights, maximin_stations, voronoi_path
from agent.planners.albatros.spreading import farthest
from agent.planners.patterns.curves import boustrophedon_order, hilbert_order
from agent.planners.space import OpenSpace, WaterSpace
from agent.planners.voronoi import Graph
from sitl.papers.albatros import buckyball

SQUARE, CUBE = (OpenSpace.box(np.zeros(count), np.ones(count)) for count in (2, 3))
ISLAND = Area(shapely.box(0, 0, 100, 80) - shapely.Point(45, 40).buffer(18, 2) - shapely.box(70, 50, 100, 80))


def cells(side, dimensions):
    return np.array(list(itertools.product(range(side), repeat=dimensions)))


def test_cell_areas_agree_with_geos():
    samples = np.random.default_rng(0).random((60, 2))
    box = shapely.box(0, 0, 1, 1)
    theirs = shapely.get_parts(shapely.voronoi_polygons(shapely.multipoints(samples), extend_to=box, ordered=True))
    assert SQUARE.cell_volumes(samples) == pytest.approx(shapely.area(shapely.intersection(theirs, box)), abs=1e-5)


def test_cells_fill_the_buckyball():
    ball, samples = OpenSpace(buckyball()), np.random.default_rng(0).uniform(-0.5, 0.5, (40, 3))
    assert len(ball.corners) == 60
    assert [len(part) for part in ball.diagram(samples[:1])] == [60, 90]
    assert ball.cell_volumes(samples).sum() == pytest.approx(ConvexHull(ball.corners).volume)


def test_concentration_is_the_deviation_of_the_cells_volumes():
    assert CUBE.concentration((cells(4, 3) + 0.5) / 4) == pytest.approx(0, abs=1e-9)
    assert SQUARE.concentration(np.array([[0, 0.5], [0.5, 0.5]])) == pytest.approx(np.std([0.25, 0.75], ddof=1))
    assert SQUARE.cell_volumes(np.full((2, 2), 0.3)) == pytest.approx([0.5, 0.5])


@pytest.mark.parametrize("altitudes", [None, (0.0, 30.0)])
def test_the_waypoint_is_the_emptiest_place_round_an_island(altitudes):
    space, random = WaterSpace(ISLAND, altitudes), np.random.default_rng(1)
    points = random.uniform(space.low, space.high, (20_000, space.dimensions))
    points = points[ISLAND.contains(points)]
    for count in (1, 2, 7, 40):
        samples = points[:count]
        vertices, edges = space.diagram(samples)
        gap = KDTree(samples).query
        assert gap(vertices[farthest(vertices, samples)])[0] >= gap(points)[0].max() * (0.95 if altitudes else 1)
        assert ISLAND.contains(vertices).all()
        assert altitudes or ISLAND.router.clear(*vertices[edges.T]).all()
    links = sparse.coo_array((np.ones(len(edges)), edges.T.astype(np.int32)), shape=(len(vertices),) * 2)
    assert csgraph.connected_components(links, directed=False)[0] == 1


def test_vertices_are_afloat_where_a_smoothed_shore_would_be_convex():
    stairs = Area(shapely.union_all([shapely.box(step, 0, step + 1, 50 + step // 9) for step in range(60)]))
    samples = np.random.default_rng(0).uniform(0, 50, (60, 2))
    assert stairs.contains(WaterSpace(stairs, detail_m=2).diagram(samples).vertices).all()


def test_equal_waypoints_are_told_apart_by_mean_distance():
    assert farthest(np.array([[1.0, 0], [-1, 0]]), np.array([[0.0, 0], [5, 0]])) == 1


def test_the_triangles_of_the_edges_tile_the_square():
    samples = np.random.default_rng(2).random((30, 2))
    assert edge_weights(SQUARE.diagram(samples), samples).sum() == pytest.approx(1, abs=1e-4)


@pytest.mark.parametrize("side", [1, -1])
def test_of_two_ways_with_equal_hops_the_one_farther_from_the_samples_is_taken(side):
    vertices = np.array([[0.0, 0], [0, -0.1], [2, 2], [2, -2], [4, 0]])
    graph = Graph(vertices, np.array([[0, 1], [0, 2], [0, 3], [2, 4], [3, 4]]))
    samples = np.array([[3, 1.1 * side], [-1, -0.05]])
    assert voronoi_path(graph, samples, 4).tolist() == [[-1, -0.05], [0, 0], [2, -2 * side], [4, 0]]


def test_samples_on_a_path_keep_away_from_older_ones():
    path, older = np.array([[0.0, 0], [10, 0]]), np.column_stack([np.arange(6.0), np.zeros(6)])
    stations_m = maximin_stations(path, older, 2.5, np.random.default_rng(0))
    assert stations_m == pytest.approx([6.25, 7.5, 8.75, 10], abs=0.2)


@pytest.mark.parametrize("space", [SQUARE, CUBE], ids=["square", "cube"])
def test_albatros_spreads_better_than_maximin_for_a_length(space):
    def concentration(planner):
        samples, driven = np.zeros((2, space.corners.shape[1])), 0.1
        samples[1, 0] = 0.1
        while driven < 20:
            path, added = planner.extend(space, samples, 0.1)
            samples, driven = np.vstack([samples, added]), driven + length(path)
        return space.concentration(samples)

    assert concentration(Albatros()) < concentration(Maximin()) / 2


@pytest.mark.parametrize(("start", "count"), [("two", 2), ("boustrophedon", 40), ("hilbert", 40)])
def test_each_start_is_sampled_at_the_interval(start, count):
    path, samples = Albatros(start=start).begin(WaterSpace(Area(shapely.box(0, 0, 1, 1))), np.zeros(2), 0.1)
    assert samples == pytest.approx(along(path, np.linspace(0, length(path), count)))


@pytest.mark.parametrize("order", [hilbert_order, boustrophedon_order])
@pytest.mark.parametrize(("side", "dimensions"), [(2, 2), (16, 2), (2, 3), (8, 3)])
def test_a_curve_steps_to_a_neighbour_every_time(order, side, dimensions):
    grid = cells(side, dimensions)
    assert (np.abs(np.diff(grid[order(grid)], axis=0)).sum(axis=1) == 1).all()


@pytest.mark.parametrize("dimensions", [2, 3])
def test_a_hilbert_curve_finishes_each_block_before_the_next(dimensions):
    grid = cells(8, dimensions)
    for block in (2, 4):
        assert (np.ptp(grid[hilbert_order(grid)].reshape(-1, block**dimensions, dimensions), axis=1) == block - 1).all()
