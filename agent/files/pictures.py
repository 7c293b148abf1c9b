"""Maps as pictures. Matplotlib loads with this module, so import it only to draw."""

import io
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely
from matplotlib import patheffects
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch
from matplotlib.path import Path as Curve

from agent.arrays import Array
from agent.files.chart import Chart, bled, round_up

INK, TRACK, FLAGGED, LAND = "#1b2733", "#d9480f", "#c2255c", "#f3f0e8"
_HALO = [patheffects.withStroke(linewidth=2, foreground="white")]
_MOST_MARKS = 5000


def new_figure(width_in: float, height_in: float) -> Figure:
    figure = Figure((width_in, height_in), dpi=120, layout="compressed")
    FigureCanvasAgg(figure)
    return figure


def png_of(figure: Figure) -> bytes:
    buffer = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # a name in a script that the font lacks
        figure.savefig(buffer, format="png")
    return buffer.getvalue()


def colours_of(chart: Chart) -> tuple[str, float, float]:
    """The colour map and its ends."""
    low, high = chart.main_range()
    pad = 1e-3 * max(abs(high), 1) if high - low < 1e-7 * max(abs(high), 1) else 0
    return "YlGnBu" if chart.quantity == "depth" else "viridis", float(low - pad), float(high + pad)


def map_picture(chart: Chart, *, uncertainty: bool = False, track: bool = True, marks: Array | None = None) -> bytes:
    """The map with contours, or its standard deviation. `marks` are points to ring."""
    west, south, east, north = chart.area.bounds
    pad = 0.04 * max(east - west, north - south)
    aspect = (north - south + 3 * pad) / (east - west + 2 * pad)
    figure = new_figure(float(np.clip(7 / aspect + 2.2, 6, 9)), float(np.clip(6.9 * aspect + 1.3, 3.2, 8.4)))
    axes = figure.add_subplot(facecolor=LAND, aspect="equal")
    rings = shapely.get_rings(chart.area.polygon)
    outline = Curve.make_compound_path(*(Curve(shapely.get_coordinates(ring), closed=True) for ring in rings))
    axes.add_artist(PathPatch(outline, facecolor="white", edgecolor="none", zorder=0))
    shore = axes.add_artist(PathPatch(outline, fill=False, edgecolor=INK, linewidth=0.8, zorder=3))
    if chart.is_blank:
        axes.text(0.5, 0.5, "No readings to map", transform=axes.transAxes, ha="center", size=14, path_effects=_HALO)
    else:
        _draw_field(figure, axes, chart, uncertainty, shore)
    if track:
        _draw_samples(figure, axes, chart, marks)
    axes.set(xlim=(west - pad, east + pad), ylim=(south - 2 * pad, north + pad))
    _draw_scale(axes, west, south - 1.4 * pad, east - west)
    plane = f", {chart.frame.crs.name}" if chart.frame else ""
    axes.set_xlabel(f"East (m){plane}", size=8)
    axes.set_ylabel("North (m)", size=8)
    axes.ticklabel_format(useOffset=False, style="plain")
    axes.locator_params(axis="x", nbins=int(np.clip(6 / aspect, 1, 6)))
    axes.locator_params(axis="y", nbins=int(np.clip(8 * aspect, 2, 6)))
    axes.tick_params(labelsize=7)
    axes.set_title(chart.title[:70], loc="left", size=11, parse_math=False)
    return png_of(figure)


def legend_picture(chart: Chart) -> bytes:
    figure = new_figure(0.9, 2.6)
    colours, low, high = colours_of(chart)
    _label_bar(figure.colorbar(ScalarMappable(Normalize(low, high), colours), cax=figure.add_subplot()), chart, False)
    return png_of(figure)


def _label_bar(bar: Any, chart: Chart, uncertainty: bool) -> None:
    unit = f" ({chart.unit})" if chart.unit else ""
    bar.set_label(f"Standard deviation{unit}" if uncertainty else chart.label, size=9, parse_math=False)
    bar.ax.tick_params(labelsize=8)
    bar.ax.ticklabel_format(useOffset=False)
    if chart.quantity == "depth" and not uncertainty:
        bar.ax.invert_yaxis()


