"""Finds the separator of a text file, and the reader that knows its layout."""

from pathlib import Path

from bench.files.importers.cells import SAMPLE_ROWS, SEPARATORS, Text
from bench.files.importers.delimited import read_delimited
from bench.files.importers.mocap import read_motive, read_qualisys, read_vicon
from bench.files.importers.source import FORMATS, Source, TooLargeError
from rt_core.errors import InputError


def text_source(path: Path) -> Source:
    texts, faults = [], []
    for separator in SEPARATORS:
        try:
            texts.append(Text(path, separator))
        except TooLargeError:
            raise
        except InputError as error:
            faults.append(error)
    if not texts:
        raise InputError(f"{faults[0]}. Airbed imports {FORMATS}")
    for read in (read_motive, read_vicon, read_qualisys, read_delimited):
        for text in texts:
            if source := read(text):
                return source
    raise InputError(
        f"found no row with four numbers (time, x, y, heading) in the first {SAMPLE_ROWS}. "
        f"Airbed imports {FORMATS}"
    )
