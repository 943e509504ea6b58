"""Measures a version 5 MATLAB file before SciPy, which has no limit, unpacks it."""

import math
import struct
import zlib
from collections.abc import Iterator
from itertools import accumulate, chain
from typing import BinaryIO

from bench.files.importers.source import LARGEST_BYTES
from rt_core.errors import InputError
from rt_core.log.unpacking import too_large

_HEADER_BYTES, _TAG_BYTES, _POINTER_BYTES = 128, 8, 8
_STORE_OFFSET_AT = 116
_MATRIX, _COMPRESSED = 14, 15
_CELL, _STRUCT = 1, 2
# Deflate expands at most about a thousand times, so this much gives at most 1 MB.
_PIECE_BYTES = 1024
# Some programs state a size that is slightly wrong.
_SLACK_BYTES = 2**20


def check_unpacked_size(file: BinaryIO) -> None:
    """The limit holds for all variables together. Other damage is left for SciPy to name."""
    if sum(stated for _, stated, _ in _variables(file)) > LARGEST_BYTES:
        raise too_large("it", LARGEST_BYTES)
    for _, stated, content in _variables(file):
        if any(size > stated + _SLACK_BYTES for size in accumulate(map(len, content))):
            raise InputError(
                f"a variable unpacks to more than the {stated:,} bytes that it states; "
                f"the limit for a file is {LARGEST_BYTES:,}"
            )
    file.seek(0)


def has_objects(file: BinaryIO) -> bool:
    """Whether the header points to a store of objects that `check_unpacked_size` has measured.

    The store is a variable whose bytes are a file of their own, which must not be packed again.
    """
    file.seek(0)
    header = file.read(_HEADER_BYTES)
    order = ">" if header.endswith(b"MI") else "<"
    (offset,) = struct.unpack_from(f"{order}Q", header, _STORE_OFFSET_AT)
    if offset not in {start for start, _, _ in _variables(file)}:
        return False
    content = next(content for start, _, content in _variables(file) if start == offset)
    data, at = next(content).ljust(_PIECE_BYTES, b"\0"), _TAG_BYTES
    for _ in ("flags", "shape", "name"):
        kind, length = struct.unpack_from(f"{order}II", data, min(at, 256))
        at += _TAG_BYTES + (0 if kind >> 16 else -(-length // 8) * 8)
    # After the tag of the bytes come their own short header, and the first tag in them.
    return data[at + 16 : at + 20] == struct.pack(f"{order}I", _MATRIX)


def _variables(file: BinaryIO) -> Iterator[tuple[int, int, Iterator[bytes]]]:
    """Where each begins, the size that it states, and its content, unpacked as it is taken."""
    file.seek(0)
    order = ">" if file.read(_HEADER_BYTES).endswith(b"MI") else "<"
    while len(tag := file.read(_TAG_BYTES)) == _TAG_BYTES:
        kind, length = struct.unpack(f"{order}II", tag)
        end = file.tell() + length
        content = _inflated(file, end) if kind == _COMPRESSED else iter([tag + file.read(256)])
        start = next(content, b"")
        yield end - length - _TAG_BYTES, _stated_bytes(start, order), chain([start], content)
        file.seek(end)


def _inflated(file: BinaryIO, end: int) -> Iterator[bytes]:
    inflater = zlib.decompressobj()
    while packed := file.read(min(_PIECE_BYTES, end - file.tell())):
        yield inflater.decompress(packed)


def _stated_bytes(start: bytes, order: str) -> int:
    """What a variable's first bytes say that it needs. Each cell takes memory, even if absent."""
    words = struct.unpack(f"{order}24I", start[:96].ljust(96, b"\0"))
    length, kind, shape = words[1], words[4] & 0xFF, words[8 : 8 + words[7] // 4]
    return int(max(length, _POINTER_BYTES * math.prod(shape) * (kind in (_CELL, _STRUCT))))
