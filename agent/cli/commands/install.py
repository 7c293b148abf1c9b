import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from agent.cli.frame import JsonFlag, report


def command(
    profile: Annotated[Path, Argument(help="The profile to run. It stays where it is, and is read at each start.")],
    user: Annotated[
        str | None, Option(help="Who the service runs as. Default: you; for root, a new user `leadline`.")
    ] = None,
    start: Annotated[bool, Option(help="Start it now, or restart it, as well as at each boot.")] = True,
    root: Annotated[
        Path | None, Option(help="Only write the unit, enabled, under this folder: for an image, or to look at it.")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Install `leadline run PROFILE`, or a fleet's base, as a systemd service that starts at boot. Run it with sudo."""
    from agent.setup.installer import install

    done = install(profile, user=user, root=root, start=start)
    writable = [str(folder) for folder in done.writable]
    if as_json:
        report(done._asdict() | {"unit": str(done.unit), "writable": writable}, as_json)
        return
    print(f"Wrote {done.unit}. It starts at boot, as {done.user}, and may write to {', '.join(writable)}.")
    if root is None:
        name = done.unit.stem
        print(f"It is running: journalctl -fu {name}" if done.started else f"Start it: sudo systemctl start {name}")
    for warning in done.warnings:
        print(f"Warning: {warning}", file=sys.stderr)
