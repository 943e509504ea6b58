"""Other labs' files, read into a `Recording` and written as an Airbed log."""

from pathlib import Path
from typing import Any

from bench.importers.columns import ColumnChoice
from bench.importers.delimited import read_delimited
from bench.importers.recording import write_log


def import_file(path: Path, out: Path, choice: ColumnChoice) -> dict[str, Any]:
    return write_log(read_delimited(path, choice), path, out)
