"""Installs the service: on this computer, or only its files under another root."""

import os
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from agent.errors import InputError
from agent.files.atomic import write_text
from agent.profile import Profile
from agent.profile.base import AnyProfile, BaseProfile, load_any
from agent.profile.loading import paths_in
from agent.setup.installer.account import OWN_HOME, Account, owner_of
from agent.setup.installer.address import PageAddress
from agent.setup.installer.unit import BASE_NAME, NAME, folder_unit_text, unit_text
from agent.survey.record.store import FILE_NAME

_UNITS = Path("etc/systemd/system")
_THIS_COMPUTER = Path("/")
_HIDDEN = ("/tmp", "/var/tmp")  # by PrivateTmp


class Installed(NamedTuple):
    unit: Path
    user: str
    writable: list[Path]
    started: bool
    warnings: list[str]


def install(path: Path, *, user: str | None = None, root: Path | None = None, start: bool = True) -> Installed:
    """With `root`, the unit is written and enabled under that folder, and nothing else is touched."""
    account = Account.chosen(user)
    with account.at_home():
        profile = load_any(path)
    base = isinstance(profile, BaseProfile)
    name = BASE_NAME if base else NAME
    # The interpreter's path is not resolved: its link is what makes it a virtual environment's.
    path, python = path.resolve(), Path(sys.executable)
    folder, token = profile.survey.folder.resolve(), profile.web.token_file
    # SQLite writes beside a survey even to read it.
    earlier = [each.resolve() if each.is_dir() else each.resolve().parent for each in profile.survey.earlier]
    earlier += [prior.resolve()] if (prior := profile.survey.prior) and prior.is_dir() else []
    writable = list(dict.fromkeys([_shelf(folder, account), *earlier]))
    text = unit_text(python, path, account.name, writable, base=base)
    inputs = [each for each in paths_in(profile) if each not in (profile.survey.folder, token)]
    for missing in (each for each in inputs if not each.exists()):
        raise InputError(f"{path}: it names {missing}, which is not there; correct that, or put it there")

    if root is None:
        _require_systemd()
        _prepare(account, folder, token)
        store = sorted(folder.glob(f"{FILE_NAME}*")) + sorted(folder.glob(".lock"))
        keys = sorted(profile.fleet.keys.glob("*")) if profile.fleet and profile.fleet.keys else []
        account.require_access([path, *inputs, *keys, *([token] if token else [])], [folder, *store, *earlier])
    unit = _enable(name, text, root, start)
    warnings = list(_warnings(profile, [python, path, *writable, *inputs]))
    return Installed(unit, account.name, writable, root is None and start, warnings)


def install_folder(
    folder: Path | None = None,
    page: PageAddress | None = None,
    *,
    user: str | None = None,
    root: Path | None = None,
    start: bool = True,
) -> Installed:
    """Installs `leadline start FOLDER`: by default in /var/lib/leadline, with its page for this computer only."""
    folder, python = (folder or OWN_HOME).resolve(), Path(sys.executable)
    # The folder's owner stays the user, whoever installs the next version.
    account = Account.chosen(user or (None if root else owner_of(folder)))
    text = folder_unit_text(python, folder, account.name, page or PageAddress())
    # systemd gives the state directory to the user at each start.
    is_state = folder == OWN_HOME.resolve()
    if not is_state:
        _require_own_folder(folder, account)
    if root is None:
        _require_systemd()
        _prepare(account, folder, None)
        if not is_state:
            kept = [each for each in sorted(folder.iterdir()) if each.name != "lost+found"]
            account.require_access(kept, [folder, *filter(Path.is_dir, kept)])
    unit = _enable(NAME, text, root, start)
    return Installed(unit, account.name, [folder], root is None and start, list(_unseen([python, folder])))


def _require_own_folder(folder: Path, account: Account) -> None:
    advice = f"name a new one with a / at its end, such as {account.home / 'leadline'}/"
    if _holds_home_or_program(folder, account):
        raise InputError(f"{folder}: Leadline needs a folder of its own; {advice}")
    if not (folder / "profile.toml").exists():
        for profile in sorted(folder.glob("*.toml")):
            raise InputError(f"{folder}: to install {profile.name}, name that file; to set up on the page, {advice}")


def _holds_home_or_program(folder: Path, account: Account) -> bool:
    return any(each.resolve().is_relative_to(folder) for each in (account.home, Path(sys.prefix), Path(__file__)))


def _shelf(folder: Path, account: Account) -> Path:
    """What the service may write to: the folder that holds the surveys, so that the next one needs no new install.

    Never a whole home, a folder of someone else's, or one that holds the program.
    """
    parent = folder.parent
    ours = not parent.exists() or account.owns(parent)
    return parent if ours and not _holds_home_or_program(parent, account) else folder


def _require_systemd() -> None:
    if not (_THIS_COMPUTER / "run/systemd/system").is_dir():
        raise InputError("this computer does not run systemd; start Leadline in its own way, or give --root")
    if not os.access(_THIS_COMPUTER / _UNITS, os.W_OK):
        raise InputError(f"installing a service needs root; run sudo {sys.argv[0]} install with the same arguments")


def _prepare(account: Account, folder: Path, token: Path | None) -> None:
    if account.entry is None:
        _run(
            "useradd",
            "--system",
            "--user-group",
            "--home-dir",
            str(account.home),
            "--shell",
            "/bin/false",
            account.name,
        )
    account.require_program()
    account.make_folder(folder)
    if token and not token.exists():  # the service may not write there
        from agent.web.access import read_token

        account.make_folder(token.parent)
        read_token(token)
        account.give(token)


def _enable(name: str, text: str, root: Path | None, start: bool) -> Path:
    unit = _write_enabled((root or _THIS_COMPUTER) / _UNITS, name, text)
    if root is None:
        _run("systemctl", "daemon-reload")
        if start:
            _run("systemctl", "restart", name, advice=f"; see journalctl -u {unit.stem}")
    return unit


def _write_enabled(units: Path, name: str, text: str) -> Path:
    unit, link = units / name, units / "multi-user.target.wants" / name
    write_text(unit, text)
    unit.chmod(0o644)
    link.parent.mkdir(exist_ok=True)
    link.unlink(missing_ok=True)
    link.symlink_to(Path("/") / _UNITS / name)
    return unit


def _run(*command: str, advice: str = "") -> None:
    done = subprocess.run(command, capture_output=True, text=True)
    if done.returncode:
        raise OSError(f"`{' '.join(command)}` failed: {done.stderr.strip().partition(chr(10))[0]}{advice}")


def _warnings(profile: AnyProfile, paths: list[Path]) -> Iterator[str]:
    if isinstance(profile, Profile) and profile.control.auto_start and profile.control.arm:
        yield "With control.auto_start and control.arm, the vehicle will arm and set off when it is switched on."
    yield from _unseen(paths)


def _unseen(paths: list[Path]) -> Iterator[str]:
    if hidden := [path for path in paths if any(map(path.is_relative_to, _HIDDEN))]:
        yield f"The service has a temporary folder of its own, and will not see {hidden[0]}: move that."
