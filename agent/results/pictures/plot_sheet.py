"""A map to scale on one sheet of PDF, with its title block. Places on the paper are millimetres from bottom left."""

import math
import textwrap
from datetime import date
from importlib.metadata import version
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.patches import PathPatch, Polygon, Rectangle
from matplotlib.path import Path as Outline
from matplotlib.patheffects import withStroke

from agent.files.atomic import replacing
from agent.files.crs import crs_code
from agent.results.delivery import Delivery
from agent.results.gridded_map import GriddedMap, bled, round_up
from agent.results.native import axes_of
from agent.results.pictures.canvas import FADED, INK, LEAST, SHALLOWS, TRACK
from agent.results.pictures.colours import Scale, round_numbers
from agent.results.pictures.labels import contour_labels
from agent.results.pictures.lettering import lettering
from agent.results.provenance import Provenance
from agent.results.units import number

_PAPERS = {False: ("A3", 420.0, 297.0), True: ("11 × 17 in", 431.8, 279.4)}  # by whether it is in feet
_BORDER, _TICKS, _BLOCK = 10.0, 13.0, 88.0
_LETTERS_A_LINE = 44
_HALO = [withStroke(linewidth=2, foreground="white")]
_CAN_SHAPE = matplotlib.__version_info__[:2] >= (3, 11)


def plot_scale(least: float, in_feet: bool) -> float:
    """The denominator of the first usual scale that is small enough. In feet, an inch is a round length.

    >>> plot_scale(430, False), plot_scale(430, True)
    (500.0, 480.0)
    """
    if in_feet:
        return 12 * round_up(least / 12, (1, 1.5, 2, 3, 4, 5, 6, 8, 10))
    return round_up(least, (1, 1.25, 1.5, 2, 2.5, 3, 4, 5, 7.5, 10))


class _Paper:
    def __init__(self, in_feet: bool) -> None:
        self.name, self.width, self.height = _PAPERS[in_feet]
        self.figure = Figure((self.width / 25.4, self.height / 25.4))
        self.page = self.panel(0, 0, self.width, self.height)
        self.page.set(xlim=(0, self.width), ylim=(0, self.height), zorder=1)
        self.page.set_axis_off()
        self.is_truetype = True

    def panel(self, left: float, bottom: float, width: float, height: float) -> Axes:
        return self.figure.add_axes((left / self.width, bottom / self.height, width / self.width, height / self.height))

    def text(self, x: float, y: float, words: str, size: float = 8, **style: Any) -> None:
        words, font = lettering(words, can_shape=_CAN_SHAPE)
        self.is_truetype &= font.suffix == ".ttf"
        style = {"color": INK, "va": "top"} | style
        self.page.text(x, y, words, fontproperties=FontProperties(fname=font, size=size), parse_math=False, **style)

    def box(self, left: float, bottom: float, width: float, height: float, colour: str = "none", **style: Any) -> None:
        self.page.add_patch(Rectangle((left, bottom), width, height, facecolor=colour, ec=INK, lw=0.6, **style))


def write_plot_sheet(path: Path, chart: GriddedMap, delivery: Delivery, provenance: Provenance) -> None:
    """`chart` is in the units that are handed over."""
    paper = _Paper(chart.units.in_feet)
    corner, block_left = _BORDER + _TICKS, paper.width - _BORDER - _BLOCK
    size_mm = np.array([block_left - corner - 5, paper.height - _BORDER - corner - 5])
    low, high = np.reshape(chart.area.bounds, (2, 2))
    denominator = plot_scale(float((1040 * (high - low) / size_mm).max()), chart.units.in_feet)
    axes = paper.panel(corner, corner, *size_mm)
    west_east, south_north = ((low + high)[:, None] + size_mm[:, None] * denominator / 1000 * (-1, 1)) / 2
    scale = Scale.of(chart)
    field = _draw_map(axes, chart, scale, denominator / 1000)
    axes.set(xlim=west_east, ylim=south_north, aspect="auto")
    _draw_ticks(axes, chart)
    paper.box(_BORDER, _BORDER, paper.width - 2 * _BORDER, paper.height - 2 * _BORDER)
    paper.box(block_left, _BORDER, _BLOCK, paper.height - 2 * _BORDER)
    left, top = block_left + 4, paper.height - _BORDER
    _draw_north(paper, chart, left + 68, top - 20)
    extend = ("neither", "min", "max", "both")[scale.beyond[0] + 2 * scale.beyond[1]]
    bar = paper.figure.colorbar(field, paper.panel(left + 2, top - 58, 6, 46), extend=extend)
    bar.ax.tick_params(labelsize=7)
    if chart.quantity == "depth":
        bar.ax.invert_yaxis()
    paper.text(left, top - 4, textwrap.shorten(chart.label, _LETTERS_A_LINE), 9)
    _draw_key(paper, chart, left + 25, top - 36)
    _draw_scale_bar(paper, chart, denominator, left + 2, top - 72)
    _draw_title_block(paper, chart.title or chart.label, _entries(paper, chart, delivery, provenance, denominator))
    # Only a TrueType font can go in whole, which lets the text be searched. Others go in as drawn letters.
    with matplotlib.rc_context({"pdf.fonttype": 42 if paper.is_truetype else 3}), replacing(path) as draft:
        paper.figure.savefig(draft, format="pdf", dpi=200, metadata={"Title": chart.title, "Creator": "Leadline"})


