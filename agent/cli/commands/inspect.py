from pathlib import Path
from typing import Annotated

from typer import Argument

from agent.cli.commands import _files
from agent.cli.frame import JsonFlag


def command(
    file: Annotated[Path, Argument(help="An area, soundings, a serial or autopilot log, or a survey's folder.")],
    crs: _files.Crs = None,
    column: _files.Column = None,
    lat_column: _files.LatColumn = None,
    lon_column: _files.LonColumn = None,
    quantity: _files.Quantity = None,
    unit: _files.Unit = None,
    positive: _files.Positive = None,
    min_confidence: _files.MinConfidence = 90,
    part: _files.Part = None,
    as_json: JsonFlag = False,
    layer: _files.Layer = None,
    sounder: _files.Sounder = None,
) -> None:
    """Say what a file holds: what was understood, and which rows are set aside and why."""
    from agent.results.inspection import inspect_file

    hints = _files.hints_from(
        crs, column, lat_column, lon_column, quantity, unit, positive, min_confidence, layer, sounder
    )
    with _files.progress_bar() as stage:
        figures = inspect_file(file, hints, part, lambda share: stage("Reading", share))
    _files.tell(figures, as_json)
