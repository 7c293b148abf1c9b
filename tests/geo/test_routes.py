import itertools

import numpy as np
import pytest
import shapely
from scipy.sparse import csgraph

from agent.geo import Area, length


def archipelago(seed):
    random = np.random.default_rng(seed)
    rocks = [
        shapely.MultiPoint(centre + random.normal(0, 9, (5, 2))).convex_hull
        for centre in random.uniform(0, 100, (7, 2))
    ]
    area = Area.piece_of(shapely.box(0, 0, 100, 100).difference(shapely.union_all(rocks)))
    points = random.uniform(0, 100, (16, 2))
    return area, points[area.contains(points)]


def test_a_route_bends_at_the_corners_of_an_island():
    area = Area(shapely.box(0, 0, 100, 100).difference(shapely.box(40, 20, 60, 90)))
    route = area.router.route(np.array([10.0, 50]), np.array([90.0, 50]))
    assert route.tolist() == [[10, 50], [40, 20], [60, 20], [90, 50]]


@pytest.mark.parametrize("seed", range(5))
def test_distances_match_a_search_over_every_vertex(seed):
    area, points = archipelago(seed)
    nodes = np.vstack([points, shapely.get_coordinates(area.polygon)])
    water = area.polygon.buffer(1e-7)
    hops = np.zeros((len(nodes), len(nodes)))
    for a, b in itertools.combinations(range(len(nodes)), 2):
        leg = shapely.LineString(nodes[[a, b]])
        hops[a, b] = leg.length * water.covers(leg)
    expected = csgraph.dijkstra(hops, directed=False)[: len(points), : len(points)]
    assert area.router.distances(points) == pytest.approx(expected, abs=1e-4)
    tour = area.router.through(points)
    assert length(tour) == pytest.approx(np.diag(expected, 1).sum(), abs=1e-3)
    assert water.covers(shapely.LineString(tour))


def test_a_point_on_land_has_no_route():
    area = Area(shapely.box(0, 0, 100, 100).difference(shapely.box(40, 20, 60, 90)))
    with pytest.raises(ValueError, match="no route over water"):
        area.router.route(np.array([10.0, 50]), np.array([50.0, 50]))


def test_a_point_a_hair_ashore_still_finds_its_way_round():
    island = shapely.Point(400_150, 5_800_150).buffer(40, quad_segs=3)
    area = Area(shapely.box(400_000, 5_800_000, 400_300, 5_800_300).difference(island))
    centre = np.array([400_150.0, 5_800_150])
    edge = shapely.get_coordinates(island.exterior.segmentize(1.0))
    for point in centre + (edge - centre) * (1 - 5e-6):
        assert area.contains(point)
        route = area.router.route(point, centre - 2 * (point - centre))
        assert area.router.clear(route[:-1], route[1:]).all()
