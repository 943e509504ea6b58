"""Knows a file by its content, and opens it with the right reader."""

from contextlib import ExitStack
from pathlib import Path

from bench.files.importers.matlab import read_matlab
from bench.files.importers.ros import read_bag
from bench.files.importers.source import LARGEST_BYTES, Options, Source
from bench.files.importers.text import text_source
from bench.files.importers.ulog import read_ulog
from rt_core.errors import InputError
from rt_core.log import LogReader

_BAGS = {b"#ROSBAG": ".bag", b"SQLite format 3": ".db3", b"\x89MCAP": ".mcap"}
_HDF5 = b"\x89HDF"


def open_source(path: Path, options: Options, stack: ExitStack) -> Source:
    if path.name == "metadata.yaml" and path.exists():
        path = path.parent
    if path.is_dir():
        if (path / "metadata.yaml").is_file():
            return read_bag(path, "", options, stack)
        inside = [each for suffix in _BAGS.values() for each in path.glob(f"*{suffix}")]
        if len(inside) != 1:
            raise InputError("this folder is not a ROS 2 bag; name a file in it")
        path = inside[0]
    if not (size := path.stat().st_size) or not path.is_file():
        raise InputError("the file is empty")
    with path.open("rb") as file:
        start = file.read(1024)

    for magic, suffix in _BAGS.items():
        if start.startswith(magic):
            if suffix == ".mcap" and _is_ours(path):
                raise InputError("this is already an Airbed log; replay, export or identify it")
            return read_bag(path, suffix, options, stack)
    if size > LARGEST_BYTES:
        raise InputError(f"it has {size:,} bytes, and the limit is {LARGEST_BYTES:,}")
    if start.startswith(b"ULog\x01\x12\x35"):
        return read_ulog(path)
    is_hdf5 = _HDF5 in (start[:4], start[512:516])
    if is_hdf5 or (start.startswith(b"MATLAB") and b"MAT-file" in start[:24]):
        return read_matlab(path, is_hdf5)
    return text_source(path)


def _is_ours(path: Path) -> bool:
    try:
        LogReader(path)
    except InputError:
        return False
    return True
