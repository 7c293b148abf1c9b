"""Everything that a stored survey can hand over."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from agent.files.atomic import file_stem
from agent.files.series import Series, unit_of
from agent.results.change import Change
from agent.results.delivery import Delivery
from agent.results.export_volume import export_volume
from agent.results.gridded_map import GriddedMap
from agent.results.map_files import COMPANIONS, LEAST_DEPTH_WRITERS, MAP_WRITERS, Writer
from agent.results.overlays import feature, lonlat, write_features
from agent.results.provenance import Provenance, provenance_of
from agent.results.sheets import write_cleaned, write_raw, write_sheet
from agent.results.site import Site
from agent.results.stored import cut_short, earlier_series, stored_series, stored_shallows, stored_site, stored_tracks
from agent.results.surveyed import Gridder, Surveyed
from agent.results.volume import by_level
from agent.survey import Store
from agent.survey.mapping.mapper import Mapper
from agent.survey.mapping.vegetation import CANOPY_QUANTITIES
from agent.survey.record.title import survey_name

__all__ = ["export_survey"]


def export_survey(
    folder: Path,
    out: Path | None = None,
    *,
    mapper: Mapper | None = None,
    full: bool = True,
    cell_m: float | None = None,
    wanted: Mapping[str, Any] | None = None,
) -> list[Path]:
    """Writes into `out`, by default the survey's `results`. A live `mapper` saves making the maps again.

    Without `full`, only the raw readings and each quantity's GeoTIFF and picture. `wanted` has keys of the profile's
    `[results]`, less `_m` and with lengths in the chosen units, which go before those that the survey keeps.
    """
    with Store(folder) as store:
        out = out or store.path.parent / "results"
        site, notes = stored_site(store), list[str]()
        written = [out / "samples.csv"]
        if site is None or site.frame is None:
            write_raw(written[0], store)
            return written
        if store.meta("levels_m"):
            delivery = Delivery.chosen(store.meta("results"), store.meta("quantity"), **(wanted or {}))
            return export_volume(store, site, out, delivery, mapper, cell_m, full=full)
        frame, site = site.frame, site.resolving(cell_m)
        found = stored_series(store) if full or mapper is None else {}
        main = store.meta("quantity") or next(iter([*(mapper.quantities if mapper else ()), *found]), "depth")
        delivery = Delivery.chosen(store.meta("results"), main, **(wanted or {}))
        title, tracks, shallows = survey_name(store), stored_tracks(store, frame), stored_shallows(store, frame)
        gridder = Gridder(site, delivery, cell_m, title, main, tracks, shallows, cut_short(store))
        surveyed = _surveyed(store, site, main, found, mapper, delivery, notes)
        charts = {quantity: gridder.chart(each, quantity) for quantity, each in surveyed.items()}
        shown = {file_stem(quantity): delivery.in_units(chart) for quantity, chart in charts.items()}
        written += [path for stem, chart in shown.items() for path in _write(out / f"{stem}.tif", chart)]
        write_raw(written[0], store)  # before any picture, which is likelier to fail
        written += [path for stem, chart in shown.items() for path in _write(out / f"{stem}.png", chart)]
        if not full:
            return written

        from agent.results.report import record_of, write_report

        provenance = provenance_of(found.get(main), store)
        for chart in charts.values():
            written += _hand_over(out, chart, delivery, provenance)
        changes = (gridder.change(surveyed[name], chart) for name, chart in charts.items())
        if change := next(filter(None, changes), None):
            written += _hand_over_change(out, change, delivery)
        canopy = {name: charts.pop(name) for name in CANOPY_QUANTITIES if name in charts and name not in found}
        maps = [(found.get(quantity) or _no_readings(quantity), chart) for quantity, chart in charts.items()]
        for series, chart in maps:
            written.append(out / f"{file_stem(series.quantity)}-cleaned.csv")
            write_cleaned(written[-1], series, chart.frame, delivery.units)
        written += [out / "track.geojson", out / "report.html"]
        write_features(written[-2], [feature("LineString", lonlat(frame, line)) for line in tracks])
        record = record_of(store, delivery.units)
        record = replace(record, cautions=[*gridder.cautions(), *record.cautions], provenance=provenance)
        drifts = {name: each.drift for name, each in surveyed.items() if each.drift}
        weed = canopy if len(canopy) == len(CANOPY_QUANTITIES) else None
        write_report(written[-1], title, site, maps, record, notes, weed, change, delivery, drifts)
    return list(dict.fromkeys(written))


def _surveyed(
    store: Store,
    site: Site,
    main: str,
    found: dict[str, Series],
    mapper: Mapper | None,
    delivery: Delivery,
    notes: list[str],
) -> dict[str, Surveyed]:
    """The quantity that the survey was for comes first, even if it was never read."""
    live = mapper.quantities if mapper else []
    earlier = [] if mapper else earlier_series(store, notes)
    surveyed = {}
    for quantity in dict.fromkeys([main, *live, *found]):
        parts = [*(old for old in earlier if old.quantity == quantity), found.get(quantity) or _no_readings(quantity)]
        if mapper and quantity in live:
            surveyed[quantity] = own = Surveyed(mapper, parts if quantity in found else ())
            parts[-1].warnings = mapper.warnings() if quantity in ("depth", main) else []
        else:
            surveyed[quantity] = own = Surveyed.of(site, parts, delivery.remove_drift)
            notes += parts[-1].notes
        if quantity == "depth":
            surveyed |= {name: Surveyed(own.mapper) for name in CANOPY_QUANTITIES if name in own.mapper.quantities}
    return surveyed


def _no_readings(quantity: str) -> Series:
    return Series(quantity, unit_of(quantity), np.zeros((0, 2)), np.zeros(0), np.zeros(0, int))


def _write(path: Path, chart: GriddedMap, writers: Mapping[str, Writer] = MAP_WRITERS) -> list[Path]:
    writers[path.suffix](path, chart)
    return [path, *map(path.with_suffix, COMPANIONS.get(path.suffix, ()))]


def _hand_over_change(out: Path, change: Change, delivery: Delivery) -> list[Path]:
    chart, stem = delivery.in_units(change.chart), file_stem(change.chart.quantity)
    sure = replace(chart, mean=np.where(change.significant, chart.mean, np.nan))
    maps = {f"{stem}.tif": chart, f"{stem}.png": chart, f"{stem}-significant.tif": sure}
    return [path for name, content in maps.items() for path in _write(out / name, content)]


def _hand_over(out: Path, metric: GriddedMap, delivery: Delivery, provenance: Provenance) -> list[Path]:
    if metric.is_blank:
        return []
    written = _every_format(out, delivery.in_units(metric), delivery, provenance)
    if heights := delivery.bed_elevation(metric):
        chart = delivery.in_units(heights)
        written += [path for suffix in (".tif", ".png") for path in _write(out / f"{chart.quantity}{suffix}", chart)]
        written += _every_format(out, chart, delivery, provenance)
    if metric.frame and not metric.shallows.is_empty:
        written.append(out / "shallows.geojson")
        pieces = shapely.get_parts(shapely.orient_polygons(metric.frame.unproject(metric.shallows)))
        write_features(
            written[-1], [feature("Polygon", shapely.geometry.mapping(each)["coordinates"]) for each in pieces]
        )
    if metric.quantity == "depth":
        written.append(out / "depth-levels.csv")
        _write_levels(written[-1], metric, delivery)
    return written


def _every_format(out: Path, chart: GriddedMap, delivery: Delivery, provenance: Provenance) -> list[Path]:
    from agent.results.pictures.plot_sheet import write_plot_sheet

    stem = file_stem(chart.quantity)
    written = _write(out / f"{stem}-sd.asc", replace(chart, mean=chart.sd))
    for ending in (".asc", ".xyz", ".kmz", "-contours.geojson", "-contours.dxf", "-contours.shp"):
        written += _write(out / f"{stem}{ending}", chart)
    for suffix in (".tif", ".xyz") if len(chart.least_soundings) else ():
        written += _write(out / f"{stem}-shallowest{suffix}", chart, LEAST_DEPTH_WRITERS)
    write_plot_sheet(out / f"{stem}.pdf", chart, delivery, provenance)
    return [*written, out / f"{stem}.pdf"]


def _write_levels(path: Path, chart: GriddedMap, delivery: Delivery) -> None:
    units, surface_m = delivery.units, delivery.surface_elevation_m
    deepest = float(np.nanmax(chart.mean)) / units.size("m")
    step = (0.5 if units.in_feet else 0.1) * (1 if deepest * units.size("m") < 100 else 10)
    names = ["ft", "acres", "acre_ft"] if units.in_feet else ["m", "m2", "m3"]
    header = [f"{what}_{unit}" for what, unit in zip(("below_surface", "area", "volume"), names, strict=True)]
    places, rows = 3 if units.in_feet else 1, []
    for drop_m, area_m2, volume_m3 in by_level(chart, np.arange(0, deepest, step) * units.size("m")):
        amounts = [f"{area_m2 / units.size('m²'):.{places}f}", f"{volume_m3 / units.size('m³'):.{places}f}"]
        height = [] if surface_m is None else [f"{(surface_m - drop_m) / units.size('m'):.2f}"]
        rows.append([f"{drop_m / units.size('m'):.1f}", *amounts, *height])
    write_sheet(path, header + [f"elevation_{names[0]}"] * (surface_m is not None), rows)
