"""The unit's text, for one profile or folder, and one user."""

from collections.abc import Sequence
from pathlib import Path

from agent.errors import InputError
from agent.files.text import quoted
from agent.setup.installer.address import PageAddress
from agent.setup.installer.bundle import bundled

NAME = "leadline.service"
BASE_NAME = "leadline-base.service"
"""A name of its own, so that the base can run on one of its vehicles."""


def unit_text(python: Path, profile: Path, user: str, writable: Sequence[Path], *, base: bool = False) -> str:
    arguments = f"{'base' if base else 'run'} {_argument(profile)}"
    settings = _settings(python, arguments, user, writable, readable=[profile.parent])
    if base:
        settings |= {
            "Description": "Description=Leadline base station",
            "SyslogIdentifier": "SyslogIdentifier=leadline-base",
        }
    return _filled(settings)


def folder_unit_text(python: Path, folder: Path, user: str, page: PageAddress) -> str:
    arguments = f"start {_argument(folder)} --host {page.host} --port {page.port}"
    return _filled(_settings(python, arguments, user, [folder]))


def _settings(
    python: Path, arguments: str, user: str, writable: Sequence[Path], readable: Sequence[Path] = ()
) -> dict[str, str]:
    return {
        "User": f"User={user}",
        "ExecStart": f"ExecStart={_word(python)} -P -m agent {arguments}",
        "ReadWritePaths": f"ReadWritePaths={' '.join(map(_word, writable))}",
        "After": f"After=network.target\nRequiresMountsFor={' '.join(map(_word, [*readable, *writable]))}",
    }


def _filled(settings: dict[str, str]) -> str:
    lines = (bundled("systemd") / NAME).read_text("utf-8").splitlines()
    return "".join(f"{settings.get(line.partition('=')[0], line)}\n" for line in lines)


def _argument(path: Path) -> str:
    # In an argument, though not in the program's own path, systemd takes $ for a variable.
    return _word(path).replace("$", "$$")


def _word(path: Path) -> str:
    text = str(path)
    if not text.isprintable() or set(text) & set('"\\'):
        raise InputError(
            f"{quoted(text, 200)}: a unit cannot name a path with a quote, a backslash or a control code; rename it"
        )
    return '"' + text.replace("%", "%%") + '"'