def _patch(water: Any, **style: Any) -> PathPatch:
    rings = shapely.get_rings(shapely.get_parts(shapely.orient_polygons(water)))
    outlines = (Outline(shapely.get_coordinates(ring), closed=True) for ring in rings)
    return PathPatch(Outline.make_compound_path(*outlines), **style)


def _draw_map(axes: Axes, chart: GriddedMap, scale: Scale, metres_a_mm: float) -> Any:
    west, south, east, north = chart.grid.bounds
    colours = LinearSegmentedColormap.from_list("", scale.ramp)
    field = axes.imshow(
        bled(chart.mean), colours, vmin=scale.low, vmax=scale.high, origin="lower", extent=(west, east, south, north)
    )
    field.set_interpolation("bilinear")
    field.set_clip_path(axes.add_patch(_patch(chart.area.polygon, fc="none", ec=INK, lw=1, zorder=4)))
    if not chart.unvisited.is_empty:
        axes.add_patch(_patch(chart.unvisited, fc=(1, 1, 1, FADED), ec="#777777", lw=0, hatch="///"))
    if not chart.shallows.is_empty:
        axes.add_patch(_patch(chart.shallows, fc=SHALLOWS, lw=0))
    axes.add_collection(LineCollection(chart.tracks, colors=TRACK, linewidths=0.35, alpha=0.8))
    axes.plot(*chart.points[:: len(chart.points) // 5000 + 1].T, ".", color=TRACK, markersize=1.5)
    contours, least = chart.contours(), chart.least_soundings[chart.marked]
    for level, lines in contours:
        axes.add_collection(LineCollection(lines, colors="white" if scale.is_dark(level) else INK, linewidths=0.4))
    style: dict[str, Any] = {"ha": "center", "va": "center", "path_effects": _HALO, "zorder": 5}
    axes.plot(*least[:, :2].T, "^", color=LEAST, markersize=5, zorder=5)
    spots = least[:, :2] + (0, 3 * metres_a_mm)
    for (x, y), value in zip(spots, least[:, 2], strict=True):
        axes.text(x, y, chart.spot_label(value), size=9, color=LEAST, **style)
    for level, (x, y) in contour_labels(contours, spots, 11 * metres_a_mm):
        axes.text(x, y, f"{level:.8g}", size=6.5, color=INK, **style)
    return field


def _draw_ticks(axes: Axes, chart: GriddedMap) -> None:
    limits = axes.get_xlim(), axes.get_ylim()
    for axis, (name, by_metre), (low, high) in zip((axes.xaxis, axes.yaxis), axes_of(chart.frame), limits, strict=True):
        ticks = round_numbers(low * by_metre, high * by_metre, 8)
        axis.set_ticks([tick / by_metre for tick in ticks], [f"{tick:.10g}" for tick in ticks], size=7)
        axis.set_label_text(name, size=7)
    for label in axes.get_yticklabels():
        label.set(rotation=90, va="center")
    axes.grid(color=INK, alpha=0.2, linewidth=0.3)


def _draw_north(paper: _Paper, chart: GriddedMap, x: float, y: float) -> None:
    """True north, which is not quite the grid's."""
    up = np.array([0.0, 1])
    if chart.frame:
        lat, lon = chart.frame.to_latlon(chart.area.polygon.centroid.coords[0])
        up = chart.frame.to_xy(lat + 1e-5, lon) - chart.frame.to_xy(lat - 1e-5, lon)
        up /= np.linalg.norm(up)
    turn = np.array([[up[1], -up[0]], up])
    paper.page.add_patch(Polygon((x, y) + np.array([[0, 7], [3, -6], [0, -3], [-3, -6]]) @ turn, color=INK, lw=0))
    paper.text(x + 10 * up[0], y + 10 * up[1], "N" if chart.frame else "y", 10, ha="center", va="center")
    paper.text(x, y - 8, "true north" if chart.frame else "local grid", 6, ha="center")


def _draw_key(paper: _Paper, chart: GriddedMap, x: float, y: float) -> None:
    kinds: list[tuple[str, bool, dict[str, Any]]] = [
        ("Track", bool(chart.tracks), {"marker": "_", "color": TRACK, "markersize": 14}),
        ("Samples", bool(len(chart.points)), {"marker": ".", "color": TRACK}),
        ("Least depth sounded", bool(len(chart.marked)), {"marker": "^", "color": LEAST}),
        ("Not surveyed: a guess", not chart.unvisited.is_empty, {"hatch": "////"}),
        ("Shallows, not entered", not chart.shallows.is_empty, {"colour": SHALLOWS}),
    ]
    for count, (name, _, style) in enumerate(kind for kind in kinds if kind[1]):
        if "marker" in style:
            paper.page.plot(x + 3, y - 5 * count, **style)
        else:
            paper.box(x, y - 5 * count - 1.7, 6, 3.4, **style)
        paper.text(x + 8, y - 5 * count, name, 7.5, va="center")


def _draw_scale_bar(paper: _Paper, chart: GriddedMap, denominator: float, x: float, y: float) -> None:
    unit_mm = 1000 * chart.units.size("m") / denominator
    step = round_up(7 / unit_mm, (1, 2, 5, 10))
    for count in range(5):
        if count < 4:
            paper.box(x + count * step * unit_mm, y, step * unit_mm, 2, "white" if count % 2 else INK)
        paper.text(x + count * step * unit_mm, y + 2.7, f"{count * step:,.6g}", 6.5, ha="center", va="bottom")
    paper.text(x + 4 * step * unit_mm + 1.5, y + 1, chart.units.name("m"), 7, va="center")


def _entries(
    paper: _Paper, chart: GriddedMap, delivery: Delivery, provenance: Provenance, denominator: float
) -> dict[str, str]:
    inch = f" (1 in = {denominator / 12:,.6g} ft)" * chart.units.in_feet
    steps = np.unique(np.diff(chart.levels()).round(9))
    interval = f"{steps[0]:.6g} {chart.unit}" + ", wider at the extremes" * (len(steps) > 1) if len(steps) else ""
    system = f"{chart.frame.crs.name} ({crs_code(chart.frame.crs)})" if chart.frame else "Local metres"
    is_of_bed = bool(chart.datum) or chart.quantity == "depth"
    area = chart.units.fixed(chart.area.area_m2, "m²")
    return {
        "Client": delivery.client,
        "Surveyor": delivery.surveyor,
        "Date of survey": provenance.dates or "Not recorded",
        "Scale": f"1:{denominator:,.7g}{inch} on {paper.name}, printed at actual size",
        "Coordinate system": system,
        "Vertical datum": delivery.vertical_reference(provenance.is_levelled) if is_of_bed else "",
        "Contour interval": interval,
        "Coverage": f"{chart.surveyed_share:.0%} of {area} surveyed",
        "Expected error of the whole map": f"{number(chart.expected_error, chart.unit, 2)} (root mean square)",
        "Remarks": " ".join(chart.remarks),
        "Drawn": f"{date.today().isoformat()}, by Leadline {version('leadline')}",
    }


def _wrapped(words: str, letters: int, lines: int) -> list[str]:
    """East Asian letters are twice as wide, and their Latin spelling longer still."""
    width = sum(1 if ord(letter) < 0x1100 else 2.5 for letter in words) / max(len(words), 1)
    return textwrap.wrap(words, math.floor(letters / max(width, 1)), max_lines=lines, placeholder=" …")


def _draw_title_block(paper: _Paper, title: str, entries: dict[str, str]) -> None:
    """From the bottom up."""
    left, y = paper.width - _BORDER - _BLOCK, _BORDER + 12
    paper.box(left, _BORDER, _BLOCK, 12)
    paper.text(left + _BLOCK / 2, _BORDER + 6, "NOT FOR NAVIGATION", 14, color=LEAST, ha="center", va="center")
    for name, words in reversed(entries.items()):
        if lines := _wrapped(words, _LETTERS_A_LINE + 4, 3):
            paper.box(left, y, _BLOCK, height := 5.4 + 3.6 * len(lines))
            y += height
            paper.text(left + 3, y - 1.2, name, 6, color="#52616f")
            for count, line in enumerate(lines):
                paper.text(left + 3, y - 6.9 - 3.6 * count, line, va="baseline")
    lines = _wrapped(title, 26, 3)
    for count, line in enumerate(reversed(lines)):
        paper.text(left + 3, y + 3.5 + 6 * count, line, 13, va="baseline")
    paper.box(left, y, _BLOCK, 4 + 6 * len(lines))
