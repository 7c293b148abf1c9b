from pathlib import Path
from typing import Annotated

from typer import Argument

from agent.cli.frame import JsonFlag, report
from agent.errors import InputError


def command(
    folder: Annotated[
        Path,
        Argument(help="Where to write the fleet's authority key, and a folder of keys for the base and each vehicle."),
    ],
    vehicles: Annotated[list[str], Argument(help="The vehicles' names.")],
    as_json: JsonFlag = False,
) -> None:
    """Make the keys of a fleet: one folder for the base, and one to copy to each vehicle.

    Run it again with a new name to add a vehicle. Whoever has authority-key.pem can do so too: keep it off the boats.
    """
    try:
        from agent.fleet.protocol.keys import make_keys
    except ImportError as error:
        raise InputError(f"keys need {error.name}: install it with `pip install 'leadline[fleet]'`") from error

    if folder.is_file():
        raise InputError(f"{folder}: this is a file; name a folder first, and then the vehicles")
    new = make_keys(folder, vehicles)
    holders = {name: folder / name for name in ("base", *vehicles)}
    report({name: str(path) if as_json or path in new else f"{path} (kept)" for name, path in holders.items()}, as_json)
