"""Knows a file by its content, and opens it with the right reader."""

import re
from contextlib import ExitStack
from pathlib import Path

from bench.files.importers.hdf5 import read_hdf5
from bench.files.importers.matlab import read_matlab
from bench.files.importers.numpy_files import read_npy, read_npz
from bench.files.importers.other_formats import refuse_other_format
from bench.files.importers.ros import read_bag
from bench.files.importers.source import LARGEST_BYTES, Options, Source
from bench.files.importers.text import text_source
from bench.files.importers.ulog import read_ulog
from bench.files.importers.workbook import is_workbook, read_workbook
from rt_core.errors import InputError
from rt_core.log import LogReader

_BAGS = {b"#ROSBAG": ".bag", b"SQLite format 3": ".db3", b"\x89MCAP": ".mcap"}
# The profile, which is the first field of an MCAP file's first record.
_ROS_2 = b"\4\0\0\0ros2"
_HDF5 = b"\x89HDF"
# It has no mark, and opens with a matrix's type, rows, columns, complexity and name.
_MATLAB_4 = re.compile(
    rb"([\0-\x34]\0{3}.{8}[\0\1]\0{3}[\2-\x41]\0{3}"
    rb"|\0\0[\3\4].{9}\0{3}[\0\1]\0{3}[\2-\x41])[A-Za-z]",
    re.DOTALL,
)
_NPZ = re.compile(rb"PK\x03\x04.{26}[^\0]+?\.npy", re.DOTALL)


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

    refuse_other_format(path, start)
    for magic, suffix in _BAGS.items():
        if start.startswith(magic):
            if suffix == ".mcap" and _is_ours(path):
                raise InputError("this is already an Airbed log; replay, export or identify it")
            if suffix == ".mcap" and len(start) > 24 and not start.startswith(_ROS_2, 17):
                raise InputError(
                    "this is an MCAP file that is not a ROS 2 bag, which Airbed does not read. "
                    "Export the pose as CSV from Foxglove or PlotJuggler"
                )
            return read_bag(path, suffix, options, stack)
    if size > LARGEST_BYTES:
        raise InputError(f"it has {size:,} bytes, and the limit is {LARGEST_BYTES:,}")
    if start.startswith(b"ULog\x01\x12\x35"):
        return read_ulog(path)
    is_hdf5 = _HDF5 in (start[:4], start[512:516])
    if start.startswith(b"MATLAB") and b"MAT-file" in start[:24]:
        return read_matlab(path, "7.3" if is_hdf5 else "5", options)
    if _MATLAB_4.match(start):
        return read_matlab(path, "4", options)
    if is_hdf5:
        return read_hdf5(path, options)
    if start.startswith(b"\x93NUMPY"):
        return read_npy(path, options)
    if _NPZ.match(start):
        return read_npz(path, options)
    if is_workbook(path, start):
        return read_workbook(path, options)
    return text_source(path, options.body)


def _is_ours(path: Path) -> bool:
    try:
        LogReader(path)
    except InputError:
        return False
    return True
