"""The report's chapter on one quantity."""

import io
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from matplotlib.figure import Figure

from agent.arrays import Array
from agent.files.series import Series
from agent.results.crossings import find_crossings
from agent.results.delivery import Delivery
from agent.results.drift import Drift
from agent.results.gridded_map import GriddedMap
from agent.results.native import native_points
from agent.results.pictures import INK, map_picture
from agent.results.provenance import Provenance
from agent.results.report import html
from agent.results.report.check_lines import check_line_chapter, drift_chapter
from agent.results.report.uncertainty import uncertainty_chapter
from agent.results.report.validation import FOLDS, Validation, cross_validate
from agent.results.site import Site
from agent.results.units import Units
from agent.results.volume import by_level, volume_sd_m3

_MOST_LEVELS = 40


def chapter(
    site: Site, series: Series, chart: GriddedMap, delivery: Delivery, provenance: Provenance, drift: Drift | None
) -> Iterator[str]:
    units, is_depth = delivery.units, series.quantity == "depth"
    shown = replace(delivery.in_units(chart), title="")
    yield html.heading(shown.label, 2)
    if chart.is_blank or not series.kept.any():
        yield html.paragraph("No reading of this survey was good enough to map.", "warning")
        yield from _set_aside(series)
        return
    xy, kept = series.placed_in(chart.frame), series.kept
    validation = cross_validate(site, series.quantity, series.placed_in(site.frame)[kept], series.values[kept])
    crossings = find_crossings(series, xy)
    tops = shown.least_soundings[shown.marked[:1], 2]
    least = [("Shallowest reading", f"{shown.spot_label(top)} {shown.unit}") for top in tops]
    yield html.figures([*_ranges(series, chart, units), *least, ("Readings used", f"{kept.sum():,} of {len(kept):,}")])
    yield html.picture(map_picture(shown, track=False), f"{shown.label}, with contours.")
    if heights := delivery.bed_elevation(chart):
        heights = replace(delivery.in_units(heights), title="")
        yield html.picture(map_picture(heights, track=False), f"{heights.label}, with contours.")
    yield from _least_depths(shown)
    yield html.heading("Accuracy of the map", 3)
    yield from _accuracy(chart, validation, units)
    caption = "The map's standard deviation, and the track. Darker is less certain."
    yield html.picture(map_picture(replace(shown, remarks=()), uncertainty=True, marks=crossings.xy), caption)
    yield html.heading("Check lines: where tracks cross", 3)
    yield from check_line_chapter(crossings, chart.unit, units)
    if drift:
        yield html.heading("Drift with time", 3)
        yield from drift_chapter(drift, "the water level" if is_depth else "the readings", chart.unit, units)
    if is_depth:
        yield html.heading("Uncertainty of the soundings", 3)
        left_in = None if drift is None or drift.is_removed else drift
        yield from uncertainty_chapter(series, xy, crossings, left_in, provenance, units)
        yield html.heading("Volume", 3)
        yield from _volume(chart, shown.levels() * units.size("m"), xy[kept], site.shoreline, units)
    yield from _set_aside(series)


def _ranges(series: Series, chart: GriddedMap, units: Units) -> list[tuple[str, str]]:
    """The extremes are those of the water that was surveyed."""
    surveyed = chart.mean[np.isfinite(chart.mean) & ~chart.cells_in(chart.guessed)]
    surveyed, mean = surveyed if len(surveyed) else series.values[series.kept], float(np.nanmean(chart.mean))
    if series.quantity != "depth":
        figures = {"Lowest on the map": surveyed.min(), "Mean": mean, "Highest on the map": surveyed.max()}
        return [(name, units.figure(float(value), chart.unit, 4)) for name, value in figures.items()]
    depths = series.values[series.kept]
    figures = {"Mean depth": mean, "Deepest on the map": surveyed.max(), "Deepest reading": depths.max()}
    return [(name, units.fixed(value)) for name, value in figures.items()]


def _least_depths(shown: GriddedMap) -> Iterator[str]:
    if not len(spots := shown.least_soundings[shown.marked]):
        return
    yield html.heading("Least depths", 3)
    header, places = ["X", "Y"], [[f"{each:.1f}" for each in xy] for xy in native_points(shown, spots[:, :2])]
    if shown.frame:
        header += ["Latitude", "Longitude"]
        for row, place in zip(places, shown.frame.to_latlon(spots[:, :2]), strict=True):
            row += [f"{each:.6f}" for each in place]
    rows = [(f"{shown.spot_label(depth)} {shown.unit}", *row) for depth, row in zip(spots[:, 2], places, strict=True)]
    yield html.table(["Sounding", *header], rows, "numbers")
    yield html.paragraph(
        "The shallowest sounding of all, and those of the shoals that stand out most. The map averages soundings, so "
        "it can be deeper there. A shoal that no track crossed is not here.",
        "aside",
    )


