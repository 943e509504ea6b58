"""Other labs' files, recognised by content, read into a `Recording` and written as a log."""

from contextlib import ExitStack
from pathlib import Path
from typing import Any

from bench.files.importers.cells import SAMPLE_ROWS, SEPARATORS, Text
from bench.files.importers.delimited import read_delimited
from bench.files.importers.extraction import Extraction
from bench.files.importers.formats import open_source
from bench.files.importers.matlab import read_matlab
from bench.files.importers.mocap import read_motive, read_qualisys, read_vicon
from bench.files.importers.recording import write_log
from bench.files.importers.ros import read_bag
from bench.files.importers.source import LARGEST_BYTES, Options, Source, TooLargeError
from bench.files.importers.ulog import read_ulog
from bench.files.outputs import new_file
from rt_core.errors import InputError
from rt_core.log import LogReader


def import_file(path: Path, out: Path, options: Options) -> dict[str, Any]:
    with new_file(out):
        try:
            with ExitStack() as stack:
                recording = Extraction(open_source(path, options, stack), options).recording()
        except OSError as error:
            raise InputError(f"cannot read {path}: {error.strerror}") from None
        except InputError as error:
            named = str(error).startswith(str(path))
            raise InputError(str(error) if named else f"{path}: {error}") from None
        return write_log(recording, path, out)
