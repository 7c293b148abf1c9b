"""Where and how a map is made: the plane, the outline and the estimator."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
import pyproj
import shapely
from scipy.spatial import KDTree

from agent.arrays import Array, is_placed
from agent.errors import InputError
from agent.estimators import ESTIMATORS, Estimator
from agent.estimators.prior import OldChart, WithPrior
from agent.files.crs import WGS84
from agent.files.series import Series
from agent.geo import Area, Frame
from agent.geo.upright import UprightFrame
from agent.survey import Flag
from agent.survey.mapping.mapper import Mapper
from agent.survey.mapping.stuck import dropouts, frozen
from agent.survey.mapping.weed import VERDICTS

_BATCH, _LARGEST_BATCH = 20_000, 100_000
_MERGED_A_SIDE = 160


@dataclass(frozen=True)
class Site:
    frame: Frame | None
    """None for plain metres that have no place on Earth."""
    area: Area
    shoreline: bool = False
    estimator: str = "auto"
    estimator_options: Mapping[str, Any] = field(default_factory=dict)
    edgeless: bool = False
    """The area is only an outline around the data."""
    priors: Mapping[str, OldChart] = field(default_factory=dict)
    """By quantity."""

    def falls_to_zero(self, quantity: str) -> bool:
        return self.shoreline and quantity in ("depth", "value")

    def resolving(self, cell_m: float | None) -> "Site":
        """The default estimator merges readings in squares, which must not be coarser than the cells asked for."""
        if self.estimator != "auto" or cell_m is None or not 0 < cell_m < self.area.side_m / _MERGED_A_SIDE:
            return self
        return replace(self, estimator_options={"cell_m": cell_m, **self.estimator_options})

    def new_estimator(self, quantity: str) -> Estimator:
        plain = self._plain_estimator(self.falls_to_zero(quantity))
        prior = self.priors.get(quantity)
        return WithPrior(plain, partial(self._plain_estimator, False), prior) if prior else plain

    def _plain_estimator(self, shoreline: bool) -> Estimator:
        if self.edgeless and self.estimator == "auto":
            # It would take a winding outline for a shore, and draw a bank where the boat merely turned.
            options = {"cell_m": self.area.side_m / _MERGED_A_SIDE, **self.estimator_options}
            return ESTIMATORS.create("auto", Area(self.area.polygon.convex_hull), **options)
        return ESTIMATORS.create(self.estimator, self.area, shoreline=shoreline, **self.estimator_options)

    def map(
        self, parts: Sequence[Series], screen: bool = True, progress: Callable[[float], object] = lambda share: None
    ) -> Estimator:
        """Maps series of one quantity as a live survey would, and flags in them what screening rejects."""
        return self.mapper(parts, screen, progress).estimator(parts[0].quantity)

    def mapper(
        self, parts: Sequence[Series], screen: bool = True, progress: Callable[[float], object] = lambda share: None
    ) -> Mapper:
        """As `map`, with the maps of any weed among the depths."""
        mapper = Mapper(self.new_estimator)
        estimator = mapper.of_readings(parts[0].quantity)
        starts = np.cumsum([0, *(len(series.values) for series in parts)])
        flags: dict[int, int] = {}
        for series, start in zip(parts, starts, strict=False):
            xy = series.placed_in(self.frame)
            if screen:
                _flag_stuck(series, xy)
            rejected = ~series.kept
            for source, rows in series.by_source(series.kept_but_for(VERDICTS)):
                # Screening judges a reading by those before and after it, which says nothing of scattered samples.
                in_line = screen and is_track(xy[rows])
                for batch in np.array_split(rows, min(len(rows) // _BATCH, max(10, len(rows) // _LARGEST_BATCH)) + 1):
                    noise = np.full(len(batch), np.nan) if series.noise_sd is None else series.noise_sd[batch] ** 2
                    if in_line:
                        flags |= mapper.add(
                            series.quantity,
                            start + batch,
                            xy[batch],
                            series.values[batch],
                            noise,
                            source,
                            from_trace=None if series.from_trace is None else series.from_trace[batch],
                            rejected=rejected[batch],
                        )
                    else:
                        kept = ~rejected[batch]
                        estimator.add(xy[batch[kept]], series.values[batch[kept]], noise[kept])
                    progress((start + batch[-1]) / starts[-1])
        for key, flag in (flags | mapper.flush()).items():
            part = int(np.searchsorted(starts, key, "right")) - 1
            parts[part].flags[key - starts[part]] |= flag
        parts[-1].warnings = mapper.warnings()
        return mapper


def _flag_stuck(series: Series, xy: Array) -> None:
    """These can last too long to be told as the readings come, so they are looked for in the whole series."""
    echoes = series.kept if series.from_trace is None else series.kept & ~series.from_trace
    for _, rows in series.by_source(echoes):
        if is_track(xy[rows]):
            if series.quantity == "depth":
                dropped = dropouts(xy[rows], series.values[rows], is_whole=True)
                series.flags[rows[dropped]] |= Flag.OUT_OF_RANGE
                rows = rows[~dropped]
            series.flags[rows[frozen(xy[rows], series.values[rows])]] |= Flag.FROZEN


def is_track(xy: Array) -> bool:
    """Whether the points follow one another closely, compared with their spread."""
    if len(xy) < 20:
        return False
    stride = 2 * (len(xy) // 100_000) + 1
    steps = np.linalg.norm(xy[1::stride] - xy[:-1:stride], axis=1)
    return bool(np.quantile(steps, 0.75) < np.linalg.norm((xy[::stride] - xy[0]).std(axis=0)) / 8)


def frame_for(crs: pyproj.CRS, x: float, y: float, wanted: pyproj.CRS | None = None) -> Frame:
    """The wanted or the data's own projection, if it is in true metres east and north; else the UTM zone."""
    lon, lat = pyproj.Transformer.from_crs(crs, WGS84, always_xy=True).transform(x, y)
    if not (abs(lat) <= 90 and abs(lon) <= 360):
        raise InputError(f"the position {x:.10g}, {y:.10g} does not fit {crs.name}; check --crs")
    crs = wanted or crs
    code = crs.to_epsg() if crs.is_projected else None
    with suppress(ValueError):
        if code and code < 32767 and (upright := UprightFrame(code, lat, lon)).is_plain and upright.distortion < 0.03:
            return Frame(code)
    return Frame.around(lat, lon)


