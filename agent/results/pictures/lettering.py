"""A font that has every letter of a name. With none on the computer, the name is spelt in Latin letters."""

import subprocess
import unicodedata
from functools import cache, lru_cache
from importlib.util import find_spec
from pathlib import Path

from agent.files.text import printable

_DEBIANS_DATA = Path("/usr/share/matplotlib/mpl-data")
_INDIC_AND_THAI = range(0x0900, 0x1100)


@cache
def usual_font() -> Path:
    """Matplotlib's own, found without loading it where that can be done: Pillow's has few letters beyond English."""
    spec = find_spec("matplotlib")
    for data in (Path((spec and spec.origin) or "").parent / "mpl-data", _DEBIANS_DATA):
        if (font := data / "fonts/ttf/DejaVuSans.ttf").is_file():
            return font
    from matplotlib.font_manager import findfont

    return Path(findfont("DejaVu Sans"))


@lru_cache(maxsize=256)
def lettering(text: str, *, can_shape: bool) -> tuple[str, Path]:
    """`can_shape` says that the drawing joins letters, and sets them from right to left, where a script needs it."""
    text = unicodedata.normalize("NFC", printable(text))
    if all(letter.isascii() or letter in "°±²³µ…" for letter in text):
        return text, usual_font()
    misdrawn = set() if can_shape else set(filter(_needs_shaping, text))
    lacking = {letter for letter in text if ord(letter) not in _usual_letters()}
    if lacking and not misdrawn and (other := _installed_font(text)):
        return text, other
    from anyascii import anyascii

    return "".join(anyascii(each) if each in lacking | misdrawn else each for each in text), usual_font()


def _needs_shaping(letter: str) -> bool:
    return unicodedata.bidirectional(letter) in ("R", "AL") or ord(letter) in _INDIC_AND_THAI


@cache
def _usual_letters() -> frozenset[int]:
    from fontTools.ttLib import TTFont

    with TTFont(usual_font(), lazy=True) as font:
        return frozenset(font.getBestCmap())


def _installed_font(text: str) -> Path | None:
    letters = " ".join(f"{ord(letter):x}" for letter in sorted(set(text)))
    command = ["fc-list", "--format=%{file}\n", f":charset={letters}:scalable=true:color=false:index=0:slant=0"]
    try:
        listed = subprocess.run(command, capture_output=True, text=True, timeout=20, check=False).stdout.splitlines()
    except (OSError, subprocess.TimeoutExpired):
        return None
    fonts = [path for path in map(Path, listed) if path.suffix.lower() in (".ttf", ".otf", ".ttc")]
    return min(fonts, key=lambda path: ("bold" in path.name.lower(), path.name), default=None)
