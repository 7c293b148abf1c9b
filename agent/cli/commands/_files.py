"""What the commands on files share: the options that settle a doubtful file, and how they speak."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from agent.cli.frame import report

if TYPE_CHECKING:
    from agent.files.soundings import Hints

_PANEL = "If the file is ambiguous"


class Direction(StrEnum):
    DOWN = "down"
    UP = "up"


def _text(metavar: str, about: str) -> Any:
    return Option(metavar=metavar, help=about, rich_help_panel=_PANEL)


Crs = Annotated[
    str | None,
    Option(
        "--crs",
        metavar="CRS",
        help="Coordinate system of projected positions, and of the map, such as EPSG:32633; `local` for plain metres.",
        rich_help_panel=_PANEL,
    ),
]
Column = Annotated[str | None, _text("NAME", "The column of readings, by its name or its number from 1.")]
LatColumn = Annotated[str | None, _text("NAME", "The column of the latitude, or of y.")]
LonColumn = Annotated[str | None, _text("NAME", "The column of the longitude, or of x.")]
Quantity = Annotated[str | None, _text("NAME", "What to read, such as temperature. Default: depth.")]
Unit = Annotated[str | None, _text("NAME", "Unit of the file's depths: m, ft, cm, mm or fathoms.")]
Layer = Annotated[str | None, _text("NAME", "The sheet of a workbook, or the layer of points in a GeoPackage.")]
Sounder = Annotated[str | None, _text("NAME", "Of several in a log: an NMEA talker, or a rangefinder's number from 1.")]
Positive = Annotated[
    Direction | None, Option(help="Whether the file's depths are positive down or positive up.", rich_help_panel=_PANEL)
]
MinConfidence = Annotated[
    float,
    Option(min=0, max=100, metavar="N", help="Set aside readings below this confidence (%).", rich_help_panel=_PANEL),
]
Part = Annotated[
    int | None, Option(min=1, metavar="N", help="Which area to use, if the file holds several.", rich_help_panel=_PANEL)
]


def hints_from(
    crs: str | None,
    column: str | None,
    lat_column: str | None,
    lon_column: str | None,
    quantity: str | None,
    unit: str | None,
    positive: str | None,
    min_confidence: float,
    layer: str | None = None,
    sounder: str | None = None,
) -> "Hints":
    from agent.files.crs import crs_named
    from agent.files.soundings import Hints

    local = crs is not None and crs.lower() == "local"
    known = None if crs is None or local else crs_named(crs)
    words = column, lat_column, lon_column, quantity and quantity.lower(), unit, positive
    return Hints(*words, min_confidence, known, local, layer=layer, sounder=sounder)


@contextmanager
def progress_bar() -> Iterator[Callable[[str, float], None]]:
    """On standard error, and only for a terminal. Call what it yields with a stage's name and share."""
    if not sys.stderr.isatty():
        yield lambda name, share: None
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("Starting", total=1)
        yield lambda name, share: bar.update(task, description=name, completed=min(share, 0.999))


def _in_words(value: Any) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{name} {_in_words(member)}" for name, member in value.items()) or "none"
    if isinstance(value, list):
        return ", ".join(map(_in_words, value))
    return f"{value:.10g}" if isinstance(value, float) else "none" if value is None else str(value)


def tell(figures: dict[str, Any], as_json: bool) -> None:
    """The figures, then the notes on what was understood, and any warnings."""
    if as_json:
        report(figures, as_json)
        return
    encoding = sys.stdout.encoding or "ascii"

    def printable(text: str) -> str:
        return text.encode(encoding, "replace").decode(encoding)

    report(
        {name: printable(_in_words(value)) for name, value in figures.items() if name not in ("notes", "warnings")},
        as_json,
    )
    for note in figures.get("notes", ()):
        print(printable(f"- {note}"))
    for warning in figures.get("warnings", ()):
        print(printable(f"Warning: {warning}"))
