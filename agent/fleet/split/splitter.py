"""Splits the water into one share for each vehicle, a set distance apart."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import contourpy
import numpy as np
import shapely
from scipy import ndimage
from scipy.spatial import KDTree

from agent.arrays import Array, Indices, Mask
from agent.fleet.split.basins import Raster
from agent.fleet.split.share import LANE_M, fairway, lane_along, polygons_of
from agent.geo import Area, along, length

_REACH = 0.92  # of a budget: further water would leave nothing to survey it with
_LEAST_NEED = 0.03  # of the mean, so that water flows everywhere
_WORTH_A_LANE = 0.12  # of a share's need
_SLIVER = 0.6  # of a basin's greatest width
_NEAR_BANK = 0.1  # of the area's side
_TRESPASS_TOLL = 30.0


class Claim(NamedTuple):
    spine: Array
    """The vehicle's way home through its present share, which stays its own."""
    capacity: float
    budget_m: float


class Splitter:
    def __init__(self, water: Area, separation_m: float) -> None:
        self.water, self.raster, self._separation_m = water, Raster(water), separation_m

    def split(self, claims: Sequence[Claim], need: Array) -> list[Any]:
        """A polygon for each claim, in one piece that holds its spine's ends. `need` is for each of `raster.xy`."""
        if len(claims) == 1:
            return [self.water.polygon]
        raster = self.raster
        ends = np.array([raster.cells_at(claim.spine[[0, -1]]) for claim in claims])
        detour_m = raster.routes(ends.ravel())[0].reshape(len(claims), 2, -1).sum(axis=1)
        reaches = detour_m <= _REACH * np.array([claim.budget_m for claim in claims])[:, None]
        need = need * raster.afloat * reaches.any(axis=0)
        need = need + _LEAST_NEED * (need.mean() or 1)
        spine, apart_m = self._nearest_spine(claims)
        springs = self._springs(claims, np.where(apart_m < 0.72 * raster.grid.cell_m, spine, -1))
        capacity = np.array([claim.capacity for claim in claims])
        owner = raster.basins(springs, capacity + 1e-3 * capacity.max() + 1e-9, need)
        owner = self._within_reach(self._without_tails(owner, springs), reaches)
        owner = np.where(apart_m < self._separation_m / 2 + raster.grid.cell_m, spine, owner)
        cores = [self._core(owner == index, need) for index in range(len(claims))]
        if self._adopt_orphans(owner, cores, apart_m):
            cores = [self._core(owner == index, need) for index in range(len(claims))]
        lanes = [
            self._lanes(claim, core, owner == index)
            for index, (claim, core) in enumerate(zip(claims, cores, strict=True))
        ]
        tree, shares = shapely.STRtree(lanes), []
        for index, (claim, pieces) in enumerate(zip(claims, cores, strict=True)):
            core = shapely.union_all(pieces)
            near = [lanes[other] for other in tree.query(core, "dwithin", self._separation_m) if other != index]
            core = core.difference(self.berth(shapely.union_all(near)))
            shares.append(fairway(core.union(lanes[index]), self.water, [claim.spine[-1], claim.spine[0]]).polygon)
        return shares

    def berth(self, geometry: Any) -> Any:
        """All that is nearer to it than the set distance."""
        return geometry.buffer(1.04 * self._separation_m, quad_segs=3)

    def _nearest_spine(self, claims: Sequence[Claim]) -> tuple[Indices, Array]:
        pitch_m = self.raster.grid.cell_m / 2
        points = [along(spine, np.arange(0, length(spine) + pitch_m, pitch_m)) for spine, *_ in claims]
        owners = np.repeat(np.arange(len(claims)), [len(each) for each in points])
        reach_m = self._separation_m + 4 * pitch_m
        apart_m, nearest = KDTree(self.water.nearest(np.vstack(points))).query(
            self.raster.xy, distance_upper_bound=reach_m
        )
        return np.append(owners, -1)[nearest], apart_m

    def _springs(self, claims: Sequence[Claim], springs: Indices) -> Indices:
        """Each reaches back to a bank that is near, or a neighbour's basin would wrap round behind it.

        Vehicles launched from one spot each get a cell of their own, in a row along the bank.
        """
        raster, cell_m = self.raster, self.raster.grid.cell_m
        taken, seats, offshore_m = np.zeros(len(springs)), [], raster.offshore_m
        for claim in claims:
            home = raster.cells_at(claim.spine[-1])[0]
            astray_m = np.linalg.norm(raster.xy - raster.xy[home], axis=1) + 3 * abs(offshore_m - offshore_m[home])
            seats.append(int(np.argmin(astray_m + 1e9 * taken)))
            taken += np.linalg.norm(raster.xy - raster.xy[seats[-1]], axis=1) < 1.5 * cell_m
            taken[seats[-1]] += len(claims)
        apart_m, nearest = KDTree(raster.xy[seats]).query(raster.xy)
        out_m = offshore_m[seats][nearest]
        behind = (offshore_m <= out_m) & (apart_m < 1.2 * out_m + cell_m) & (out_m < _NEAR_BANK * self.water.side_m)
        springs = np.where(behind & (springs < 0), nearest, springs)
        springs[seats] = np.arange(len(claims))
        return springs

    def _without_tails(self, owner: Indices, springs: Indices) -> Indices:
        """Basins end in slivers along the far shore, too thin to drive in. Those go to whoever is beside them."""
        raster, around = self.raster, np.ones((3, 3))
        kept = np.ones(len(owner), bool)
        for index in np.unique(owner):
            owned, wells = np.zeros((2, *raster.grid.shape), bool)
            owned[raster.wet], wells[raster.wet] = owner == index, springs == index
            depth = ndimage.distance_transform_edt(owned)
            radius = min(_SLIVER * depth.max(), 2 + 1.5 * self._separation_m / raster.grid.cell_m)
            body = owned & (ndimage.distance_transform_edt(depth <= radius) <= radius + 0.5)
            bodies, thin = ndimage.label(body)[0], ndimage.label(owned & ~body, around)[0]
            touched = np.unique([thin[thin > 0], ndimage.maximum_filter(bodies, 3)[thin > 0]], axis=1)
            necks = np.flatnonzero(np.bincount(touched[0, touched[1] > 0], minlength=1) > 1)
            pieces = ndimage.label(owned & (body | np.isin(thin, [*necks, *thin[wells]])), around)[0]
            large = np.flatnonzero(np.bincount(pieces.ravel()) > _WORTH_A_LANE * owned.sum())
            kept[owner == index] = ((pieces > 0) & np.isin(pieces, [*large, *pieces[wells]]))[raster.wet][
                owner == index
            ]
        return np.asarray(owner[raster.nearest_of(np.flatnonzero(kept))])

    def _within_reach(self, owner: Indices, reaches: Mask) -> Indices:
        """Water too far for its owner goes to the nearest vehicle that can get there and home."""
        raster = self.raster
        beyond = np.flatnonzero(~reaches[owner, np.arange(len(owner))] & reaches.any(axis=0))
        apart_m = np.full((len(reaches), len(beyond)), np.inf)
        for index, able in enumerate(reaches):
            if able[beyond].any() and (held := able & (owner == index)).any():
                apart_m[index, able[beyond]] = KDTree(raster.xy[held]).query(raster.xy[beyond[able[beyond]]])[0]
        owner[beyond] = np.where(np.isfinite(apart_m).any(axis=0), apart_m.argmin(axis=0), owner[beyond])
        return owner

    def _adopt_orphans(self, owner: Indices, cores: list[list[Any]], spine_m: Array) -> bool:
        """Gives the water of pieces that were too small or thin to keep to the nearest that was kept, if need be."""
        raster, whole = self.raster, shapely.union_all([piece for core in cores for piece in core])
        shapely.prepare(whole)
        if not len(held := np.flatnonzero(shapely.contains_xy(whole, *raster.xy.T))):
            return False
        nearest = raster.nearest_of(held)
        gap_m = np.linalg.norm(raster.xy[nearest] - raster.xy, axis=1)
        stray = (owner != owner[nearest]) & np.isinf(spine_m)
        if not (stray & raster.afloat & (gap_m > self._separation_m + 2 * raster.grid.cell_m)).any():
            return False
        owner[stray] = owner[nearest][stray]
        return True

    def _core(self, owned: Mask, need: Array) -> list[Any]:
        """The pieces worth surveying of a basin, drawn back from its edge. Smoothed basins never overlap."""
        grid = self.raster.grid
        level = np.pad(ndimage.gaussian_filter(self.raster.spread(owned).astype(float), 1.0), 1, "edge")
        axes = []
        for low, count in ((grid.west, grid.columns), (grid.south, grid.rows)):
            inner = low + (np.arange(count) + 0.5) * grid.cell_m
            axes.append(np.r_[inner[0] - self._separation_m - 1, inner, inner[-1] + self._separation_m + 1])
        contours = contourpy.contour_generator(axes[0], axes[1], level, fill_type="OuterOffset")
        outlines: Any = contours.filled(0.5001, 2)
        rings = [np.split(points, offsets[1:-1]) for points, offsets in zip(*outlines, strict=True)]
        basin = shapely.union_all([shapely.make_valid(shapely.Polygon(ring[0], ring[1:])) for ring in rings])
        slack_m = max(self._separation_m / 12, grid.cell_m / 8)
        core = basin.buffer(-self._separation_m / 2 - slack_m, quad_segs=4).simplify(slack_m)
        pieces = polygons_of(core.intersection(self.water.polygon))
        held = [need[owned][shapely.contains_xy(piece, *self.raster.xy[owned].T)].sum() for piece in pieces]
        return [piece for piece, mass in zip(pieces, held, strict=True) if mass > _WORTH_A_LANE * sum(held)]

    def _lanes(self, claim: Claim, core: list[Any], owned: Mask) -> Any:
        """From home to the vehicle and to each piece of the core, as far from the neighbours as may be."""
        raster, water = self.raster, self.water
        home, position = water.nearest(claim.spine[[-1, 0]])
        goals = [position, *(shapely.get_coordinates(piece.representative_point())[0] for piece in core)]
        inside = raster.spread(owned).astype(bool)
        depth = (ndimage.distance_transform_edt(inside) - ndimage.distance_transform_edt(~inside))[raster.wet]
        toll = 1 + _TRESPASS_TOLL * np.clip(1.5 + self._separation_m / 2 / raster.grid.cell_m - depth, 0, 6)
        onward = raster.routes(raster.cells_at(home), toll + _TRESPASS_TOLL * ~raster.afloat)[1][0]
        lanes, whole = [lane_along(home[None])], shapely.union_all(core)
        for goal in goals:
            cells = [int(raster.cells_at(goal)[0])]
            while onward[cells[-1]] >= 0:
                cells.append(int(onward[cells[-1]]))
            line = shapely.LineString([goal, *raster.xy[cells[1:-1]], home]).simplify(raster.grid.cell_m / 2)
            way = lane_along(water.router.through(water.nearest(shapely.get_coordinates(line))))
            lanes.append(way.difference(whole.buffer(-LANE_M / 10)))
        return shapely.union_all(lanes)
