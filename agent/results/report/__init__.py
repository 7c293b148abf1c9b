"""One HTML file, with its pictures inside it, that can be sent to a client."""

from collections.abc import Mapping, Sequence
from importlib.metadata import version
from pathlib import Path

from agent.files.atomic import write_text
from agent.files.series import Series
from agent.geo import length
from agent.results.change import Change
from agent.results.gridded_map import GriddedMap
from agent.results.report import html
from agent.results.report.change import change_chapter
from agent.results.report.quantity import chapter
from agent.results.report.record import Record, period, record_of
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
) -> None:
    """`canopy` has the maps of the weed, if any was found."""
    cautions = [*record.cautions, *(warning for series, _ in maps for warning in series.warnings)]
    cautions += [
        f"The boat kept out of {chart.shallows.area:,.0f} m² of shallows, shown in brown. The depths there are guesses "
        "from the water round them, and are likely to be too deep; so is the volume."
        for _, chart in maps
        if not chart.shallows.is_empty
    ]
    cautions += [warning for _, chart in maps[:1] for warning in chart.warnings()]
    facts = [("Area", f"{site.area.area_m2:,.0f} m²")]
    if track_m := sum(length(line) for _, chart in maps[:1] for line in chart.tracks):
        facts.append(("Track", f"{track_m:,.0f} m"))
    about = [*notes, f"the maps were made by the estimator '{site.estimator}'"]
    about += [f"their cells are {chart.grid.cell_m:g} m square" for _, chart in maps[:1]]
    about += ["the outline is taken as a shore, where depth falls toward zero"] * site.shoreline
    about += [f"they were made with the help of the old chart {each.name}" for each in site.priors.values() if change]
    place = ""
    if site.frame:
        lat, lon = site.frame.to_latlon(site.area.polygon.centroid.coords[0])
        place = f" at {abs(lat):.5f}° {'NS'[int(lat < 0)]}, {abs(lon):.5f}° {'EW'[int(lon < 0)]}"
        about.append(f"their coordinates are {site.frame.crs.name} (EPSG:{site.frame.crs.to_epsg()})")
    parts = [
        html.heading(title, 1),
        html.paragraph(f"Survey report{place}", "aside"),
        *(html.paragraph(caution, "warning") for caution in cautions),
        html.figures([*facts, *record.facts]),
        *(part for series, chart in maps for part in chapter(site, series, chart)),
        *(change_chapter(change) if change else ()),
        *(vegetation_chapter(canopy) if canopy else ()),
        *record.chapters,
        html.heading("About these maps", 2),
        html.bullets(f"{line}." for line in about),
        html.paragraph(
            f"Made by Leadline {version('leadline')}. Between tracks the maps are estimates: not for navigation.",
            "aside",
        ),
    ]
    write_text(path, html.page(title, parts))
