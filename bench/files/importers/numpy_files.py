"""Reads NumPy's .npy and .npz files. An array of Python objects is never unpickled."""

import math
import zipfile
from pathlib import Path
from typing import IO, Any

from numpy.lib import format as npy

from bench.files.importers.archives import check_unpacked
from bench.files.importers.arrays import LABELS, Array, Found, LeftOut, arrays_source, fields_of
from bench.files.importers.source import LARGEST_BYTES, Options, Source, check_columns, reading

_KIND = "NumPy file"
_PICKLED = (
    "Python objects are stored as a pickle, which could run code and is never loaded. Save plain "
    "arrays: numpy.savez('run.npz', t=t, x=x, y=y, heading=heading)"
)


def read_npy(path: Path, options: Options) -> Source:
    with reading(_KIND), path.open("rb") as file:
        return arrays_source(_KIND, _named({"": _array(file, path.stat().st_size)}), options)


def read_npz(path: Path, options: Options) -> Source:
    check_unpacked(path, LARGEST_BYTES)
    with reading(_KIND), zipfile.ZipFile(path) as archive:
        check_columns(len(archive.infolist()))
        arrays = {}
        for member in archive.infolist():
            if member.filename.endswith(".npy"):
                with archive.open(member) as file:
                    name = member.filename.removesuffix(".npy").replace("/", ".")
                    arrays[name] = _array(file, member.file_size)
        return arrays_source(_KIND, _named(arrays), options)


def _array(file: IO[bytes], size: int) -> Any:
    """None for Python objects. The header is checked first, since NumPy allocates what it says."""
    is_first_version = npy.read_magic(file) == (1, 0)
    read_header = npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
    shape, _, dtype = read_header(file)
    if dtype.hasobject:
        return None
    if (stated := math.prod(shape) * max(dtype.itemsize, 1)) > size:
        raise ValueError(f"an array states {stated:,} bytes, and has at most {size:,}")
    file.seek(0)
    return npy.read_array(file, allow_pickle=False)


def _named(arrays: dict[str, Any]) -> Found:
    present = {name: each for name, each in arrays.items() if each is not None}
    texts = {
        name.casefold(): each.astype(str).tolist()
        for name, each in present.items()
        if each.dtype.kind in "SU" and each.ndim == 1 and name.casefold() in (*LABELS, "units")
    }
    # With several matrices, there is no telling which one the labels are for.
    if sum(each.ndim == 2 for each in present.values()) != 1:
        texts = {}
    labels = next((texts[name] for name in LABELS if name in texts), ())
    for name, values in arrays.items():
        if values is None:
            yield LeftOut(name or "the array", _PICKLED)
        elif values.dtype.names:
            yield from fields_of(name, values)
        elif values.dtype.kind in "biufMm" and values.ndim == 2:
            yield Array(name or "data", values, texts.get("units", ()), labels)
        elif values.dtype.kind in "biufMm":
            yield Array(name or "data", values)
