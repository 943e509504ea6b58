"""Names the line of a user's code that is to blame for a failure."""

import inspect
import site
import sys
import sysconfig
import traceback
from functools import cache
from pathlib import Path, PurePath

PACKAGES = ("airbed", "bench", "controllers", "drivers", "firmware_interface", "rt_core", "vision")
INSTALLED_IN = Path(__file__).resolve().parents[2]


class Hung(BaseException):
    """Raised by the watchdog in a tick that hangs. A law's `except Exception` cannot catch it."""


class BadResultError(Exception):
    """A user's method returned something that cannot be used. `trip` names the event."""

    def __init__(self, message: str, trip: str = "exception") -> None:
        super().__init__(message)
        self.trip = trip


def describe(error: BaseException) -> str:
    """An exception in one line, with the user's own last line that led to it, if there is one."""
    if isinstance(error, BadResultError):
        return str(error)
    frames = traceback.extract_tb(error.__traceback__)
    if isinstance(error, Hung):
        del frames[-1]  # the signal handler that broke into the hang
    where = next((each for each in reversed(frames) if not is_library(each.filename)), frames[-1])
    return f"{type(error).__name__}: {error} ({PurePath(where.filename).name}:{where.lineno})"


def place_of(theirs: object, method: str) -> str:
    """A method's name, with the file and the line on which it is defined."""
    name = f"{type(theirs).__name__}.{method}"
    code = getattr(inspect.unwrap(getattr(theirs, method)), "__code__", None)
    return f"{name} ({PurePath(code.co_filename).name}:{code.co_firstlineno})" if code else name


def is_library(file: str) -> bool:
    """Whether a file belongs to Python, to Airbed or to an installed library."""
    if file.startswith("<"):  # code that has no file, such as that typed at a prompt
        return file.startswith("<frozen")
    path = Path(file).resolve()
    return any(path.is_relative_to(folder) for folder in _library_folders())


@cache
def _library_folders() -> list[Path]:
    folders = [sysconfig.get_path("stdlib"), site.getusersitepackages()]
    folders += [each for each in sys.path if Path(each).name in ("site-packages", "dist-packages")]
    return [Path(each).resolve() for each in folders] + [INSTALLED_IN / name for name in PACKAGES]
