import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from agent.cli.frame import JsonFlag, report
from agent.errors import InputError


def command(
    profile: Annotated[
        str | None,
        Argument(
            metavar="[FOLDER | PROFILE]",
            help="A folder for `leadline start` (default /var/lib/leadline; end a new one with /), "
            "or a profile to run, which stays where it is and is read at each start.",
        ),
    ] = None,
    user: Annotated[
        str | None,
        Option(help="Who the service runs as. Default: the folder's owner, or you; for root, a new user `leadline`."),
    ] = None,
    start: Annotated[bool, Option(help="Start it now, or restart it, as well as at each boot.")] = True,
    root: Annotated[
        Path | None, Option(help="Only write the unit, enabled, under this folder: for an image, or to look at it.")
    ] = None,
    as_json: JsonFlag = False,
    host: Annotated[
        str | None, Option(help="With a folder: 0.0.0.0 opens the page to the network. Default: this computer only.")
    ] = None,
    port: Annotated[int | None, Option(help="With a folder: the page's port. Default: 8642.")] = None,
) -> None:
    """Install `leadline start`, `leadline run PROFILE` or a fleet's base as a service that starts at boot. Use sudo."""
    from agent.setup.installer import PageAddress, install, install_folder

    page, urls = None, []
    if profile is None or _is_folder(str(profile)):
        page = PageAddress(PageAddress.host if host is None else host, PageAddress.port if port is None else port)
        done = install_folder(Path(profile) if profile else None, page, user=user, root=root, start=start)
        urls = page.urls(on_this_computer=root is None)
    elif host is not None or port is not None:
        raise InputError(f"{profile}: --host and --port are for a folder; in a profile, set web.host and web.port")
    else:
        done = install(Path(profile), user=user, root=root, start=start)

    writable = [str(folder) for folder in done.writable]
    if as_json:
        pages = {"pages": urls} if page else {}
        report(done._asdict() | {"unit": str(done.unit), "writable": writable} | pages, as_json)
        return
    print(f"Wrote {done.unit}. It starts at boot, as {done.user}, and may write to {', '.join(writable)}.")
    if root is None:
        name = done.unit.stem
        print(f"It is running: journalctl -fu {name}" if done.started else f"Start it: sudo systemctl start {name}")
    if page:
        print(f"The page is at {' or '.join(urls)}")
        if page.is_loopback:
            print("Only that computer can open it. For a phone, install again with --host 0.0.0.0.")
        else:
            print("Anyone on that network can reach it. If it has no password yet, the first visitor sets one.")
    for warning in done.warnings:
        print(f"Warning: {warning}", file=sys.stderr)


def _is_folder(text: str) -> bool:
    """A name that is not there is a folder only if it ends in a slash, so a mistyped profile never becomes one."""
    path = Path(text)
    if not text:
        raise InputError("the name of the folder or profile is empty; give one, or leave it out")
    if path.exists() or path.suffix.lower() == ".toml":
        return path.is_dir()
    if not text.endswith("/"):
        raise InputError(f"{text}: there is no such profile or folder; correct it, or write {text}/ for a new folder")
    return True