def flag_strays(series: Series, xy: Array) -> None:
    """A few fixes far from all the rest are a receiver finding itself, and would stretch the map across a country."""
    kept = series.kept
    series.flag(kept & ~is_placed(xy), Flag.OUTSIDE_AREA)
    if (kept := series.kept).sum() < 20:
        return
    apart = np.linalg.norm(xy - np.median(xy[kept], axis=0), axis=1)
    # By place and not by row, or an hour at the dock would make the survey itself look stray.
    places = np.unique(np.round(apart[kept] / 5)) * 5
    bulk_m = max(np.quantile(places, 0.9, method="lower"), np.quantile(apart[kept], 0.95))
    series.flag(kept & (apart > max(5 * bulk_m, 500)), Flag.OUTSIDE_AREA)


def outline_around(xy: Array) -> Area:
    """The water that the data speaks for: gaps between lines are bridged, but not a headland that they go around."""
    span_m = float(np.ptp(xy, axis=0).max())
    if span_m < 1e-6:
        return Area(shapely.Point(xy[0]).buffer(1.0))
    cell_m = span_m / 200
    cells = np.round((xy - xy.min(axis=0)) / cell_m).astype(int)
    points = xy[np.unique(cells[:, 0] * 1000 + cells[:, 1], return_index=True)[1]]
    cloud = shapely.multipoints(points)
    hull = cloud.convex_hull
    probes = shapely.get_coordinates(hull.envelope)
    lattice = np.stack(np.meshgrid(*np.linspace(probes.min(axis=0), probes.max(axis=0), 60).T), -1).reshape(-1, 2)
    within = lattice[shapely.contains_xy(hull, *lattice.T)]
    gap_m = float(np.median(KDTree(points).query(within)[0])) if len(within) else 0.0
    triangles = shapely.get_parts(shapely.delaunay_triangles(cloud))
    reach_m = float(np.clip(6 * gap_m, span_m / 15, span_m / 3))
    rim_m = float(np.clip(gap_m, span_m / 100, span_m / 50))
    # Every point must be in the one piece, so longer gaps are bridged until it is.
    while len(triangles) and reach_m < 2 * span_m:
        short = triangles[shapely.length(triangles) < 2.5 * reach_m]
        covered = shapely.coverage_union_all(short).buffer(rim_m, quad_segs=4)
        left = points[~shapely.contains_xy(covered, *points.T)]
        covered = covered.union(shapely.union_all(shapely.buffer(shapely.points(left), rim_m, quad_segs=4)))
        if covered.geom_type == "Polygon":
            return Area(shapely.Polygon(covered.exterior).simplify(rim_m / 10))
        reach_m *= 1.5
    return Area(hull.buffer(rim_m, quad_segs=4))
