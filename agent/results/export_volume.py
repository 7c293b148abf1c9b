"""What the survey of a volume hands over: a band and a picture for each level."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from agent.files.atomic import file_stem, replacing, write_text
from agent.files.series import unit_of
from agent.results.delivery import Delivery
from agent.results.geotiff import write_bands
from agent.results.gridded_map import GriddedMap, gridded_map_of, round_up
from agent.results.levels import Level, stored_volume
from agent.results.overlays import feature, lonlat, write_features
from agent.results.pictures import stack_picture
from agent.results.reprojection import Reprojection
from agent.results.sheets import write_raw, write_sheet
from agent.results.site import Site
from agent.results.stored import cut_short, stored_tracks
from agent.survey import Store
from agent.survey.mapping.mapper import Mapper
from agent.survey.record.store import height_of
from agent.survey.record.title import survey_name

_CELLS_A_SIDE = 100

Stack = dict[str, GriddedMap]
"""By height, in words, from the floor up."""


def export_volume(
    store: Store, site: Site, out: Path, delivery: Delivery, mapper: Mapper | None, cell_m: float | None, *, full: bool
) -> list[Path]:
    assert site.frame
    heights_m, units, written = store.meta("levels_m"), delivery.units, [out / "samples.csv"]
    write_raw(written[0], store)
    mapper = mapper or stored_volume(store, site.frame, site.area, heights_m)
    view, stacks = Reprojection(site.frame, site.area, delivery.crs), dict[str, Stack]()
    cell_m = cell_m or round_up(view.area.side_m / _CELLS_A_SIDE)
    for quantity in mapper.quantities:
        stack = {}
        for height_m in heights_m:
            level = view.estimator(Level(mapper.estimator(quantity), height_m, heights_m))
            chart = gridded_map_of(level, view.frame, quantity, unit_of(quantity), cell_m)
            stack[f"{height_m / units.size('m'):.4g} {units.name('m')}"] = replace(chart, title=survey_name(store))
        if not chart.is_blank:
            stacks[quantity] = stack
            written += _write_stack(out, file_stem(quantity), stack)
    if full:
        for quantity in stacks:
            written.append(out / f"{file_stem(quantity)}-cleaned.csv")
            write_sheet(written[-1], ["latitude", "longitude", "height_m", quantity], _kept(store, quantity))
        written += [out / "track.geojson", out / "report.html"]
        tracks = stored_tracks(store, site.frame)
        write_features(written[-2], [feature("LineString", lonlat(site.frame, line)) for line in tracks])
        _write_report(written[-1], store, stacks, delivery, view.warnings)
    return written


def _write_stack(out: Path, stem: str, stack: Stack) -> Iterator[Path]:
    first = next(iter(stack.values()))
    for suffix, is_sd in (("", False), ("-sd", True)):
        what = first.quantity + ", standard deviation," * is_sd
        bands = [(f"{what} at {height}", chart.sd if is_sd else chart.mean) for height, chart in stack.items()]
        write_bands(out / f"{stem}{suffix}.tif", first, bands)
        with replacing(out / f"{stem}{suffix}.png") as draft:
            draft.write_bytes(stack_picture(stack, uncertainty=is_sd))
        yield from (out / f"{stem}{suffix}{ending}" for ending in (".tif", ".png"))


def _kept(store: Store, quantity: str) -> Iterator[list[object]]:
    for _, sample in store.samples():
        if sample.quantity == quantity and not sample.flags and (height_m := height_of(sample)) is not None:
            yield [f"{sample.lat:.8f}", f"{sample.lon:.8f}", height_m, f"{sample.value:.7g}"]


def _write_report(path: Path, store: Store, stacks: dict[str, Stack], delivery: Delivery, cautions: list[str]) -> None:
    from agent.results.report import html, record_of

    title, record = survey_name(store), record_of(store, delivery.units)
    cautions = [*[f"The survey was cut short: {cut_short(store)}."] * bool(cut_short(store)), *cautions]
    cautions += record.cautions + ["No reading lies in the volume, so there is no map."] * (not stacks)
    people = [row for row in (("Client", delivery.client), ("Surveyor", delivery.surveyor)) if row[1]]
    parts = [html.heading(title, 1), html.table([], people, "particulars"), html.figures(record.facts)]
    parts += [html.paragraph(caution, "warning") for caution in cautions]
    parts.append(html.paragraph("Heights are above the launch. The maps take the field to have stood still.", "aside"))
    for quantity, stack in stacks.items():
        rows = [
            [height, *(f"{each:.3g}" for each in _summary(chart)), f"{chart.surveyed_share:.0%}"]
            for height, chart in reversed(stack.items())
        ]
        parts += [
            html.heading(next(iter(stack.values())).label, 2),
            html.picture((path.parent / f"{file_stem(quantity)}.png").read_bytes(), "The map at each height."),
            html.picture((path.parent / f"{file_stem(quantity)}-sd.png").read_bytes(), "Its standard deviation."),
            html.table(["Height", "Mean", "Greatest", "Expected error", "Surveyed"], rows),
        ]
    write_text(path, html.page(title, [*parts, html.heading("Appendix", 2), *record.chapters]))


def _summary(chart: GriddedMap) -> list[float]:
    return [float(np.nanmean(chart.mean)), float(np.nanmax(chart.mean)), chart.expected_error]
