"""The unprivileged user that the service runs as, and its files."""

import os
import pwd
import re
import subprocess
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple, Self

from agent.errors import InputError
from agent.files.text import quoted

OWN_USER = "leadline"
OWN_HOME = Path("/var/lib/leadline")


def owner_of(folder: Path) -> str | None:
    """None if the folder is not there, is root's, or its owner has no name."""
    try:
        return folder.owner() if folder.stat().st_uid else None
    except (OSError, KeyError):
        return None


class Account(NamedTuple):
    name: str
    home: Path

    @classmethod
    def chosen(cls, name: str | None) -> Self:
        """By default whoever ran sudo, so that the surveys are theirs; for root itself, a user of the service's own."""
        caller = os.environ.get("SUDO_USER", "root") if os.geteuid() == 0 else pwd.getpwuid(os.geteuid()).pw_name
        name = name or (OWN_USER if caller == "root" else caller)
        entry = next((each for each in pwd.getpwall() if each.pw_name == name), None)
        if entry is None and name == OWN_USER:
            return cls(name, OWN_HOME)
        if entry is None or not re.fullmatch(r"\w[\w.-]*", name):
            raise InputError(f"--user {quoted(name)}: there is no such user; name one, or give --user {OWN_USER}")
        if entry.pw_uid == 0:
            raise InputError(f"--user {name}: the service must not be privileged; give --user {OWN_USER}")
        return cls(name, Path(entry.pw_dir))

    @property
    def entry(self) -> pwd.struct_passwd | None:
        """None until the user has been made."""
        try:
            return pwd.getpwnam(self.name)
        except KeyError:
            return None

    @contextmanager
    def at_home(self) -> Iterator[None]:
        """Makes `~` mean what it will mean to the service, and not root's home."""
        before = os.environ.get("HOME", "")
        os.environ["HOME"] = str(self.home)
        try:
            yield
        finally:
            os.environ["HOME"] = before

    def owns(self, path: Path) -> bool:
        return self.entry is not None and path.stat().st_uid == self.entry.pw_uid

    def give(self, path: Path) -> None:
        entry = pwd.getpwnam(self.name)
        os.chown(path, entry.pw_uid, entry.pw_gid, follow_symlinks=False)

    def make_folder(self, folder: Path) -> None:
        """Only what is made here becomes the user's."""
        for missing in [each for each in reversed((folder, *folder.parents)) if not each.exists()]:
            missing.mkdir()
            self.give(missing)

    def require_program(self) -> None:
        if not self._can(sys.executable, "-P", "-c", "import agent.profile"):
            where = f"{sys.prefix}, on the Python in {sys.base_prefix}"
            raise InputError(f"the user {self.name} cannot run the Leadline in {where}; install it under /opt")

    def require_access(self, readable: Sequence[Path], writable: Sequence[Path]) -> None:
        for verb, flag, paths in (("read", "-r", readable), ("write to", "-w", writable)):
            for path in paths:
                if not self._can("test", flag, str(path)):
                    fix = f"make it theirs with chown, or move it to a folder that they can enter, such as {self.home}"
                    raise InputError(f"{path}: the user {self.name} cannot {verb} this; {fix}")

    def _can(self, *command: str) -> bool:
        """Tried as the user, since root may open what the service cannot."""
        entry = pwd.getpwnam(self.name)
        groups = os.getgrouplist(self.name, entry.pw_gid) if os.geteuid() == 0 else None
        try:
            tried = subprocess.run(
                command, user=entry.pw_uid, group=entry.pw_gid, extra_groups=groups, cwd="/", capture_output=True
            )
        except PermissionError:
            return False
        return tried.returncode == 0
