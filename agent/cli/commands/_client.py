"""The options of `map` and `export` that say how a client wants the results."""

from enum import StrEnum
from typing import Annotated, Any

from typer import Option


class Lengths(StrEnum):
    METRES = "m"
    FEET = "ft"


def _option(about: str, metavar: str | None = None, *names: str) -> Any:
    return Option(*names, metavar=metavar, help=about, rich_help_panel="As the client wants it")


Units = Annotated[Lengths | None, _option("Of the results: metres, or feet with acres and acre-feet.")]
Crs = Annotated[str | None, _option("Any projected coordinate system, as EPSG:2263 or FILE.prj.", "CRS", "--crs")]
MapCrs = Annotated[str | None, _option("The map's coordinate system, if it is not to be that of --crs.", "CRS")]
ContourInterval = Annotated[float | None, _option("Between contours, in the map's unit.", "N")]
Datum = Annotated[str | None, _option("Map bed elevations on this datum, such as NAVD88.", "NAME")]
SurfaceElevation = Annotated[
    float | None, _option("On that datum, the height of the level that depths count from, in --units.", "N")
]
Client = Annotated[str | None, _option("For the report and the PDF sheet.", "NAME")]
Surveyor = Annotated[str | None, _option("For the report and the PDF sheet.", "NAME")]
RemoveDrift = Annotated[
    bool | None,
    _option("Take out a tide or other drift that the readings show.", None, "--remove-drift/--keep-drift"),
]
