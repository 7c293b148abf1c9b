"""Everything that a stored survey can hand over."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import shapely

from agent.estimators import Estimator
from agent.estimators.prior import WithPrior
from agent.files.atomic import file_stem
from agent.files.series import Series, unit_of
from agent.results.change import Change, change_of
from agent.results.gridded_map import GriddedMap, gridded_map_of
from agent.results.map_files import MAP_WRITERS
from agent.results.overlays import feature, lonlat, write_features
from agent.results.sheets import write_cleaned, write_raw, write_sheet
from agent.results.site import Site
from agent.results.stored import earlier_series, stored_series, stored_shallows, stored_site, stored_tracks
from agent.results.volume import by_level
from agent.survey import Store
from agent.survey.mapping.mapper import Mapper
from agent.survey.mapping.vegetation import CANOPY_QUANTITIES

__all__ = ["export_survey"]


def export_survey(
    folder: Path,
    out: Path | None = None,
    *,
    mapper: Mapper | None = None,
    full: bool = True,
    cell_m: float | None = None,
) -> list[Path]:
    """Writes into `out`, by default the survey's `results`. A live `mapper` saves making the maps again.

    Without `full`, only the raw readings and each quantity's GeoTIFF and picture.
    """
    with Store(folder) as store:
        out = out or store.path.parent / "results"
        site, notes = stored_site(store), list[str]()
        written = [out / "samples.csv"]
        if site is None or site.frame is None:
            write_raw(written[0], store)
            return written
        frame = site.frame
        site = site.resolving(cell_m)
        found = stored_series(store) if full or mapper is None else {}
        estimators, with_priors = _estimators(store, site, found, mapper, notes)
        title, tracks = str(store.meta("name") or store.path.resolve().parent.name), stored_tracks(store, frame)
        charts, shallows = {}, stored_shallows(store, frame)
        for quantity, estimator in estimators.items():
            chart = gridded_map_of(estimator, frame, quantity, unit_of(quantity), cell_m).keeping_off(shallows)
            chart = replace(chart, title=title, tracks=tracks)
            charts[quantity] = chart.showing(found[quantity]) if quantity in found else chart
            written.append(out / f"{file_stem(quantity)}.tif")
            MAP_WRITERS[".tif"](written[-1], chart)
        write_raw(written[0], store)
        for quantity, chart in charts.items():
            written.append(out / f"{file_stem(quantity)}.png")
            MAP_WRITERS[".png"](written[-1], chart)
        if not full:
            return written

        from agent.results.report import record_of, write_report

        canopy = {name: charts.pop(name) for name in CANOPY_QUANTITIES if name in charts and name not in found}
        maps = [(found.get(quantity) or _no_readings(quantity), chart) for quantity, chart in charts.items()]
        for series, chart in maps:
            written.append(out / f"{file_stem(series.quantity)}-cleaned.csv")
            write_cleaned(written[-1], series, chart.frame)
        for chart in (*charts.values(), *canopy.values()):
            written += _hand_over(out, chart)
        change = next((change_of(each, charts[name]) for name, each in with_priors.items()), None)
        written += _hand_over_change(out, change) if change else []
        written += [out / "track.geojson", out / "report.html"]
        write_features(written[-2], [feature("LineString", lonlat(frame, line)) for line in tracks])
        write_report(
            written[-1],
            title,
            site,
            maps,
            record_of(store),
            notes,
            canopy if len(canopy) == len(CANOPY_QUANTITIES) else None,
            change,
        )
    return written


def _estimators(
    store: Store, site: Site, found: dict[str, Series], mapper: Mapper | None, notes: list[str]
) -> tuple[dict[str, Estimator], dict[str, WithPrior]]:
    """The quantity that the survey was for comes first, even if it was never read."""
    live = mapper.quantities if mapper else []
    earlier = [] if mapper else earlier_series(store, notes)
    estimators, with_priors = {}, dict[str, WithPrior]()
    for quantity in dict.fromkeys([store.meta("quantity") or next(iter([*live, *found]), "depth"), *live, *found]):
        parts = [*(old for old in earlier if old.quantity == quantity), found.get(quantity) or _no_readings(quantity)]
        own = mapper if mapper and quantity in live else site.mapper(parts)
        estimators[quantity] = own.estimator(quantity)
        with_priors |= own.with_priors()
        if quantity == "depth" or quantity in with_priors:
            parts[-1].warnings = own.warnings()
        if quantity == "depth":
            estimators |= {name: own.estimator(name) for name in CANOPY_QUANTITIES if name in own.quantities}
    return estimators, with_priors


def _no_readings(quantity: str) -> Series:
    return Series(quantity, unit_of(quantity), np.zeros((0, 2)), np.zeros(0), np.zeros(0, int))


def _hand_over_change(out: Path, change: Change) -> list[Path]:
    chart, stem = change.chart, file_stem(change.chart.quantity)
    sure = replace(chart, mean=np.where(change.significant, chart.mean, np.nan))
    maps = {out / f"{stem}.tif": chart, out / f"{stem}.png": chart, out / f"{stem}-significant.tif": sure}
    for path, content in maps.items():
        MAP_WRITERS[path.suffix](path, content)
    return list(maps)


def _hand_over(out: Path, chart: GriddedMap) -> list[Path]:
    stem, written = file_stem(chart.quantity), list[Path]()
    if chart.is_blank:
        return written
    for name, content in (
        (f"{stem}.asc", chart),
        (f"{stem}-sd.asc", replace(chart, mean=chart.sd)),
        (f"{stem}-contours.geojson", chart),
        (f"{stem}.kmz", chart),
    ):
        written.append(out / name)
        MAP_WRITERS[written[-1].suffix](written[-1], content)
    written += [path.with_suffix(".prj") for path in written if path.suffix == ".asc"]
    if chart.frame and not chart.shallows.is_empty:
        written.append(out / "shallows.geojson")
        pieces = shapely.get_parts(shapely.orient_polygons(chart.frame.unproject(chart.shallows)))
        write_features(
            written[-1], [feature("Polygon", shapely.geometry.mapping(each)["coordinates"]) for each in pieces]
        )
    if chart.quantity == "depth":
        deepest_m = float(np.nanmax(chart.mean))
        levels = by_level(chart, np.arange(0, deepest_m, 0.1 if deepest_m < 100 else 1))
        written.append(out / "depth-levels.csv")
        rows = ((f"{level.drop_m:.1f}", f"{level.area_m2:.1f}", f"{level.volume_m3:.1f}") for level in levels)
        write_sheet(written[-1], ["below_surface_m", "area_m2", "volume_m3"], rows)
    return written
