"""The shape that `bench` and `paper` share."""

from collections.abc import Callable
from pathlib import Path
from types import ModuleType
from typing import Annotated

from typer import Argument

from agent.cli.frame import JsonFlag, modules_of, report
from sitl.cli import options
from sitl.study import run_study


def study_command(package: ModuleType, about: str) -> Callable[..., None]:
    def command(
        name: Annotated[str, Argument(help=f"One of: {', '.join(modules_of(package))}.")],
        field: options.Fields = None,
        quick: options.Quick = False,
        seed: options.Seed = 0,
        out: options.Out = Path("out"),
        as_json: JsonFlag = False,
    ) -> None:
        figures = run_study(package, name, out, field or [], quick, seed, as_json)
        if as_json:
            report(figures, as_json)

    command.__doc__ = about
    return command
