"""From any soundings file, or a survey, to a map."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pyproj
import shapely

from agent.arrays import Array
from agent.errors import InputError
from agent.files.areas import Outline, Waters
from agent.files.crs import CRS_MEND, WGS84
from agent.files.series import Series
from agent.files.soundings import Hints, is_survey, read_soundings
from agent.files.soundings.several import joined
from agent.files.text import naming
from agent.geo import Area, Frame
from agent.results.change import Change
from agent.results.delivery import Delivery
from agent.results.drift import Drift
from agent.results.gridded_map import GriddedMap
from agent.results.map_files import LEAST_DEPTH_WRITERS, MAP_WRITERS
from agent.results.prior import old_chart_of
from agent.results.provenance import Provenance, provenance_of
from agent.results.sheets import write_cleaned
from agent.results.site import Site, flag_strays, frame_for, outline_around
from agent.results.stored import cut_short, earlier_series, stored_shallows, stored_site, stored_tracks
from agent.results.surveyed import Gridder, Stage, Surveyed
from agent.survey import Flag, Store
from agent.survey.mapping.vegetation import CANOPY_QUANTITIES
from agent.survey.record.title import survey_name

MAP_SUFFIXES = (*MAP_WRITERS, ".pdf", ".csv", ".html")
_LOGGERS_POSITION_SD_M = 0.6  # a plain GPS, and a logger that corrects for neither latency nor tilt


@dataclass(frozen=True)
class Mapped:
    site: Site
    series: Series
    chart: GriddedMap
    """Of the series, or of the weed among its depths if that was asked for. Its values are in metres."""
    all_charts: Callable[[], dict[str, GriddedMap]] = field(default=dict)
    """Makes the map of the series and those of any weed, by quantity."""
    change: Change | None = None
    """Since the old chart, if one was given and is believed."""
    delivery: Delivery = field(default_factory=Delivery)
    provenance: Provenance = field(default_factory=Provenance)
    drift: Drift | None = None
    cautions: Sequence[str] = ()
    """Those that are of neither the readings nor the map."""
    outline: Outline | None = None

    @cached_property
    def delivered(self) -> GriddedMap:
        """As it is written."""
        return self.delivery.in_units(self.delivery.bed_elevation(self.chart) or self.chart)

    def warnings(self) -> list[str]:
        sentences = [*self.series.doubts, *self.cautions, *self.series.warnings, *self.chart.warnings()]
        return [*map(self.delivery.units.reworded, sentences + (self.change.notes if self.change else []))]

    def write(self, path: Path) -> None:
        if path.suffix.lower() == ".csv":
            write_cleaned(path, self.series, self.chart.frame, self.delivery.units)
        elif path.suffix.lower() == ".pdf":
            from agent.results.pictures.plot_sheet import write_plot_sheet

            write_plot_sheet(path, self.delivered, self.delivery, self.provenance)
        elif path.suffix.lower() == ".html":
            from agent.results.report import Record, write_report

            record = Record(self.provenance.period(), list(self.cautions), provenance=self.provenance)
            notes = [note.partition("; ")[0] for note in self.series.notes]  # a client has no use for the flags
            canopy = self.all_charts()
            maps = [(self.series, canopy.pop(self.series.quantity, self.chart))]
            drifts = {self.series.quantity: self.drift} if self.drift else {}
            title = self.chart.title
            write_report(path, title, self.site, maps, record, notes, canopy, self.change, self.delivery, drifts)
        else:
            MAP_WRITERS[path.suffix.lower()](path, self.delivered)

    def write_least_depths(self, path: Path) -> None:
        LEAST_DEPTH_WRITERS[path.suffix.lower()](path, self.delivered)


def map_file(
    path: Path,
    hints: Hints | None = None,
    outline: Outline | Waters | None = None,
    *,
    shoreline: bool = False,
    estimator: str | None = None,
    cell_m: float | None = None,
    screen: bool = True,
    stage: Stage = lambda name, share: None,
    estimator_options: Mapping[str, Any] | None = None,
    prior: Path | None = None,
    wanted: Mapping[str, Any] | None = None,
    more: Sequence[Path] = (),
) -> Mapped:
    """`wanted` has the flags of `Delivery.chosen`. By default the map is in the coordinate system of the hints.

    The readings of `more` files are mapped with the first's. Of several waters, the one that they lie in is taken.
    """
    hints = hints or Hints()
    of_canopy = hints.quantity if hints.quantity in CANOPY_QUANTITIES and not hints.column else None
    if of_canopy:
        hints = replace(hints, quantity="depth")
    if outline is not None:
        near = outline.centre if isinstance(outline, Waters) else outline.polygon.centroid.coords[0][::-1]
        hints = replace(hints, near=near)
    paths = {each.resolve(): each for each in (path, *more)}.values()
    for each in [*paths, *filter(None, [prior])]:
        refuse_a_volume(each)
    series = joined({each: read_soundings(each, hints, lambda share: stage("Reading", share)) for each in paths})
    is_stored = len(paths) == 1 and is_survey(path)
    if isinstance(outline, Waters):
        outline = outline.outline(near=_in_degrees(series, outline.centre), what="the readings")
    site, tracks, earlier, shallows = None, [], list[Series](), shapely.Polygon()
    title, table, ending, provenance = path.resolve().stem, None, "", provenance_of(series)
    if is_stored:
        with Store(path) as store:
            title, table, ending = survey_name(store), store.meta("results"), cut_short(store)
            provenance = provenance_of(series, store)
            site, earlier = stored_site(store), earlier_series(store, series.notes)
            if site and site.frame:
                tracks, shallows = stored_tracks(store, site.frame), stored_shallows(store, site.frame)
    delivery = Delivery.chosen(table, of_canopy or series.quantity, **(wanted or {}))
    if hints.crs and hints.crs.is_projected and not (wanted or {}).get("crs"):
        delivery = replace(delivery, crs=hints.crs)
    with naming(path):
        if not series.kept.any():
            why = ", ".join(f"{count:,} {reason}" for reason, count in series.set_aside().items()) or "there is none"
            raise InputError(f"no row can be mapped ({why}); leadline inspect shows what was understood")
        if site is None or outline is not None:
            frame = site.frame if site else _frame(series, hints, outline)
            area = _area(series, frame, outline)
            site = replace(site, area=area) if site else Site(frame, area, edgeless=outline is None)
            if shoreline and outline is None:
                shoreline = False
                series.notes.append(
                    "--shoreline is ignored, since an outline around the data is not a shore; give --area"
                )
    site = replace(site, shoreline=shoreline or site.shoreline)
    if estimator and estimator != site.estimator:
        site = replace(site, estimator=estimator, estimator_options={})
    if site.estimator == "auto" and site.frame and not is_stored:
        site = replace(site, estimator_options={"position_sd_m": _LOGGERS_POSITION_SD_M})
    site = replace(site, estimator_options={**site.estimator_options, **(estimator_options or {})})
    if prior:
        old = old_chart_of(prior, site.frame, site.area, series.quantity, lambda: stage("Reading the old chart", 0))
        site = replace(site, priors={series.quantity: old})
    if delivery.crs and site.frame is None:
        raise InputError("these positions have no place on Earth, so they cannot be put in another coordinate system")
    if not delivery.crs and series.crs and series.crs.is_projected:
        delivery = replace(delivery, crs=series.crs)
    site = site.resolving(cell_m)
    gridder = Gridder(site, delivery, cell_m, title, of_canopy or series.quantity, tracks, shallows, ending)
    parts = [*(old for old in earlier if old.quantity == series.quantity), series]
    surveyed = Surveyed.of(site, parts, delivery.remove_drift, screen, stage)
    if of_canopy and of_canopy not in surveyed.mapper.quantities:
        raise InputError(f"{path}: no weed was found in its depths, so there is no {of_canopy} to map")

    @cache
    def gridded(quantity: str) -> GriddedMap:
        return gridder.chart(surveyed, quantity, stage)

    chart = gridded(of_canopy or series.quantity)
    if chart.is_blank:
        raise InputError(f"{path}: the map came out empty; try a smaller --cell-m, or --no-screen")
    return Mapped(
        site,
        series,
        chart,
        lambda: {name: gridded(name) for name in surveyed.mapper.quantities},
        gridder.change(surveyed, gridded(series.quantity)) if site.priors else None,
        delivery,
        provenance,
        surveyed.drift,
        gridder.cautions(),
        outline,
    )


def refuse_a_volume(path: Path) -> None:
    """For whoever would map its readings as if they lay at one height."""
    if is_survey(path):
        with Store(path) as store:
            if store.meta("levels_m"):
                raise InputError(f"{path}: this survey is of a volume; leadline export maps each of its levels")


def _in_degrees(series: Series, near: tuple[float, float]) -> Array:
    """Positions in no stated system are taken to be in the UTM zone around `near`."""
    kept = series.position[series.kept]
    to_degrees = pyproj.Transformer.from_crs(series.crs or Frame.around(*near).crs, WGS84, always_xy=True)
    return np.column_stack(to_degrees.transform(*kept[:: len(kept) // 2000 + 1].T))


def _frame(series: Series, hints: Hints, outline: Outline | None) -> Frame | None:
    x, y = np.median(series.position[series.kept], axis=0)
    if series.crs is None and hints.local:
        return None
    if series.crs is None and outline is not None:
        zone = Frame.around(outline.polygon.centroid.y, outline.polygon.centroid.x)
        if shapely.contains_xy(zone.project(outline.polygon).convex_hull, x, y):
            series.crs = zone.crs
            series.notes.append(
                f"they are taken to be in {zone.crs.name}, which puts them in the area; --crs names another"
            )
    if series.crs is None:
        raise InputError(
            f"its positions, such as {x:.1f}, {y:.1f}, are projected and not degrees: {CRS_MEND}, "
            "or give --crs local for plain metres"
        )
    return frame_for(series.crs, x, y, hints.crs)


def _area(series: Series, frame: Frame | None, outline: Outline | None) -> Area:
    xy = series.placed_in(frame)
    if outline is None:
        flag_strays(series, xy)
        series.notes.append("with no --area, the map covers an outline around the data")
        return outline_around(xy[series.kept])
    if frame is None:
        raise InputError("an --area has a place on Earth and these positions have none; give their true --crs")
    projected = frame.project(outline.polygon)
    inside = np.zeros(len(xy), bool)
    if np.isfinite(projected.bounds).all():
        # Shores are drawn, and positions measured, to a few metres.
        inside = shapely.contains_xy(projected.buffer(max(5.0, np.sqrt(projected.area) / 100)), *xy.T)
    if not (inside & series.kept).any():
        lat, lon = frame.to_latlon(np.median(xy[series.kept], axis=0))
        centre = outline.polygon.centroid
        raise InputError(
            f"no reading lies in the area: they are around {lat:.4f}, {lon:.4f} and the area is at "
            f"{centre.y:.4f}, {centre.x:.4f}; check --area, --crs, and which column is the latitude"
        )
    series.flag(series.kept & ~inside, Flag.OUTSIDE_AREA)
    return Area.piece_of(projected if projected.is_valid else projected.buffer(0))
