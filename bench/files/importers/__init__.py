"""Other labs' files, recognised by content, read into a `Recording` and written as a log."""

from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from bench.files.importers.extraction import Extraction
from bench.files.importers.formats import open_source
from bench.files.importers.recording import Recording, write_log
from bench.files.importers.repeating import command_line
from bench.files.importers.source import Options
from bench.files.outputs import new_file, unused_name
from rt_core.errors import InputError


def import_file(
    path: Path, out: Path, options: Options, show: Callable[[Recording], None] | None = None
) -> dict[str, Any]:
    """`show` is given what was read, before it is written."""
    with new_file(out):
        try:
            with ExitStack() as stack:
                extraction = Extraction(open_source(path, options, stack), options)
                recording, stated = extraction.recording(), extraction.stated_options()
                del extraction  # and with it whatever else the file held
        except OSError as error:
            raise InputError(f"cannot read {path}: {error.strerror}") from None
        except InputError as error:
            named = str(error).startswith(str(path))
            raise InputError(str(error) if named else f"{path}: {error}") from None
        if show:
            show(recording)
        account = write_log(recording, path, out)
    return account | {"command": command_line(path, unused_name(out), stated)}
