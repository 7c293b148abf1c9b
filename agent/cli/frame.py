"""What every command shares: discovery, exit status, JSON output and logs."""

import importlib
import json
import os
import pkgutil
import sys
from collections.abc import Mapping
from pathlib import Path
from types import ModuleType
from typing import Annotated, Any

import typer

from agent.errors import InputError

JsonFlag = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]
PlannerOptions = Annotated[
    list[str] | None, typer.Option(metavar="KEY=VALUE", help="An option for the planner. Repeatable.")
]
EstimatorOptions = Annotated[
    list[str] | None, typer.Option(metavar="KEY=VALUE", help="An option for the estimator. Repeatable.")
]
Prior = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="An earlier chart: a GeoTIFF, an ESRI grid, contours, soundings or a survey."),
]


def modules_of(package: ModuleType) -> list[str]:
    return [module.name for module in pkgutil.iter_modules(package.__path__) if not module.name.startswith("_")]


def run_commands(package: ModuleType, name: str, about: str) -> None:
    # The matrices are small: extra threads only fight the link and the sensors for a core.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
    app.callback(help=about)(lambda: None)
    for module in modules_of(package):
        app.command(module.replace("_", "-"))(importlib.import_module(f"{package.__name__}.{module}").command)
    try:
        app(prog_name=name)
    except InputError as error:
        print(f"{name}: {error}", file=sys.stderr)
        sys.exit(2)
    except OSError as error:
        print(f"{name}: {error}", file=sys.stderr)
        sys.exit(1)


def report(figures: Mapping[str, Any], as_json: bool) -> None:
    if as_json:
        print(json.dumps(figures, allow_nan=False))
        return
    width = max(map(len, figures), default=0)
    for name, value in figures.items():
        if isinstance(value, Mapping) and value:
            print(name, *(f"  {key:{width - 2}}  {_in_words(part)}" for key, part in value.items()), sep="\n")
        else:
            print(f"{name:{width}}  {_in_words(value)}")


def _in_words(value: Any) -> str:
    if isinstance(value, Mapping):
        return ", ".join(f"{key} {_in_words(part)}" for key, part in value.items())
    return f"{value:.6g}" if isinstance(value, float) else str(value)


def method_options(settings: list[str] | None, flag: str) -> dict[str, Any]:
    """
    >>> method_options(["adapt=false", "goal=contour", "level=2.5"], "--planner-option")
    {'adapt': False, 'goal': 'contour', 'level': 2.5}
    """
    import tomllib

    options = {}
    for text in settings or ():
        key, equals, value = map(str.strip, text.partition("="))
        if not equals or key in ("seed", "shoreline"):
            raise InputError(f"{flag} {text}: write KEY=VALUE; --seed and --shoreline are flags of their own")
        try:
            options[key] = tomllib.loads(f"value = {value.lower() if value in ('True', 'False') else value}")["value"]
        except tomllib.TOMLDecodeError:
            options[key] = value
    return options


def pair(text: str, option: str, form: str) -> tuple[float, float]:
    try:
        first, second = (float(part) for part in text.split(","))
        if abs(first) + abs(second) < float("inf"):
            return first, second
    except ValueError:
        pass
    raise InputError(f"{option} {text}: write two numbers, as {form}")
