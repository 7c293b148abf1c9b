"""One HTML file, with its pictures inside it, that can be sent to a client."""

from collections.abc import Mapping, Sequence
from importlib.metadata import version
from pathlib import Path

from agent.files.atomic import write_text
from agent.files.crs import crs_code
from agent.files.series import Series
from agent.geo import length
from agent.results.change import Change
from agent.results.delivery import Delivery
from agent.results.drift import Drift
from agent.results.gridded_map import GriddedMap
from agent.results.provenance import period
from agent.results.report import html
from agent.results.report.change import change_chapter
from agent.results.report.quantity import chapter
from agent.results.report.record import Record, record_of
from agent.results.report.vegetation import vegetation_chapter
from agent.results.site import Site

__all__ = ["Record", "period", "record_of", "write_report"]


def write_report(
    path: Path,
    title: str,
    site: Site,
    maps: Sequence[tuple[Series, GriddedMap]],
    record: Record,
    notes: Sequence[str] = (),
    canopy: Mapping[str, GriddedMap] | None = None,
    change: Change | None = None,
    delivery: Delivery | None = None,
    drifts: Mapping[str, Drift] | None = None,
) -> None:
    """The maps are in metres. `canopy` has those of the weed, if any was found; `drifts` are by quantity."""
    delivery, drifts, charts = delivery or Delivery(), drifts or {}, [chart for _, chart in maps]
    cautions = [*record.cautions, *(warning for series, _ in maps for warning in series.warnings)]
    cautions += [
        f"The boat kept out of {chart.shallows.area:,.0f} m² of shallows, shown in brown. The depths there are guesses "
        "from the water round them, and are likely to be too deep; so is the volume."
        for chart in charts
        if not chart.shallows.is_empty
    ]
    cautions += [warning for chart in charts[:1] for warning in chart.warnings()]
    about = [*notes, *_about(site, charts, delivery, change is not None)]
    parts = [
        html.heading(title, 1),
        *_particulars(site, charts, record, delivery),
        *(html.paragraph(delivery.units.reworded(caution), "warning") for caution in dict.fromkeys(cautions)),
        html.figures([*_headlines(site, charts, delivery), *record.facts]),
        *(
            part
            for series, chart in maps
            for part in chapter(site, series, chart, delivery, record.provenance, drifts.get(series.quantity))
        ),
        *(change_chapter(change, delivery) if change else ()),
        *(vegetation_chapter(canopy, delivery) if canopy else ()),
        html.heading("Appendix", 2),
        html.heading("About these maps", 3),
        html.bullets(f"{line}." for line in about),
        *record.chapters,
        html.paragraph(
            f"Made by Leadline {version('leadline')}. Between tracks the maps are estimates: not for navigation.",
            "aside",
        ),
    ]
    write_text(path, html.page(title, parts))


def _particulars(site: Site, charts: list[GriddedMap], record: Record, delivery: Delivery) -> list[str]:
    place, frame = "", charts[0].frame if charts else site.frame
    if site.frame:
        lat, lon = site.frame.to_latlon(site.area.polygon.centroid.coords[0])
        place = f" at {abs(lat):.5f}° {'NS'[int(lat < 0)]}, {abs(lon):.5f}° {'EW'[int(lon < 0)]}"
    has_depth = any(chart.quantity == "depth" for chart in charts)
    rows = {
        "Client": delivery.client,
        "Surveyor": delivery.surveyor,
        "Date of survey": record.provenance.dates,
        "Coordinate system": f"{frame.crs.name} ({crs_code(frame.crs)})" if frame else "",
        "Vertical datum": delivery.vertical_reference(record.provenance.is_levelled) * has_depth,
    }
    return [
        html.paragraph(f"Survey report{place}. Not for navigation.", "aside"),
        html.table([], [row for row in rows.items() if row[1]], "particulars"),
    ]


def _headlines(site: Site, charts: list[GriddedMap], delivery: Delivery) -> list[tuple[str, str]]:
    units, facts = delivery.units, list[tuple[str, str]]()
    for chart in (each for each in charts[:1] if not each.is_blank):
        facts.append(("Expected error of the whole map", units.figure(chart.expected_error, chart.unit, 2)))
        facts.append(("Share surveyed", f"{100 * chart.surveyed_share:.0f} %"))
    facts.append(("Area", units.fixed(site.area.area_m2, "m²")))
    if track_m := sum(length(line) for chart in charts[:1] for line in chart.tracks):
        facts.append(("Track", f"{track_m / units.size('m'):,.0f} {units.name('m')}"))
    return facts


def _about(site: Site, charts: list[GriddedMap], delivery: Delivery, uses_old_chart: bool) -> list[str]:
    about = [f"the maps were made by the estimator '{site.estimator}'"]
    about += [f"their cells are {delivery.units.figure(chart.grid.cell_m, 'm', 2)} square" for chart in charts[:1]]
    about += ["the outline was given as a shore, where depth falls toward zero"] * site.shoreline
    helped = [f"they were made with the help of the old chart {each.name}" for each in site.priors.values()]
    return about + helped * uses_old_chart
