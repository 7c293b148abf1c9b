"""Keeps the import path of a module that has moved into a folder."""

import sys
from collections.abc import Mapping
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType


class _Moved(MetaPathFinder, Loader):
    def __init__(self, new_names: Mapping[str, str]) -> None:
        self._new_names = new_names

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in self._new_names else None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(self._new_names[module.__name__])


def keep_old_paths(package: str, **folders: str) -> None:
    """Each folder lists those of its modules that also answer as `package.module`."""
    names = {f"{package}.{name}": f"{package}.{at}.{name}" for at, names in folders.items() for name in names.split()}
    sys.meta_path.append(_Moved(names))
