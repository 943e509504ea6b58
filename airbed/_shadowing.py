"""Airbed's inner packages have everyday names, which a user's own files may also have."""

import sys
from collections.abc import Sequence
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType

_INSTALLED_IN = Path(__file__).resolve().parent.parent
_PACKAGES = ("bench", "controllers", "drivers", "firmware_interface", "rt_core", "vision")


class _OursFirst:
    @staticmethod
    def find_spec(
        name: str, path: Sequence[str] | None = None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        return PathFinder.find_spec(name, [str(_INSTALLED_IN)]) if name in _PACKAGES else None


def claim_packages() -> None:
    """The command takes ours. A script may want the user's, so there a clash is an error."""
    if _running_as_command():
        sys.meta_path.insert(0, _OursFirst)
        return
    for name in _PACKAGES:
        ours, found = _OursFirst.find_spec(name), find_spec(name)
        if ours and ours.origin and found and _place(found) != _place(ours):
            raise ImportError(
                f"{_place(found)} hides Airbed's own package named {name}. "
                "Rename it, or move it inside a package of yours."
            )


def _place(spec: ModuleSpec) -> Path:
    return Path(spec.origin or next(iter(spec.submodule_search_locations or [spec.name]))).resolve()


def _running_as_command() -> bool:
    program = Path(sys.argv[0]).name if sys.argv else ""
    if program == "-m":  # Python is still looking for the module that it was told to run
        return sys.orig_argv[-len(sys.argv)] == "airbed"
    return program in ("airbed", "airbed.exe")
