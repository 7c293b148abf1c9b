from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from agent.cli.commands import _client
from agent.cli.frame import JsonFlag, report


def command(
    survey: Annotated[Path, Argument(help="The survey's folder.")],
    out: Annotated[Path | None, Option("--out", "-o", help="Folder for the files. Default: its `results`.")] = None,
    cell_m: Annotated[
        float | None, Option(help="Cell size. Default: about 1/200 of the square root of the area.")
    ] = None,
    as_json: JsonFlag = False,
    units: _client.Units = None,
    crs: _client.Crs = None,
    contour_interval: _client.ContourInterval = None,
    datum: _client.Datum = None,
    surface_elevation: _client.SurfaceElevation = None,
    client: _client.Client = None,
    surveyor: _client.Surveyor = None,
    remove_drift: _client.RemoveDrift = None,
) -> None:
    """Write a survey's maps, contours, sheets, readings and report."""
    from agent.results.export import export_survey

    wanted: dict[str, Any] = {"units": units, "crs": crs, "contour_interval": contour_interval}
    wanted |= {"datum": datum, "surface_elevation": surface_elevation, "client": client, "surveyor": surveyor}
    wanted |= {"remove_drift": remove_drift}
    written = sorted(str(path) for path in export_survey(survey, out, cell_m=cell_m, wanted=wanted))
    if as_json:
        report({"files": written}, as_json)
    else:
        print("\n".join(written))
