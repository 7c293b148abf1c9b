import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from agent.cli.frame import JsonFlag, report
from agent.errors import InputError

_COLOURS = {"pass": "green", "warn": "yellow", "fail": "bold red", "skip": "dim"}


def command(
    profile: Annotated[Path, Argument(help="The TOML profile; `leadline init` writes one.")],
    wait_s: Annotated[float, Option(help="How many seconds to listen to the devices at most, from 6 to 600.")] = 20.0,
    as_json: JsonFlag = False,
) -> None:
    """Check the link, the GPS, each sensor, the area, the fence, the budget and the disk before a launch.

    It arms nothing, and changes no mode, mission or parameter. The exit status is 1 if any check fails; a warning
    leaves it at 0. In a fleet, a vehicle also contacts its base; a base checks its keys, port, area and disk.
    """
    from agent.profile.base import load_any

    if not 6 <= wait_s <= 600:
        raise InputError(f"--wait-s {wait_s:g}: give a number of seconds from 6 to 600")
    settings = load_any(profile)

    from rich.console import Console
    from rich.text import Text

    from agent.setup.preflight import Verdict, run_checks

    if sys.stderr.isatty():
        print(f"Listening for up to {wait_s:.0f} s.", file=sys.stderr)
    findings = run_checks(settings, wait_s)
    verdicts = [finding.verdict for finding in findings.values()]
    failures, warnings = verdicts.count(Verdict.FAIL), verdicts.count(Verdict.WARN)
    if as_json:
        checks = [{"name": name, **finding._asdict()} for name, finding in findings.items()]
        report({"ok": not failures, "failures": failures, "warnings": warnings, "checks": checks}, as_json)
    else:
        console, width = Console(soft_wrap=True), max(map(len, findings))
        for name, (verdict, found, mend) in findings.items():
            console.print(Text.assemble((verdict.upper(), _COLOURS[verdict]), f"  {name:{width}}  {found}"))
            if mend:
                console.print(Text(f"{'':{width + 8}}Fix: {mend}"))
        print("\nNot ready." if failures else "\nReady, but read the warnings." if warnings else "\nReady.")
    if failures:
        raise Exit(1)
