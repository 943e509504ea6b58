"""Runs a user's Python file, so that it can import the files beside it.

The file's folder becomes a private package, and `sys.path` is left alone. So two folders may each
have a `helpers.py`, a neighbour may have the name of one of Airbed's packages, and every load reads
the files as they are now.
"""

import builtins
import hashlib
import sys
from collections.abc import Mapping, Sequence
from importlib.machinery import (
    EXTENSION_SUFFIXES,
    ExtensionFileLoader,
    FileFinder,
    ModuleSpec,
    SourceFileLoader,
)
from importlib.util import find_spec, module_from_spec, spec_from_file_location
from pathlib import Path
from types import ModuleType
from typing import Any

from rt_core.user_code.tracebacks import INSTALLED_IN, PACKAGES, is_library

_PREFIX = "airbed_user_"


def run_file(file: Path) -> ModuleType:
    """Run a file afresh, with any of its neighbours that it imports."""
    folder = file.resolve().parent
    package = _PREFIX + hashlib.sha256(bytes(folder)).hexdigest()[:12]
    for name in [name for name in sys.modules if name.partition(".")[0] == package]:
        del sys.modules[name]
    sys.modules[package] = ModuleType(package)
    sys.modules[package].__path__ = [str(folder)]
    if _Finder not in sys.meta_path:
        sys.meta_path.insert(0, _Finder)

    name, source = f"{package}.{file.stem.replace('.', '_')}", str(file.resolve())
    spec = spec_from_file_location(name, source, loader=_Loader(name, source))
    assert spec
    assert spec.loader
    sys.modules[name] = module = module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


class _Loader(SourceFileLoader):
    """Gives each module an `import` that also looks in the user's folder."""

    def exec_module(self, module: ModuleType) -> None:
        package = self.name.partition(".")[0]
        vars(module)["__builtins__"] = vars(builtins) | {"__import__": _Importer(package)}
        # Cached bytecode would hide an edit that was made within a second of the last.
        exec(self.source_to_code(self.get_data(self.path), self.path), vars(module))


class _Finder:
    @staticmethod
    def find_spec(
        name: str, path: Sequence[str] | None = None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if not name.startswith(_PREFIX):
            return None
        loaders = (ExtensionFileLoader, EXTENSION_SUFFIXES), (_Loader, [".py"])
        found = (FileFinder(folder, *loaders).find_spec(name) for folder in path or ())
        return next(filter(None, found), None)


class _Importer:
    """The `__import__` of one folder's modules."""

    def __init__(self, package: str) -> None:
        self._package = package
        self._is_neighbour: dict[str, bool] = {}

    def __call__(
        self,
        name: str,
        globals: Mapping[str, Any] | None = None,  # these are the names that Python gives them
        locals: Mapping[str, Any] | None = None,
        fromlist: Sequence[str] | None = (),
        level: int = 0,
    ) -> ModuleType:
        first = name.partition(".")[0]
        if first not in self._is_neighbour and not level:
            self._is_neighbour[first] = self._prefers_neighbour(first)
        if not level and self._is_neighbour[first]:
            private = f"{self._package}.{name}"
            try:
                __import__(private, fromlist=fromlist)
            except ModuleNotFoundError as error:
                if not f"{private}.".startswith(f"{error.name}."):
                    raise
                if first not in PACKAGES:
                    raise ModuleNotFoundError(f"No module named {name!r}", name=name) from None
            else:
                module = sys.modules[private if fromlist else f"{self._package}.{first}"]
                wanted = [each for each in fromlist or () if each != "*"]
                if first not in PACKAGES or all(hasattr(module, each) for each in wanted):
                    return module
        return __import__(name, globals, locals, fromlist or (), level)

    def _prefers_neighbour(self, name: str) -> bool:
        """An installed library wins over a neighbour of the same name. Airbed's packages do not."""
        folder = sys.modules[self._package].__path__
        beside = _Finder.find_spec(f"{self._package}.{name}", folder)
        if not beside or name == "airbed" or name in sys.stdlib_module_names:
            return False
        if name in PACKAGES:
            return Path(folder[0]) != INSTALLED_IN
        try:
            other = find_spec(name)
        except ValueError:  # a module that is imported already and has no file, such as __main__
            return False
        if other is None:
            return True
        if is_library(str(_place(other))) or (other.origin and not beside.origin):
            return False
        return not (name in sys.modules and _place(other) == _place(beside))


def _place(spec: ModuleSpec) -> Path:
    return Path(spec.origin or next(iter(spec.submodule_search_locations or [spec.name]))).resolve()
