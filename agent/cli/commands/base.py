from pathlib import Path
from typing import Annotated

from typer import Argument


def command(profile: Annotated[Path, Argument(help="The base's TOML profile, like configs/fleet-base.toml.")]) -> None:
    """Run the base station of a fleet: merge its readings, plan for it, and serve the page with every vehicle.

    Ctrl-C or SIGTERM writes the results and stops. The vehicles go on alone, each in its own share, and catch up
    when the base is started again.
    """
    from agent.profile.base import BaseProfile
    from agent.profile.loading import load_as

    settings = load_as(BaseProfile, profile)

    from agent.fleet.base.service import run_base

    run_base(settings)