def _accuracy(chart: GriddedMap, validation: Validation | None, units: Units) -> Iterator[str]:
    figures = [("Expected error, whole map", units.figure(chart.expected_error, chart.unit, 2))]
    surveyed = chart.sd[np.isfinite(chart.sd) & ~chart.cells_in(chart.guessed)]
    if len(surveyed) and not chart.guessed.is_empty:
        figures.append(("In the surveyed part", units.figure(float(np.sqrt(np.mean(surveyed**2))), chart.unit, 2)))
    if validation is None:
        yield html.figures(figures)
        yield html.paragraph("There are too few readings to cross-validate the map.")
        return
    yield html.figures(
        [
            *figures,
            ("Near the track: cross-validated error", units.figure(validation.rmse, chart.unit, 2)),
            ("Bias there", units.figure(validation.bias, chart.unit, 1)),
            ("Within its 95 % interval", f"{100 * validation.covered:.0f} %"),
        ]
    )
    yield html.paragraph(
        f"The map was made {FOLDS} more times, each without some of the readings, in blocks of "
        f"{units.figure(validation.block_m, 'm', 2)}, and compared with {validation.tested:,} readings that it had not "
        "seen. That tests only water near the track. Errors are root mean squares. The cross-validated one includes "
        "the sensor's noise; neither includes an error that all readings share, such as a wrong calibration.",
        "aside",
    )


def _volume(chart: GriddedMap, contours_m: Array, sampled_xy: Array, shoreline: bool, units: Units) -> Iterator[str]:
    levels = by_level(chart, np.r_[0, contours_m[contours_m > 0]][:: len(contours_m) // _MOST_LEVELS + 1])
    whole, margin_m3 = levels[0], 1.96 * volume_sd_m3(chart, sampled_xy)
    rise, rise_m = ("0.1 ft", 0.1 * units.size("m")) if units.in_feet else ("1 cm", 0.01)
    yield html.figures(
        [
            ("Volume", units.figure(whole.volume_m3, "m³", 4)),
            ("Uncertainty, 95 %", f"± {units.figure(margin_m3, 'm³', 2)}"),
            (f"Volume per {rise} of water level", units.figure(whole.area_m2 * rise_m, "m³", 2)),
        ]
    )
    if chart.warnings():
        yield html.paragraph(
            f"Only {chart.surveyed_share:.0%} of the area was surveyed. The rest is taken to be like it, and if it is "
            "not, the true volume lies outside this interval.",
            "warning",
        )
    edge = (
        "" if shoreline else " The outline is not taken as a shore, so this is the water within it, not a whole lake's."
    )
    yield html.paragraph(
        "The uncertainty is that of mapping between the tracks. An error in the draft or the water level adds to it "
        f"as shown, and 1 % in the speed of sound adds 1 % of the volume.{edge}",
        "aside",
    )
    names = [f"{what} ({units.name(unit)})" for what, unit in (("Area", "m²"), ("Volume", "m³"))]
    yield html.picture(_level_curves(chart, names, units), "The area and the volume left as the surface is lowered.")
    rows = [
        (f"{drop_m / units.size('m'):g}", units.fixed(area_m2, "m²").split()[0], units.fixed(m3, "m³").split()[0])
        for drop_m, area_m2, m3 in levels
    ]
    yield html.table([f"Level below the surface ({units.name('m')})", *names], rows, "numbers")


def _level_curves(chart: GriddedMap, names: list[str], units: Units) -> bytes:
    levels = np.array(by_level(chart, np.linspace(0, max(float(np.nanmax(chart.mean)), 0.01), 60)))
    drops, *amounts = (levels / [units.size(unit) for unit in ("m", "m²", "m³")]).T
    figure = Figure((8, 2.9), dpi=120, layout="compressed")
    panels = figure.subplots(1, 2, sharey=True)
    for axes, values, label in zip(panels, amounts, names, strict=True):
        axes.fill_betweenx(drops, values, color="#cfe3f1", edgecolor=INK)
        axes.set(xlabel=label, xlim=(0, None), ylim=(drops[-1], 0))
        axes.xaxis.set_major_formatter("{x:,.10g}")
        axes.locator_params(axis="x", nbins=4)
        axes.tick_params(labelsize=8)
    panels[0].set_ylabel(f"Below the surface ({units.name('m')})")
    figure.savefig(png := io.BytesIO(), format="png")
    return png.getvalue()


def _set_aside(series: Series) -> Iterator[str]:
    yield html.heading("Flagged readings", 3)
    if not (counts := series.set_aside()):
        yield html.paragraph("None was flagged.")
        return
    rows = [
        (why.capitalize(), f"{count:,}", f"{100 * count / len(series.values):.1f} %") for why, count in counts.items()
    ]
    yield html.table(["Why left out of the map", "Readings", "Share"], rows, "numbers")
