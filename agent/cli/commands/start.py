from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from agent.errors import InputError


def command(
    folder: Annotated[Path, Argument(help="Holds the profile, the password and every survey.")] = Path("~/Leadline"),
    port: Annotated[int, Option(min=0, max=65535, help="The page's port; 0 takes any free one.")] = 8642,
    host: Annotated[str, Option(help="0.0.0.0 lets a phone in. The first visitor sets the password.")] = "127.0.0.1",
    link: Annotated[
        str | None, Option(help="Also look for the autopilot here: udpin:HOST:PORT, tcp:HOST:PORT or a device.")
    ] = None,
    blueos: Annotated[bool, Option("--blueos", help="Run as an extension of BlueOS.")] = False,
    ping_service: Annotated[str | None, Option(metavar="URL", help="BlueOS's list of sonars, if it has moved.")] = None,
) -> None:
    """Run with no profile: set up the boat, check it, survey and download, all from the page.

    Ctrl-C or SIGTERM writes the results and stops; the vehicle goes on with the mission that it has, which ends at
    home.
    """
    from agent.season import blueos as platform
    from agent.season.finder import Places
    from agent.season.service import run_season
    from hardware.ports import Address

    if folder.is_file() or folder.suffix == ".toml":
        raise InputError(f"{folder}: give a folder; a profile is run with `leadline run`")
    if ping_service and not (blueos and ping_service.startswith("http://")):
        raise InputError(f"--ping-service {ping_service}: give it with --blueos, as http://HOST:PORT")
    try:
        link = link and str(Address.parse(link))
    except ValueError as error:
        raise InputError(f"--link {link}: {error}") from error
    places = Places(link or platform.LINK, ping_service or platform.PING_SERVICE) if blueos else Places(link)
    run_season(folder.expanduser(), host, port, places, on_blueos=blueos)
