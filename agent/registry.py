"""Methods by name: built in, or added by another package through an entry point."""

import inspect
from collections.abc import Callable, Mapping
from importlib.metadata import EntryPoint, entry_points
from typing import Any, Generic, TypeVar, cast

from agent.errors import InputError, suggest

T = TypeVar("T")
Method = str | Callable[..., T]


class Registry(Generic[T]):
    """Imports a method only when it is asked for."""

    def __init__(self, noun: str, built_in: Mapping[str, str]) -> None:
        self._noun = noun
        self._group = f"leadline.{noun}s"
        self._built_in = built_in

    def _entries(self) -> dict[str, EntryPoint]:
        ours = {name: EntryPoint(name, target, self._group) for name, target in self._built_in.items()}
        return {entry.name: entry for entry in entry_points(group=self._group)} | ours

    def names(self) -> list[str]:
        return list(self._entries())

    def require(self, name: str) -> EntryPoint:
        """Refuses an unknown name, without importing anything."""
        entries = self._entries()
        if name not in entries:
            raise InputError(f"there is no {self._noun} '{name}': {suggest(name, entries)}")
        return entries[name]

    def load(self, name: str) -> type[T]:
        return cast(type[T], self.require(name).load())

    def is_built_in(self, name: str) -> bool:
        return name in self._built_in

    def create(self, name: Method[T], /, *args: Any, **options: Any) -> T:
        """From a name, or from a class or a function that makes one."""
        method = self.load(name) if isinstance(name, str) else name
        name = getattr(name, "__name__", name)
        known = inspect.signature(method).parameters
        if not any(parameter.kind is parameter.VAR_KEYWORD for parameter in known.values()):
            for option in options.keys() - known.keys():
                raise InputError(f"the {self._noun} '{name}' has no option '{option}': {suggest(option, known)}")
        return method(*args, **options)
