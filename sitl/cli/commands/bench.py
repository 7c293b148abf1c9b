from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from agent.cli.frame import JsonFlag, modules_of, report
from agent.errors import InputError
from sitl import benches
from sitl.cli import options
from sitl.study import run_study


def command(
    name: Annotated[str, Argument(help=f"One of: {', '.join(modules_of(benches))}.")],
    field: options.Fields = None,
    quick: options.Quick = False,
    seed: Annotated[int, Option("--seed", "--first-seed", min=0, help="The seed, or the first of a run of them.")] = 0,
    count: Annotated[int | None, Option(min=1, help="worlds: how many. Default: 100.")] = None,
    jobs: Annotated[int | None, Option(min=1, help="worlds: processes. Default: one for each core.")] = None,
    outlines: Annotated[
        list[Path] | None, Option(help="worlds: a real lake to cut shores from, as an area or a grid; repeatable.")
    ] = None,
    keep: Annotated[bool, Option("--keep", help="worlds: keep each one's survey, timeline and track.")] = False,
    shallows: Annotated[bool, Option("--shallows", help="worlds: give every one uncharted shallows.")] = False,
    out: options.Out = Path("out"),
    as_json: JsonFlag = False,
) -> None:
    """Run a benchmark against other methods, or the daemon in seeded worlds."""
    given = {"count": count, "jobs": jobs, "outlines": outlines, "keep": keep, "shallows": shallows}
    given = {key: value for key, value in given.items() if value}
    if given and name != "worlds":
        raise InputError(f"--{next(iter(given))} is only for `bench worlds`; leave it out")
    figures = run_study(benches, name, out, field or [], quick, seed, as_json, **given)
    if as_json:
        report(figures, as_json)
    if name == "worlds" and figures["broken"]:
        raise Exit(1)
