from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from agent.cli.frame import JsonFlag, report


def command(
    survey: Annotated[Path, Argument(help="The survey's folder.")],
    out: Annotated[Path | None, Option("--out", "-o", help="Folder for the files. Default: its `results`.")] = None,
    cell_m: Annotated[
        float | None, Option(help="Cell size. Default: about 1/200 of the square root of the area.")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Write a survey's maps, contours, readings and report."""
    from agent.results.export import export_survey

    written = sorted(str(path) for path in export_survey(survey, out, cell_m=cell_m))
    if as_json:
        report({"files": written}, as_json)
    else:
        print("\n".join(written))
