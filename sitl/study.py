"""Finds and runs a benchmark or a paper's experiment: a module with `run(Study) -> figures`."""

import importlib
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import Any

from rich.console import Console

from agent.cli.frame import modules_of
from agent.errors import InputError, suggest


@dataclass(frozen=True)
class Study:
    out: Path
    """An existing folder for pictures and tables."""
    fields: list[Path]
    quick: bool
    seed: int
    console: Console
    """Where tables and progress go."""


def run_study(
    package: ModuleType, name: str, out: Path, fields: list[Path], quick: bool, seed: int, as_json: bool, **own: Any
) -> dict[str, Any]:
    if name not in modules_of(package):
        raise InputError(f"there is no '{name}': {suggest(name, modules_of(package))}")
    grids = [grid for path in fields for grid in (sorted(path.glob("*.asc")) if path.is_dir() else [path])]
    out.mkdir(parents=True, exist_ok=True)
    study = Study(out, grids, quick, seed, Console(stderr=as_json))
    return dict(importlib.import_module(f"{package.__name__}.{name}").run(study, **own))
