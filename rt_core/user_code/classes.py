"""A user's own part: a class in a Python file, or a class or an object passed from Python."""

import inspect
import math
import sys
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from pydantic import Field, InstanceOf, JsonValue

from rt_core.errors import choices
from rt_core.settings import Settings
from rt_core.user_code.modules import run_file
from rt_core.user_code.parameters import arguments_of, spelt_for
from rt_core.user_code.tracebacks import BadResultError, describe

# What a log gives as the file of a class that has none, such as one in a notebook's cell.
NO_FILE = "<python>"
MOST_GAUGES, LONGEST_GAUGE_NAME = 100, 100


@dataclass(frozen=True)
class Given:
    """A class or an object that was passed from Python. No file or log can hold one."""

    part: object

    @property
    def is_class(self) -> bool:
        return isinstance(self.part, type)

    def as_table(self) -> dict[str, object]:
        """The keys of the `UserClass` that stands for it."""
        chosen = self.part if isinstance(self.part, type) else type(self.part)
        try:
            file = Path(inspect.getfile(chosen))
        except (TypeError, OSError):
            file = Path(NO_FILE)
        return {"kind": "custom", "file": file, "name": chosen.__name__, "given": self}


class UserClass(Settings):
    kind: Literal["custom"] = "custom"
    file: Path
    """The Python file that holds the class. A log alone never makes Airbed run it."""
    name: str
    """The name of the class."""
    parameters: Mapping[str, JsonValue] = {}
    """The keyword arguments with which the class is called."""
    given: InstanceOf[Given] | None = Field(None, exclude=True)

    def instance(self, methods: Sequence[str], *arguments: object, **offered: object) -> Any:
        """The user's object, which has one of these methods. Raises ValueError.

        A class is also given each of `offered` that it requires by name.
        """
        chosen = self.given.part if self.given else self._class_in_file(methods)
        if not _has_one(chosen, methods):
            raise ValueError(f"the {self.name} that was given has no method {_either(methods)}")
        if not isinstance(chosen, type):
            if self.parameters:
                raise ValueError(f"parameters are for a class, and this {self.name} is an object")
            return chosen
        named, keywords = arguments_of(chosen), spelt_for(chosen, self.parameters)
        for name in list(named)[len(arguments) :]:
            if name in offered and named[name].default is inspect.Parameter.empty:
                keywords.setdefault(name, offered[name])
        takes_nothing = chosen.__init__ is object.__init__  # type: ignore[misc]
        try:
            return chosen(*(() if takes_nothing else arguments), **keywords)
        except (Exception, SystemExit) as error:
            raise ValueError(
                f"{self.name if self.given else self.file}: {describe(error)}"
            ) from None

    def check_loads_elsewhere(self, why: str) -> None:
        """Raise ValueError unless another process could make this part from its file and name."""
        if self.given:
            part: Any = self.given.part
            is_named = self.given.is_class and part.__qualname__ == self.name
            if not (is_named and part.__module__ != "__main__" and self.file.is_file()):
                raise ValueError(
                    f"{why}, so {self.name} must be a class at the top of a file of its own, "
                    "and not an object or a class in the running script or notebook"
                )

    def close(self, theirs: Any) -> None:
        """Call the `close` of an instance that was made here. A failure must not lose the run."""
        try:
            if hasattr(theirs, "close") and (self.given is None or self.given.is_class):
                theirs.close()
        except Exception as error:
            print(f"{self.name}.close failed: {describe(error)}", file=sys.stderr)

    def _class_in_file(self, methods: Sequence[str]) -> type:
        if not self.file.is_file():
            raise ValueError(f"there is no file {self.file}")
        try:
            found = vars(run_file(self.file))
        except (Exception, SystemExit) as error:
            raise ValueError(f"{self.file}: {describe(error)}") from None
        classes = {
            name: each
            for name, each in found.items()
            if isinstance(each, type) and _has_one(each, methods)
        }
        if self.name not in classes:
            raise ValueError(
                f"{self.file} has no class {self.name} with a method {_either(methods)}. "
                + choices(self.name, classes)
            )
        return classes[self.name]


def user_classes(node: object, key: str = "") -> Iterator[tuple[str, UserClass]]:
    """Every user's part in some settings, with its dotted key."""
    if isinstance(node, UserClass):
        yield key.removeprefix("."), node
    elif isinstance(node, Settings | Mapping):
        for name, child in dict(node).items():
            yield from user_classes(child, f"{key}.{name}")
    elif isinstance(node, tuple) and node and isinstance(node[0], Settings):
        for number, child in enumerate(node, start=1):
            yield from user_classes(child, f"{key}.{number}")


def gauges_of(theirs: object) -> dict[str, float]:
    """The `gauges` of a user's object, if it has any. One that is NaN or ∞ is left out."""
    gauges = getattr(theirs, "gauges", None)
    if not isinstance(gauges, Mapping):
        return {}
    owner, numbers = f"{type(theirs).__name__}.gauges", {}
    if len(gauges) > MOST_GAUGES:
        raise BadResultError(f"{owner} has {len(gauges)} entries; the limit is {MOST_GAUGES}")
    for name, value in gauges.items():
        if not (isinstance(name, str) and 0 < len(name) <= LONGEST_GAUGE_NAME):
            raise BadResultError(f"each key of {owner} should be 1 to {LONGEST_GAUGE_NAME} letters")
        try:
            number = math.nan if value is None else float(value)
        except (TypeError, ValueError, OverflowError):
            kind = type(value).__name__
            raise BadResultError(f"{owner}[{name!r}] is a {kind}, not one number") from None
        if math.isfinite(number):
            numbers[name.encode(errors="replace").decode()] = number  # or no log could hold it
    return numbers


def _has_one(chosen: object, methods: Sequence[str]) -> bool:
    return any(hasattr(chosen, method) for method in methods)


def _either(methods: Sequence[str]) -> str:
    return " or ".join(filter(None, [", ".join(methods[:-1]), methods[-1]]))
