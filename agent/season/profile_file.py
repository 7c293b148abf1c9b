"""The profile as a file that both the page and a person edit. Comments stay, and a save is whole or not made."""

import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import tomlkit

from agent.errors import InputError
from agent.estimators import ESTIMATORS
from agent.files.atomic import write_text
from agent.files.text import read_text
from agent.planners import PLANNERS
from agent.profile import Profile
from agent.profile.loading import MOST_BYTES, parse_as, paths_in

FILE_NAME = "profile.toml"
_REMOVED = "leadline-removes-this-key"

Changes = Mapping[str, Any]
"""Values by place, as `vehicle.speed_mps` or `sensors.0.draft_m`. None takes a key out."""


class ProfileFile:
    def __init__(self, folder: Path) -> None:
        self.path = folder / FILE_NAME

    def version(self) -> tuple[int, int, int] | None:
        """None while there is no profile."""
        try:
            status = self.path.stat()
        except FileNotFoundError:
            return None
        return status.st_ino, status.st_mtime_ns, status.st_size

    def text(self) -> str:
        return read_text(self.path, MOST_BYTES)

    def load(self) -> Profile:
        return self._parsed(self.text())

    def value_at(self, place: str) -> Any:
        """As it is written, so None for a default."""
        value: Any = tomllib.loads(self.text())
        for key in place.split("."):
            value = value[int(key)] if isinstance(value, list) else (value or {}).get(key)
        return value

    def change(self, changes: Changes) -> Profile:
        text = edited(self.text(), changes)
        profile = self._parsed(text)
        write_text(self.path, text)
        return profile

    def replace(self, text: str) -> Profile:
        """With a text from the page, which may name no new file outside the folder."""
        profile, home = self._parsed(text), self.path.parent.resolve()
        try:
            known = set(paths_in(self.load()))
        except InputError:
            known = set()
        for path in set(paths_in(profile)) - known:
            if not path.resolve().is_relative_to(home):
                raise InputError(f"{path} lies outside Leadline's folder: name a place inside it")
        write_text(self.path, text)
        return profile

    def _parsed(self, text: str) -> Profile:
        if len(text.encode(errors="replace")) > MOST_BYTES:
            raise InputError(f"a profile may be {MOST_BYTES // 1024} KiB at most")
        try:
            profile = parse_as(Profile, text, self.path)
        except InputError as error:
            raise InputError(str(error).removeprefix(f"{self.path}: ")) from error
        PLANNERS.require(profile.planner.name)
        ESTIMATORS.require(profile.estimator.name)
        return profile


def edited(text: str, changes: Changes) -> str:
    document = tomlkit.parse(text)
    for place, value in changes.items():
        *above, key = place.split(".")
        table: Any = document
        for depth, name in enumerate(above):
            if isinstance(table, list):
                table = table[int(name)]
            elif name in table or value is None:
                table = table.get(name, {})
            else:
                table[name] = tomlkit.inline_table() if depth else tomlkit.table()
                table = table[name]
        if value is not None:
            if table.get(key) != value:
                table[key] = _item(value)
        elif key in table and _has_comment(table, key):
            table[key] = _REMOVED
        else:
            table.pop(key, None)
    return re.sub(rf'(?m)^([^=\n]*?)\s*=\s*"{_REMOVED}"\s*#', r"# \1:", tomlkit.dumps(document))


def _has_comment(table: Any, key: str) -> bool:
    item = table.item(key) if hasattr(table, "item") else table[key]
    return isinstance(item, tomlkit.items.Item) and bool(item.trivia.comment) and not item.is_table()


def _item(value: Any) -> Any:
    """Inline, so that no table is put between a comment and its key."""
    if isinstance(value, dict):
        table = tomlkit.inline_table()
        table.update({key: _item(each) for key, each in value.items()})
        return table
    if isinstance(value, list):
        array = tomlkit.array()
        array.extend(map(_item, value))
        return array.multiline(any(isinstance(each, dict) for each in value))
    return value
