"""What the area's outline says about a point: how far offshore it is, and what land parts it from others."""

from typing import NamedTuple

import numpy as np
import shapely
from scipy import ndimage, sparse
from scipy.sparse import csgraph
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from agent.arrays import Array, Indices
from agent.geo import Area, Grid

_USUAL_OFFSHORE = 0.09  # a lake's mean distance from its shore, in sides
_LANDMARKS = 64
_MOST_DETOUR_AXES = 6


class Sites(NamedTuple):
    """Points as the model sees them. Lengths are in sides: square roots of the area."""

    place: Array
    """Along the last axis: x, y, then coordinates that set apart the two sides of a peninsula or an island."""
    offshore: Array

    @property
    def xy(self) -> Array:
        return self.place[..., :2]

    def at(self, which: Indices | slice) -> "Sites":
        return Sites(self.place[which], self.offshore[which])


class Coast:
    def __init__(self, area: Area) -> None:
        self._area, self.side_m = area, area.side_m
        self._corner = np.array(area.bounds[:2])
        self._fine, self._coarse = _raster(area, 128, 500_000), _raster(area, 80, 60_000)
        self._offshore = self._distances()
        edge = _spaced_along_edge(area)
        self._detours = self._unfold(edge)
        self.edge = self.sites(edge)._replace(offshore=np.zeros(len(edge)))
        """Points all along the outline."""
        self.water = self.sites(self._afloat(self._coarse)[::3]).xy
        """Points all over the area."""

    def sites(self, xy: Array) -> Sites:
        detours = [self._coarse.look_up(layer, xy) for layer in self._detours]
        place = np.column_stack([(xy - self._corner) / self._area.side_m, *detours])
        return Sites(place, np.maximum(self._fine.look_up(self._offshore, xy), 0))

    def _afloat(self, grid: Grid) -> Array:
        centres = grid.centres()
        return np.vstack([self._area.nearest(self._corner), centres[self._area.contains(centres)]])

    def _distances(self) -> Array:
        """Signed and slightly smoothed, so that an outline traced from pixels leaves no ripple in the map."""
        area, grid = self._area, self._fine
        centres = grid.centres().reshape(*grid.shape, 2)
        water = area.contains(centres)
        near = ndimage.binary_dilation(water, iterations=4)
        distance = np.full(grid.shape, 4 * grid.cell_m)
        distance[near] = area.shore_distance(centres[near])
        distance = np.where(water, distance, -distance) / area.side_m
        # A river's banks are narrower than a lake's of the same area.
        stretch = np.sqrt(_USUAL_OFFSHORE / distance[water].mean()) if water.any() else 1.0
        return np.asarray(ndimage.gaussian_filter(distance * stretch, 0.8))

    def _unfold(self, edge: Array) -> list[Array]:
        """Rasters of extra coordinates, in which straight distances come near those over water.

        It is classical scaling, from a few landmarks, of what going round the land adds to squared distances.
        """
        area, grid = self._area, self._coarse
        if area.polygon.convex_hull.area < 1.002 * area.area_m2:
            return []
        lattice = _raster(area, 40, 60_000)
        nodes = np.vstack([edge, self._afloat(lattice)])
        tree = KDTree(nodes)
        a, b = tree.query_pairs(2.3 * lattice.cell_m, output_type="ndarray").T
        apart, offshore = np.linalg.norm(nodes[a] - nodes[b], axis=1), area.shore_distance(nodes)
        clear = offshore[a] + offshore[b] > apart
        clear[~clear] = area.router.clear(nodes[a[~clear]], nodes[b[~clear]])
        graph = sparse.csr_array((apart[clear], (a[clear], b[clear])), shape=(len(nodes),) * 2)
        parts = csgraph.connected_components(graph, directed=False)[1]
        joined = np.flatnonzero(parts == np.bincount(parts).argmax())
        nodes, graph = nodes[joined], graph[joined][:, joined]
        marks, by_water = [0], [csgraph.dijkstra(graph, False, 0)]
        while len(marks) < min(_LANDMARKS, len(nodes)):
            marks.append(int(np.min(by_water, axis=0).argmax()))
            by_water.append(csgraph.dijkstra(graph, False, marks[-1]))
        # A path on the lattice is up to 4% longer than the straight line that it follows.
        excess = np.maximum((np.array(by_water) / 1.04) ** 2 - cdist(nodes[marks], nodes) ** 2, 0) / area.side_m**2
        excess -= excess[:, marks].mean(axis=1, keepdims=True)
        products = (excess.mean(axis=0) - excess) / 2
        strengths, axes = np.linalg.eigh(products[:, marks])
        kept = np.flatnonzero(strengths > len(marks) * 0.01**2)[-_MOST_DETOUR_AXES:]
        detours = (axes[:, kept] / np.sqrt(strengths[kept])).T @ products
        centres = grid.centres()
        water = area.contains(centres).reshape(grid.shape) + 1e-3
        nearest = KDTree(nodes).query(centres)[1].reshape(grid.shape)
        cover = ndimage.gaussian_filter(water, 1.0)
        return [ndimage.gaussian_filter(layer[nearest] * water, 1.0) / cover for layer in detours]


def _raster(area: Area, cells_a_side: int, most_cells: int) -> Grid:
    west, south, east, north = area.bounds
    cell_m = max(area.side_m / cells_a_side, np.sqrt((east - west) * (north - south) / most_cells))
    rim_m = 3 * cell_m
    return Grid.covering((west - rim_m, south - rim_m, east + rim_m, north + rim_m), cell_m)


def _spaced_along_edge(area: Area) -> Array:
    spacing_m = max(0.022 * area.side_m, area.polygon.length / 3000)
    points = [
        shapely.line_interpolate_point(ring, np.arange(0, ring.length, spacing_m))
        for ring in shapely.get_rings(area.polygon)
    ]
    return np.asarray(shapely.get_coordinates(np.concatenate(points)))
