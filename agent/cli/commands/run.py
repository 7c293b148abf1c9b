from pathlib import Path
from typing import Annotated

from typer import Argument


def command(profile: Annotated[Path, Argument(help="The TOML profile; `leadline init` writes one.")]) -> None:
    """Run the survey that a profile describes, or resume it if it is unfinished.

    Ctrl-C or SIGTERM writes the results and stops; the vehicle goes on with the mission that it has, which ends at
    home. SIGUSR1 does what Start or Hand back does on the page.
    """
    from agent.profile import load_profile

    settings = load_profile(profile)

    from agent.daemon.service import run_daemon

    run_daemon(settings)
