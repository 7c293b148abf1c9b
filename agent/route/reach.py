"""The water that a budget cannot get to and come back from."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, NamedTuple, Self

import numpy as np
import shapely
from contourpy import contour_generator

from agent.arrays import Array
from agent.geo import Area, Grid, length
from agent.geo.area import pieces_of
from agent.route.guard import Guard

_PROBES_A_SIDE, _PROBES_ALONG_THE_SHORE = 24, 300
_RIM_CELLS = 1.5  # so that every cell with any water in it has all four corners
_WORTH_SAYING = 0.05


class Trip(NamedTuple):
    """What one vehicle has left. Both places are on the survey water."""

    start: Array
    home: Array
    budget_m: float
    approaches_m: float = 0.0
    """What the ways to `start` and from `home` take of the budget."""

    @classmethod
    def from_launch(cls, guard: Guard, budget_m: float) -> Self:
        return cls(guard.gate, guard.gate, budget_m, 2 * length(guard.way_home(guard.gate)))


@dataclass(frozen=True)
class Reach:
    water: Area
    beyond: Any
    """The water that no trip can visit."""
    needed_m: float = 0.0
    """For the far end, by the trip that comes nearest to it."""
    budget_m: float = 0.0
    """Of that trip."""

    @property
    def share(self) -> float:
        return float(self.beyond.area / self.water.area_m2)

    @property
    def is_short(self) -> bool:
        return self.share >= _WORTH_SAYING

    @property
    def warning(self) -> str:
        """Empty if nearly all of the water is in reach."""
        if not self.is_short:
            return ""
        return (
            f"{self.share:.0%} of the water is out of reach, and its map will be a guess: the far end is "
            f"{self.needed_m:,.0f} m there and back, on a budget of {self.budget_m:,.0f} m"
        )

    def within(self, wanted: Any) -> Self:
        return replace(self, beyond=shapely.MultiPolygon(pieces_of(self.beyond.intersection(wanted))))


def reach_of(water: Area, trips: Sequence[Trip]) -> Reach:
    """Water is in reach if any one of the trips can go there and home, by the shortest ways round the land."""
    everywhere = Reach(water, shapely.MultiPolygon())
    if not trips or any(math.isinf(trip.budget_m) for trip in trips):
        return everywhere
    grid, is_probed = _probe_grid(water)
    probes = water.nearest(grid.centres()[is_probed])
    lacking_m = np.zeros((0, len(probes)))
    for trip in trips:
        needed_m = water.router.distances(np.array([trip.start, trip.home]), probes).sum(axis=0) + trip.approaches_m
        lacking_m = np.vstack([lacking_m, needed_m - trip.budget_m])
        if (lacking_m.min(axis=0) <= 0).all():
            return everywhere
    # Rounding may leave a probe on the very edge with no route; that says nothing of the budget.
    least_m = np.nan_to_num(lacking_m.min(axis=0), posinf=-grid.cell_m)
    far_end = int(least_m.argmax())
    budget_m = trips[int(lacking_m[:, far_end].argmin())].budget_m
    values = np.full(len(is_probed), np.nan)
    values[is_probed] = least_m
    return Reach(water, _above_zero(grid, values), budget_m + float(least_m[far_end]), budget_m).within(water.polygon)


def reach_warning(guard: Guard, budget_m: float) -> str:
    """For one vehicle at its launch. Empty if nearly all of the water is in reach."""
    return reach_of(guard.water, [Trip.from_launch(guard, budget_m)]).warning


def _probe_grid(water: Area) -> tuple[Grid, Any]:
    cell_m = max(water.side_m / _PROBES_A_SIDE, water.polygon.length / _PROBES_ALONG_THE_SHORE)
    around = water.polygon.buffer(_RIM_CELLS * cell_m, quad_segs=4)
    grid = Grid.covering(around.bounds, cell_m)
    return grid, shapely.contains_xy(around, *grid.centres().T)


def _above_zero(grid: Grid, values: Array) -> Any:
    x, y = grid.centres().T.reshape(2, *grid.shape)
    filled: Any = contour_generator(x, y, values.reshape(grid.shape), fill_type="OuterOffset").filled(0, np.inf)
    rings = ([points[start:end] for start, end in pairwise(offsets)] for points, offsets in zip(*filled, strict=True))
    polygons = shapely.MultiPolygon([shapely.Polygon(outer, holes) for outer, *holes in rings])
    return shapely.make_valid(polygons, method="structure", keep_collapsed=False)
