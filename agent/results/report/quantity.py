"""The report's chapter on one quantity."""

import io
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from matplotlib.figure import Figure

from agent.arrays import Array
from agent.files.series import Series
from agent.results.gridded_map import GriddedMap
from agent.results.pictures import INK, map_picture
from agent.results.report import html
from agent.results.report.crossings import Crossings, find_crossings
from agent.results.report.html import number
from agent.results.report.validation import FOLDS, Validation, cross_validate
from agent.results.site import Site
from agent.results.volume import by_level, volume_sd_m3

_WORTH_MENDING_S = 0.1


def chapter(site: Site, series: Series, chart: GriddedMap) -> Iterator[str]:
    yield html.heading(chart.label, 2)
    if chart.is_blank or not series.kept.any():
        yield html.paragraph("No reading of this survey was good enough to map.", "warning")
        yield from _set_aside(series)
        return
    chart, unit = replace(chart, title=""), chart.unit
    xy, kept = series.placed_in(site.frame), series.kept
    validation = cross_validate(site, series.quantity, xy[kept], series.values[kept])
    crossings = find_crossings(series, xy)
    yield html.figures(
        [
            ("Lowest on the map", number(float(np.nanmin(chart.mean)), unit, 4)),
            ("Mean", number(float(np.nanmean(chart.mean)), unit, 4)),
            ("Highest on the map", number(float(np.nanmax(chart.mean)), unit, 4)),
            ("Readings used", f"{kept.sum():,} of {len(kept):,}"),
        ]
        if series.quantity != "depth"
        else [
            ("Mean depth", f"{np.nanmean(chart.mean):.2f} m"),
            ("Deepest on the map", f"{np.nanmax(chart.mean):.2f} m"),
            ("Deepest reading", f"{series.values[kept].max():.2f} m"),
            ("Readings used", f"{kept.sum():,} of {len(kept):,}"),
        ]
    )
    yield html.picture(map_picture(chart, track=False), f"{chart.label}, with contours.")
    yield html.heading("Accuracy", 3)
    yield from _accuracy(chart, validation)
    caption = "The map's standard deviation, and the track. Darker is less certain."
    yield html.picture(map_picture(chart, uncertainty=True, marks=crossings.xy), caption)
    yield html.heading("Where tracks cross", 3)
    yield from _crossings(chart, crossings)
    if series.quantity == "depth":
        yield html.heading("Volume", 3)
        yield from _volume(chart, xy[kept], site.shoreline)
    yield from _set_aside(series)


def _accuracy(chart: GriddedMap, validation: Validation | None) -> Iterator[str]:
    expected = ("Error the map expects", number(float(np.sqrt(np.nanmean(chart.sd**2))), chart.unit, 2))
    if validation is None:
        yield html.figures([expected])
        yield html.paragraph("There are too few readings to cross-validate the map.")
        return
    yield html.figures(
        [
            ("Cross-validated error", number(validation.rmse, chart.unit, 2)),
            ("Bias", number(validation.bias, chart.unit, 1)),
            expected,
            ("Within its 95 % interval", f"{100 * validation.covered:.0f} %"),
        ]
    )
    yield html.paragraph(
        f"The map was made {FOLDS} more times, each without some of the readings, in blocks of "
        f"{number(validation.block_m, 'm', 2)}, and compared with {validation.tested:,} readings that it had not seen. "
        "Errors are root mean squares. The cross-validated one includes the sensor's noise, but no error that all "
        "readings share, such as a wrong calibration.",
        "aside",
    )


def _crossings(chart: GriddedMap, crossings: Crossings) -> Iterator[str]:
    differences, unit = crossings.differences, chart.unit
    if not len(differences):
        yield html.paragraph(
            "No tracks cross, so no two readings of one place can be compared. "
            "The planner's option check_lines adds lines that do."
        )
        return
    yield html.figures(
        [
            ("Crossings", f"{len(differences):,}"),
            ("Root mean square difference", number(float(np.sqrt(np.mean(differences**2))), unit, 2)),
            ("Later pass minus earlier, mean", number(float(differences.mean()), unit, 1)),
            ("Largest difference", number(float(np.abs(differences).max()), unit, 2)),
        ]
    )
    if not crossings.lags:
        yield html.paragraph(
            "The crossings are too few, or on ground too flat, to estimate the sensor's latency.", "aside"
        )
    for source, lag in crossings.lags.items():
        words = (
            f"Estimated latency{f' of {source}' if source else ''}: {lag.seconds + 0:.2f} s beyond what is corrected "
            f"already (95 % interval {lag.low_s:.2f} to {lag.high_s:.2f} s)."
        ).replace("-0.00", "0.00")
        if lag.low_s * lag.high_s > 0 and abs(lag.seconds) > _WORTH_MENDING_S:
            yield html.paragraph(
                f"{words} With that correction, passes would differ by {number(lag.rms_after, unit, 2)}. "
                "Add this latency to the sensor's latency_s, and run leadline correct.",
                "warning",
            )
        else:
            yield html.paragraph(f"{words} No correction is needed.")


def _volume(chart: GriddedMap, sampled_xy: Array, shoreline: bool) -> Iterator[str]:
    levels = by_level(chart, np.r_[0, chart.levels()[chart.levels() > 0]])
    whole, margin_m3 = levels[0], 1.96 * volume_sd_m3(chart, sampled_xy)
    yield html.figures(
        [
            ("Volume", number(whole.volume_m3, "m³", 4)),
            ("Uncertainty, 95 %", f"± {number(margin_m3, 'm³', 2)}"),
            ("Volume per 1 cm of water level", number(whole.area_m2 / 100, "m³", 2)),
        ]
    )
    edge = (
        "" if shoreline else " The outline is not taken as a shore, so this is the water within it, not a whole lake's."
    )
    yield html.paragraph(
        "The uncertainty is that of mapping between the tracks. An error in the draft or the water level adds to it "
        f"as shown, and 1 % in the speed of sound adds 1 % of the volume.{edge}",
        "aside",
    )
    yield html.picture(_level_curves(chart), "The area and the volume that remain as the surface is lowered.")
    rows = [(f"{level.drop_m:g}", f"{level.area_m2:,.0f}", f"{level.volume_m3:,.0f}") for level in levels]
    yield html.table(["Level below the surface (m)", "Area (m²)", "Volume (m³)"], rows, "numbers")


def _level_curves(chart: GriddedMap) -> bytes:
    drops, areas, volumes = np.array(by_level(chart, np.linspace(0, max(float(np.nanmax(chart.mean)), 0.01), 60))).T
    figure = Figure((8, 2.9), dpi=120, layout="compressed")
    panels = figure.subplots(1, 2, sharey=True)
    for axes, values, label in zip(panels, (areas, volumes), ("Area (m²)", "Volume (m³)"), strict=True):
        axes.fill_betweenx(drops, values, color="#cfe3f1", edgecolor=INK)
        axes.set(xlabel=label, xlim=(0, None), ylim=(drops[-1], 0))
        axes.xaxis.set_major_formatter("{x:,.0f}")
        axes.locator_params(axis="x", nbins=4)
        axes.tick_params(labelsize=8)
    panels[0].set_ylabel("Below the surface (m)")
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
