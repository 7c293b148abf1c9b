"""Smooth lines and text on a Pillow image. Points are pixels from the top left corner."""

import io
import math
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFont, features

from agent.arrays import Array
from agent.results.pictures.lettering import lettering

INK, TRACK, SHALLOWS, LEAST = "#1b2733", "#d9480f", "#c9a66b", "#b00020"
FADED = 0.8
"""How far `hatching` hides the map."""
_FINE = 2  # Pillow does not smooth lines, so they are drawn this much larger and then shrunk


@cache
def _font(path: Path, size: int) -> ImageFont.FreeTypeFont:
    return ImageFont.truetype(path, size)


def _lettered(words: str, size: int) -> tuple[str, ImageFont.FreeTypeFont]:
    words, path = lettering(words, can_shape=bool(features.check("raqm")))
    return words, _font(path, size)


def text_width(words: str, size: int) -> int:
    words, font = _lettered(words, size)
    return math.ceil(font.getlength(words))


def hatching(size: tuple[int, int]) -> Image.Image:
    """What is laid over water that was not surveyed."""
    on_line = np.add.outer(np.arange(size[1], dtype=np.int16), np.arange(size[0], dtype=np.int16)) % 11 < 2
    return Image.fromarray(np.where(on_line, np.uint8(120), np.uint8(245))).convert("RGB")


def png_of(image: Image.Image) -> bytes:
    buffer = io.BytesIO()
    image.save(buffer, "png")
    return buffer.getvalue()


class Pen:
    def __init__(self, stencil: Image.Image) -> None:
        self._draw = ImageDraw.Draw(stencil)

    def lines(self, lines: Iterable[Array], width: float = 1) -> None:
        for line in lines:
            self._draw.line((np.asarray(line) * _FINE).ravel().tolist(), 255, round(width * _FINE))

    def polygon(self, rings: Iterable[Array]) -> None:
        """The first ring, less the others."""
        for index, ring in enumerate(rings):
            self._draw.polygon((np.asarray(ring) * _FINE).ravel().tolist(), 0 if index else 255)

    def marks(self, points: Array, shape: str) -> None:
        """Each point as a dot, a cross, a triangle or a ring."""
        for point in points:
            if shape == "cross":
                self.lines([point + np.array([[-3, -rise], [3, rise]]) for rise in (3, -3)])
            elif shape == "triangle":
                self.polygon([point + np.array([[0, -7], [6, 4], [-6, 4]])])
            else:
                radius, fill = (2, 255) if shape == "dot" else (4.5, None)
                self._draw.circle((point * _FINE).tolist(), radius * _FINE, fill, 255, _FINE)


class Canvas:
    def __init__(self, width: int, height: int) -> None:
        self.image = Image.new("RGB", (width, height), "white")

    @contextmanager
    def painting(self, paint: str | Image.Image, opacity: float = 1) -> Iterator[Pen]:
        """What the pen covers gets a colour, or shows an image of the canvas's size."""
        stencil = Image.new("L", (self.image.width * _FINE, self.image.height * _FINE))
        yield Pen(stencil)
        mask = stencil.reduce(_FINE).point(lambda cover: round(cover * opacity))
        stencil.close()
        self.image.paste(paint, mask=mask)

    def text(self, x: float, y: float, words: str, size: int = 13, anchor: str = "mm", halo: int = 0) -> None:
        words, font = _lettered(words, size)
        draw = ImageDraw.Draw(self.image)
        draw.text((x, y), words, INK, font, anchor, stroke_width=halo, stroke_fill="white")

    def upright_text(self, x: float, y: float, words: str, size: int = 13) -> None:
        """Centred on a point, and reading upward."""
        label = Canvas(text_width(words, size) + 2, size + 6)
        label.text(label.image.width / 2, label.image.height / 2, words, size)
        turned = label.image.transpose(Image.Transpose.ROTATE_90)
        self.image.paste(turned, (round(x - turned.width / 2), round(y - turned.height / 2)))