def _draw_field(figure: Figure, axes: Any, chart: Chart, uncertainty: bool, shore: Any) -> None:
    west, south, east, north = chart.grid.bounds
    colours, low, high = ("Purples", 0, np.nanquantile(chart.sd, 0.995)) if uncertainty else colours_of(chart)
    stride = max(chart.grid.shape) // 1500 + 1
    values = bled((chart.sd if uncertainty else chart.mean)[::stride, ::stride]).astype(np.float32)
    extent = (west, east, south, north)
    image = axes.imshow(values, colours, vmin=low, vmax=high, origin="lower", extent=extent, interpolation="nearest")
    image.set_clip_path(shore)
    beyond = int(np.nanmin(values) < low - 0.01 * (high - low)) + 2 * int(
        np.nanmax(values) > high + 0.01 * (high - low)
    )
    bar = figure.colorbar(image, aspect=25, pad=0.02, extend=("neither", "min", "max", "both")[beyond])
    _label_bar(bar, chart, uncertainty)
    if uncertainty:
        return
    contours = chart.contours()
    for level, lines in contours:
        ink = "white" if np.dot(image.cmap(image.norm(level))[:3], (0.3, 0.6, 0.1)) < 0.35 else INK
        axes.add_collection(LineCollection(lines, colors=ink, linewidths=0.5, alpha=0.65), autolim=False)
    _label_contours(axes, contours, max(east - west, north - south))


def _label_contours(axes: Any, contours: Sequence[tuple[float, list[Array]]], span_m: float) -> None:
    taken = np.full((1, 2), np.inf)
    for level, lines in contours:
        for line in sorted(lines, key=len, reverse=True)[:3]:
            room = np.linalg.norm(line[:, None] - taken, axis=2).min(axis=1)
            room[: len(line) // 5] = room[len(line) - len(line) // 5 :] = 0
            if np.ptp(line, axis=0).max() > span_m / 25 and room.max() > span_m / 22:
                taken = np.vstack([taken, line[room.argmax()]])
                axes.text(*taken[-1], f"{level:g}", size=7, color=INK, ha="center", va="center", path_effects=_HALO)


def _draw_samples(figure: Figure, axes: Any, chart: Chart, marks: Array | None) -> None:
    if chart.tracks:
        # A dense track is drawn fainter, so that the map shows through.
        density = sum(np.linalg.norm(np.diff(line, axis=0), axis=1).sum() for line in chart.tracks) / chart.area.side_m
        alpha = float(np.clip(25 / max(density, 1), 0.15, 0.85))
        axes.add_collection(LineCollection(chart.tracks, colors=TRACK, linewidths=0.6, alpha=alpha), autolim=False)
        axes.plot([], [], color=TRACK, linewidth=1, label="Track")
    for points, style in (
        (chart.points, {"marker": ".", "markersize": 2.5, "color": TRACK, "label": "Samples"}),
        (chart.flagged, {"marker": "x", "markersize": 3, "color": FLAGGED, "label": "Set aside"}),
        (marks, {"marker": "o", "markersize": 5, "color": INK, "fillstyle": "none", "label": "Crossings"}),
    ):
        if points is not None and len(points):
            axes.plot(*points[:: len(points) // _MOST_MARKS + 1].T, linestyle="", markeredgewidth=0.6, **style)
    if axes.get_legend_handles_labels()[0]:
        figure.legend(loc="outside lower center", ncols=4, fontsize=8, frameon=False)


def _draw_scale(axes: Any, x: float, y: float, width_m: float) -> None:
    bar_m = round_up(width_m / 8, (1, 2, 5, 10))
    axes.plot([x, x + bar_m], [y, y], color=INK, linewidth=3, solid_capstyle="butt")
    words = f"{bar_m / 1000:g} km" if bar_m >= 1000 else f"{bar_m:g} m"
    axes.annotate(words, (x + bar_m, y), (4, 0), textcoords="offset points", va="center", size=8, color=INK)
