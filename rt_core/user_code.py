"""Loads a class from a user's own Python file."""

import runpy
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal

from pydantic import JsonValue

from rt_core.errors import choices
from rt_core.settings import Settings
from rt_core.tick import describe


class UserClass(Settings):
    kind: Literal["custom"] = "custom"
    file: Path
    """The Python file that holds the class. A log alone never makes Airbed run it."""
    name: str
    """The name of the class."""
    parameters: Mapping[str, JsonValue] = {}
    """The keyword arguments with which the class is called."""

    def instance(self, method: str, *arguments: object) -> Any:
        """Run the file and call the class, which must have that method. Raises ValueError."""
        if not self.file.is_file():
            raise ValueError(f"there is no file {self.file}")
        try:
            found = runpy.run_path(str(self.file), run_name="airbed_custom")
            classes = {
                name: each
                for name, each in found.items()
                if isinstance(each, type) and hasattr(each, method)
            }
            if chosen := classes.get(self.name):
                takes_nothing = chosen.__init__ is object.__init__  # type: ignore[misc]
                return chosen(*(() if takes_nothing else arguments), **self.parameters)
        except (Exception, SystemExit) as error:
            raise ValueError(f"{self.file}: {describe(error)}") from None
        raise ValueError(
            f"{self.file} has no class {self.name} with a method {method}. "
            + choices(self.name, classes)
        )

    def close(self, theirs: Any) -> None:
        """Call an instance's `close`, if it has one. Its failure must not lose a finished run."""
        try:
            if hasattr(theirs, "close"):
                theirs.close()
        except Exception as error:
            print(f"{self.name}.close failed: {describe(error)}", file=sys.stderr)
