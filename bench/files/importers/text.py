"""Finds the separator of a text file, and the reader that knows its layout."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

from bench.files.importers.arduino import read_serial
from bench.files.importers.cells import SAMPLE_ROWS, SEPARATORS, Text
from bench.files.importers.delimited import read_delimited
from bench.files.importers.labview import read_labview
from bench.files.importers.mocap import read_motive, read_old_motive, read_qualisys, read_vicon
from bench.files.importers.source import FORMATS, LARGEST_BYTES, Source, TooLargeError
from bench.files.importers.trajectories import as_trajectory
from bench.files.text import open_text
from rt_core.errors import InputError

NO_DATA = f"found no row with four numbers (time, x, y, heading) in the first {SAMPLE_ROWS}"


def text_source(path: Path, body: str | None = None) -> Source:
    """`body` chooses among rows of several kinds, where each row names its kind."""
    opener = partial(open_text, path, LARGEST_BYTES)
    texts, faults = [], []
    for separator in SEPARATORS:
        try:
            texts.append(Text(opener, separator))
        except TooLargeError:
            raise
        except InputError as error:
            faults.append(error)
    if texts:
        source = read_serial(opener, body) or table_source(texts, body)
    else:
        # The noise of a board that is starting up can make its output look like a binary file.
        noisy = partial(path.open, encoding="utf-8", errors="replace")
        source = read_serial(noisy, body) if _is_mostly_text(path) else None
    if source is None:
        raise InputError(f"{NO_DATA if texts else faults[0]}. Airbed imports {FORMATS}")
    return source


def table_source(texts: Sequence[Text], body: str | None) -> Source | None:
    """`texts` are one file with each separator that it may have."""
    for read in (read_motive, read_old_motive, read_vicon, read_qualisys, read_labview):
        for text in texts:
            if source := read(text):
                return source
    for text in texts:
        if source := read_delimited(text, body):
            return as_trajectory(source, text) or source
    return None


def _is_mostly_text(path: Path) -> bool:
    try:
        if not path.is_file() or path.stat().st_size > LARGEST_BYTES:
            return False
        with path.open("rb") as file:
            start = file.read(65536)
    except OSError:
        return False
    return sum(9 <= byte < 127 for byte in start) > 0.8 * len(start)
