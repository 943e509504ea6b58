"""What every reader makes of its file: named columns, and whatever the format says about them."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from rt_core.errors import InputError
from rt_core.extras import install_extra_command
from rt_core.frames import Matrix

LARGEST_BYTES = 2_000_000_000
MOST_VALVES = 64
MOST_COLUMNS = 100_000
FORMATS = (
    "delimited text, workbooks, MATLAB, NumPy and HDF5 files, LabVIEW text, Arduino's serial "
    "output, TUM and EuRoC trajectories, Motive, Vicon and Qualisys text exports, ROS bags and "
    "PX4 ULogs"
)


@dataclass(frozen=True)
class Options:
    """The user's options. A column is a name, or a number counted from 1."""

    body: str | None = None
    time: str | None = None
    x: str | None = None
    y: str | None = None
    heading: str | None = None
    valves: str | None = None
    wrench: str | None = None
    wrench_frame: str | None = None
    length_unit: str | None = None
    angle_unit: str | None = None
    time_unit: str | None = None
    up: str | None = None
    msg: Sequence[Path] = ()
    quaternion: str | None = None
    sheet: str | None = None
    z: str | None = None
    retime: bool | None = None
    keep_repeats: bool = False


@dataclass(frozen=True, eq=False)
class Column:
    """`key` tells the reader where to find it. A cell holds a list if `width` is above 1.

    `unit`, and the `clock` column that holds its times, are given where the format fixes them.
    """

    name: str
    key: Any
    unit: str | None = None
    clock: "Column | None" = None
    width: int = 1


class Flag(NamedTuple):
    """A pose counts only where `column` is at least `least`."""

    column: Column
    least: float
    otherwise: str


class Body(NamedTuple):
    """`form` is angle, xyzw, rotation vector, matrix (by columns), or an Euler order like XYZ."""

    position: Sequence[Column]
    rotation: Sequence[Column]
    form: str
    valid: Flag | None = None


@dataclass
class Source:
    """`load` reads columns in one pass. Without `bodies`, they are looked for in the names.

    `usual_body` is the default if it is present. In a table it is the columns with no prefix.
    """

    format: str
    columns: list[Column]
    load: Callable[[Sequence[Column]], list[Matrix]]
    bodies: dict[str, Body] | None = None
    usual_body: str = ""
    up: str = "z"
    frame_rate_hz: float | None = None
    notes: list[str] = field(default_factory=list)
    dropped: Counter[str] = field(default_factory=Counter)


class TooLargeError(InputError):
    """The file is over a limit, so there is no point in trying to read it another way."""


def check_columns(count: int) -> None:
    if count > MOST_COLUMNS:
        raise TooLargeError(f"it has too many columns; the limit is {MOST_COLUMNS:,}")


@contextmanager
def reading(kind: str) -> Iterator[None]:
    """Turn a missing library, or any error that it raises for a bad file, into an InputError."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except ImportError as error:
        raise InputError(
            f"reading a {kind} needs {error.name}, from the import extra. "
            f"Run: {install_extra_command('import')}"
        ) from None
    except Exception as error:
        cause = str(error)[:200] or type(error).__name__
        raise InputError(f"this {kind} is damaged or cut short ({cause})") from None
