"""The unit's text, for one profile and one user."""

from collections.abc import Sequence
from pathlib import Path

from agent.errors import InputError
from agent.files.text import quoted
from agent.setup.installer.bundle import bundled

NAME = "leadline.service"
BASE_NAME = "leadline-base.service"
"""A name of its own, so that the base can run on one of its vehicles."""


def unit_text(python: Path, profile: Path, user: str, writable: Sequence[Path], *, base: bool = False) -> str:
    folders = " ".join(map(_word, writable))
    # In an argument, though not in the program's own path, systemd takes $ for a variable.
    arguments = f"-P -m agent {'base' if base else 'run'} {_word(profile).replace('$', '$$')}"
    settings = {
        "User": f"User={user}",
        "ExecStart": f"ExecStart={_word(python)} {arguments}",
        "ReadWritePaths": f"ReadWritePaths={folders}",
        "After": f"After=network.target\nRequiresMountsFor={_word(profile.parent)} {folders}",
    }
    if base:
        settings |= {
            "Description": "Description=Leadline base station",
            "SyslogIdentifier": "SyslogIdentifier=leadline-base",
        }
    lines = (bundled("systemd") / NAME).read_text("utf-8").splitlines()
    return "".join(f"{settings.get(line.partition('=')[0], line)}\n" for line in lines)


def _word(path: Path) -> str:
    text = str(path)
    if not text.isprintable() or set(text) & set('"\\'):
        raise InputError(
            f"{quoted(text, 200)}: a unit cannot name a path with a quote, a backslash or a control code; rename it"
        )
    return '"' + text.replace("%", "%%") + '"'
