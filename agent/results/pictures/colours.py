"""From a map's values to colours, and the bar that explains them."""

import math
from dataclasses import dataclass

import numpy as np
from PIL import Image, ImageColor

from agent.arrays import Array
from agent.results.gridded_map import BED_ELEVATION, GriddedMap, round_up
from agent.results.pictures.canvas import INK, Canvas, text_width

# Each changes steadily in lightness, so that it reads in grey too.
_DEPTH = ("#fdfdd8", "#d9efb4", "#8fd2bc", "#43b3c4", "#2385bb", "#24469e", "#0b1f5b")
_OTHER = ("#450a5c", "#423f85", "#31688e", "#21918c", "#3ab878", "#94d642", "#fbe629")
_UNCERTAINTY = ("#fcfbfd", "#d8d8ea", "#9e9ac8", "#6a51a3", "#3f0a7d")
_CHANGE = ("#7f4a0c", "#c48a3a", "#ecd7a8", "#f7f7f5", "#b5d9ec", "#4a98c9", "#0b4a87")
_RAMPS = {"depth": _DEPTH, BED_ELEVATION: _DEPTH[::-1]}
_NO_VALUE = 255
_BAR_PIXELS = 24


def round_numbers(low: float, high: float, most: float) -> list[float]:
    """
    >>> round_numbers(0.05, 0.42, 5)
    [0.1, 0.2, 0.3, 0.4]
    """
    low, high = sorted([low, high])
    step = round_up((high - low) / max(most, 1), (1, 2, 5, 10))
    return [float(f"{count * step:.12g}") for count in range(math.ceil(low / step), math.floor(high / step) + 1)]


@dataclass(frozen=True)
class Scale:
    label: str
    ramp: tuple[str, ...]
    low: float
    high: float
    beyond: tuple[bool, bool]
    """Whether the map has values below `low`, and above `high`."""

    @classmethod
    def of(cls, chart: GriddedMap, uncertainty: bool = False) -> "Scale":
        values = chart.sd if uncertainty else chart.mean
        low, high = (0.0, float(np.nanquantile(values, 0.995))) if uncertainty else chart.main_range()
        if is_change := chart.quantity.endswith("_change") and not uncertainty:
            high = float(np.nanquantile(np.abs(values), 0.999))
            low = -high
        if high - low < 1e-7 * (size := max(abs(high), 1)):
            low, high = low - 1e-3 * size * (not uncertainty), high + 1e-3 * size
        slack = 0.01 * (high - low)
        beyond = bool(np.nanmin(values) < low - slack), bool(np.nanmax(values) > high + slack)
        if uncertainty:
            return cls("Standard deviation" + f" ({chart.unit})" * bool(chart.unit), _UNCERTAINTY, low, high, beyond)
        return cls(chart.label, _CHANGE if is_change else _RAMPS.get(chart.quantity, _OTHER), low, high, beyond)

    def image(self, values: Array) -> Image.Image:
        """A pixel for each value, clear for NaN."""
        shades = np.clip((values - self.low) / (self.high - self.low), 0, 1) * (_NO_VALUE - 1)
        image = Image.fromarray(np.nan_to_num(shades.round(), nan=_NO_VALUE).astype(np.uint8))
        palette = self._colours(np.linspace(self.low, self.high, _NO_VALUE))
        image.putpalette(palette.round().astype(np.uint8).tobytes() + b"\xff\xff\xff")
        image.info["transparency"] = _NO_VALUE
        return image

    def is_dark(self, value: float) -> bool:
        return bool(self._colours(np.array([value]))[0] @ (0.3, 0.6, 0.1) < 90)

    def _colours(self, values: Array) -> Array:
        stops = np.array([ImageColor.getrgb(colour) for colour in self.ramp])
        places = np.linspace(self.low, self.high, len(stops))
        return np.column_stack([np.interp(values, places, channel) for channel in stops.T])

    def bar(self, height: int) -> Image.Image:
        """Depth grows downward, and all else upward. A pointed end stands for the values beyond it too."""
        ticks = round_numbers(self.low, self.high, min(height / 45, 10))
        canvas = Canvas(_BAR_PIXELS + max(text_width(f"{tick:.8g}", 13) for tick in ticks) + 42, height)
        order = 1 if self.ramp is _DEPTH else -1
        (first, last), (top_tip, bottom_tip) = (self.low, self.high)[::order], np.multiply(self.beyond[::order], 16)
        left, right, top, bottom = 1, _BAR_PIXELS, 8 + top_tip, height - 8 - bottom_tip
        middle = (left + right) / 2
        corners = [(left, top), (middle, top - top_tip), (right, top), (right, bottom), (middle, bottom + bottom_tip)]
        outline = np.array([*corners, (left, bottom), (left, top)])
        values = np.interp(np.arange(height), (top, bottom), (first, last))
        with canvas.painting(self.image(values[:, None]).resize(canvas.image.size)) as pen:
            pen.polygon([outline])
        with canvas.painting(INK) as pen:
            pen.lines([outline])
            for tick in ticks:
                y = round(top + (bottom - top) * (tick - first) / (last - first))
                pen.lines([np.array([(right, y), (right + 5, y)])])
                canvas.text(right + 9, y, f"{tick:.8g}", anchor="lm")
        canvas.upright_text(canvas.image.width - 18, height / 2, self.label[: height // 8], 15)
        return canvas.image
