"""A map on its sheet: colours, contours and track, in a frame with coordinates, a scale and a key."""

import textwrap

import numpy as np
import shapely
from PIL import Image

from agent.arrays import Array
from agent.results.gridded_map import GriddedMap, bled, round_up
from agent.results.native import axes_of
from agent.results.pictures.canvas import FADED, INK, LEAST, SHALLOWS, TRACK, Canvas, hatching, png_of, text_width
from agent.results.pictures.colours import Scale, round_numbers
from agent.results.pictures.labels import contour_labels

_FLAGGED, _LAND = "#c2255c", "#f3f0e8"
_MOST_MARKS = 5000
_LARGEST, _SMALLEST = (900, 800), (440, 220)  # pixels of the frame
_LEFT, _TOP, _BOTTOM, _LINE = 56, 34, 76, 19


class _Sheet(Canvas):
    """A canvas that knows where a place in metres falls on it."""

    def __init__(self, chart: GriddedMap, scale: Scale | None) -> None:
        west, south, east, north = chart.area.bounds
        pad_m = 0.04 * max(east - west, north - south)
        span_m = np.array([east - west + 2 * pad_m, north - south + 3 * pad_m])
        self.pixel_m = float((span_m / _LARGEST).max())
        width, height = np.maximum(span_m / self.pixel_m, _SMALLEST).round().astype(int).tolist()
        self.right, self.bottom = _LEFT + width, _TOP + height
        self.centre = np.array([_LEFT + width / 2, _TOP + height / 2])
        self._centre_m = np.array([west + east, south + north - pad_m]) / 2
        bar = scale.bar(height + 16) if scale else Image.new("RGB", (16, 1), "white")
        self.remarks = textwrap.wrap(" ".join(chart.captions()), width // 7)
        super().__init__(self.right + 16 + bar.width, self.bottom + _BOTTOM + _LINE * len(self.remarks))
        self.image.paste(_LAND, (_LEFT, _TOP, self.right, self.bottom))
        self.image.paste(bar, (self.right + 16, _TOP - 8))
        self.hatching: str | Image.Image = "white" if chart.unvisited.is_empty else hatching(self.image.size)

    def pixels(self, xy: Array) -> Array:
        return np.asarray(self.centre + (xy - self._centre_m) / (self.pixel_m, -self.pixel_m))

    def metres(self, *pixels: tuple[float, float]) -> Array:
        return np.asarray(self._centre_m + (np.array(pixels) - self.centre) * (self.pixel_m, -self.pixel_m))

    def framed(self, pixels: Array) -> Array:
        return np.asarray(pixels[((pixels > (_LEFT, _TOP)) & (pixels < (self.right, self.bottom))).all(axis=1)])


def map_picture(
    chart: GriddedMap,
    *,
    uncertainty: bool = False,
    track: bool = True,
    marks: Array | None = None,
    contoured: bool = True,
) -> bytes:
    """The map with contours, or its standard deviation, as PNG. `marks` are points to ring."""
    scale = None if chart.is_blank else Scale.of(chart, uncertainty)
    sheet = _Sheet(chart, scale)
    rings = [sheet.pixels(shapely.get_coordinates(ring)) for ring in shapely.get_rings(chart.area.polygon)]
    with sheet.painting(_field(sheet, chart, scale, uncertainty) if scale else "white") as pen:
        pen.polygon(rings)
    fading = FADED / 3 if uncertainty else FADED  # doubt must show where it is greatest
    for water, paint, opacity in ((chart.unvisited, sheet.hatching, fading), (chart.shallows, SHALLOWS, 1.0)):
        with sheet.painting(paint, opacity) as pen:
            # The largest first: a piece may lie in the hole of another.
            for piece in sorted(shapely.get_parts(water), key=lambda each: -each.envelope.area):
                pen.polygon(sheet.pixels(shapely.get_coordinates(ring)) for ring in shapely.get_rings(piece))
    traced = chart.contours() if contoured and not uncertainty else []
    contours = [(level, [*map(sheet.pixels, lines)]) for level, lines in traced]
    for dark in (False, True):
        with sheet.painting("white" if dark else INK, 0.6) as pen:
            pen.lines(line for level, lines in contours if scale and scale.is_dark(level) == dark for line in lines)
    least = chart.least_soundings[chart.marked if contoured and not uncertainty else []]
    _draw_samples(sheet, chart, marks, least[:, :2], track)
    with sheet.painting(INK) as pen:
        pen.lines(rings, 1.5)
    for level, (x, y) in contour_labels(contours, _label_least_depths(sheet, chart, least), 38):
        sheet.text(x, y, f"{level:.8g}", 12, halo=2)
    if scale is None:
        sheet.text(sheet.centre[0], sheet.centre[1], "No readings to map", 22, halo=3)
    _draw_frame(sheet, chart)
    return png_of(sheet.image)


def _field(sheet: _Sheet, chart: GriddedMap, scale: Scale, uncertainty: bool) -> Image.Image:
    grid, stride = chart.grid, max(chart.grid.shape) // 1500 + 1
    cells = scale.image(bled((chart.sd if uncertainty else chart.mean)[::stride, ::stride]))
    corners = (sheet.metres((0, 0), sheet.image.size) - (grid.west, grid.south)) / (grid.cell_m * stride)
    return cells.transform(sheet.image.size, Image.Transform.EXTENT, corners.ravel().tolist(), fillcolor=255)


def _label_least_depths(sheet: _Sheet, chart: GriddedMap, least: Array) -> Array:
    """Returns the places of the labels."""
    places: Array = sheet.pixels(least[:, :2]) + np.array([0, -17])
    for (x, y), value in zip(places, least[:, 2], strict=True):
        sheet.text(x, y, chart.spot_label(value), 15, halo=2)
    return places


def _draw_samples(sheet: _Sheet, chart: GriddedMap, marks: Array | None, least: Array, track: bool) -> None:
    kinds: list[tuple[str, str | Image.Image, str, Array | list[Array]]] = [
        ("Track", TRACK, "line", chart.tracks),
        ("Samples", TRACK, "dot", chart.points),
        ("Set aside", _FLAGGED, "cross", chart.flagged),
        ("Crossings", INK, "ring", [] if marks is None else marks),
        ("Shallows", SHALLOWS, "patch", shapely.get_coordinates(chart.shallows)),
        ("Not surveyed", sheet.hatching, "patch", shapely.get_coordinates(chart.unvisited)),
        ("Least depth", LEAST, "triangle", least),
    ]
    shown = [kind for kind in kinds if len(kind[-1]) and (track or kind[2] in ("patch", "triangle"))]
    for index, (name, colour, shape, places) in enumerate(shown):
        key = np.array([[sheet.centre[0] + 120 * (index - len(shown) / 2) + 20, sheet.bottom + 60]])
        sheet.text(key[0, 0] + 14, key[0, 1], name, anchor="lm")
        if shape == "line":
            _draw_tracks(sheet, chart)
        with sheet.painting(colour) as pen:
            if shape in ("line", "patch"):
                pen.lines([key + np.array([[-14, 0], [8, 0]])], 2 if shape == "line" else 12)
            else:
                points = sheet.framed(sheet.pixels(np.asarray(places)))
                pen.marks(np.vstack([key, points[:: len(points) // _MOST_MARKS + 1]]), shape)


def _draw_tracks(sheet: _Sheet, chart: GriddedMap) -> None:
    # A dense track is drawn fainter, so that the map shows through.
    density = sum(np.linalg.norm(np.diff(line, axis=0), axis=1).sum() for line in chart.tracks) / chart.area.side_m
    with sheet.painting(TRACK, float(np.clip(25 / max(density, 1), 0.2, 0.9))) as pen:
        for line in chart.tracks:
            if np.isfinite(line).all():
                inside = shapely.clip_by_rect(
                    shapely.linestrings(sheet.pixels(line)), _LEFT, _TOP, sheet.right, sheet.bottom
                )
                pen.lines(map(shapely.get_coordinates, shapely.get_parts(inside)))


def _draw_frame(sheet: _Sheet, chart: GriddedMap) -> None:
    right, bottom = sheet.right, sheet.bottom
    (west, south), (east, north) = sheet.metres((_LEFT, bottom), (right, _TOP))
    (across, by_east), (up, by_north) = axes_of(chart.frame)
    bar = round_up((east - west) / 9 / chart.units.size("m"), (1, 2, 5, 10))
    bar_end = _LEFT + 20 + bar * chart.units.size("m") / sheet.pixel_m
    with sheet.painting(INK) as pen:
        pen.lines([np.array([(_LEFT, _TOP), (right, _TOP), (right, bottom), (_LEFT, bottom), (_LEFT, _TOP)])])
        pen.lines([np.array([(_LEFT + 20, bottom - 18), (bar_end, bottom - 18)])], 5)
        for tick in round_numbers(west * by_east, east * by_east, (right - _LEFT) / 85):
            x = round(_LEFT + (tick / by_east - west) / sheet.pixel_m)
            pen.lines([np.array([(x, bottom), (x, bottom + 5)])])
            sheet.text(x, bottom + 15, f"{tick:.10g}", 12)
        for tick in round_numbers(south * by_north, north * by_north, (bottom - _TOP) / 75):
            y = round(bottom - (tick / by_north - south) / sheet.pixel_m)
            pen.lines([np.array([(_LEFT - 5, y), (_LEFT, y)])])
            sheet.upright_text(_LEFT - 16, y, f"{tick:.10g}", 12)
    sheet.text(bar_end + 7, bottom - 18, f"{bar:,.6g} {chart.units.name('m')}", anchor="lm")
    sheet.text(sheet.centre[0], bottom + 36, across + (f", {chart.frame.crs.name}" if chart.frame else ""))
    sheet.upright_text(_LEFT - 38, sheet.centre[1], up)
    for count, line in enumerate(sheet.remarks):
        sheet.text(_LEFT, bottom + _BOTTOM + _LINE * count + 6, line, anchor="lm")
    title = chart.title[:120]
    while text_width(title, 18) > right - _LEFT:
        title = title[:-2] + "…"
    sheet.text(_LEFT, _TOP - 10, title, 18, "ls")
