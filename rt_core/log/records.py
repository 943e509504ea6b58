"""The MCAP records of a log, read within limits, since no length in a file can be trusted."""

import io
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from mcap import records
from mcap.data_stream import ReadDataStream
from mcap.exceptions import RecordLengthLimitExceeded
from mcap.opcode import Opcode
from mcap.writer import MCAP0_MAGIC

from rt_core.errors import InputError
from rt_core.log.unpacking import LARGEST_CHUNK_BYTES, allowance, too_large, unpacked

LARGEST_TICK_BYTES = 8_000_000
_RECORD, _MESSAGE = struct.Struct("<BQ"), struct.Struct("<H4xQ8x")
# Opcode, length and, after two times, the unpacked size.
_CHUNK_START = struct.Struct("<BQ16xQ")
_MESSAGE_OPCODE = int(Opcode.MESSAGE)
_PARSED: dict[int, type[records.Schema | records.Channel | records.Metadata | records.DataEnd]] = {
    Opcode.SCHEMA: records.Schema,
    Opcode.CHANNEL: records.Channel,
    Opcode.METADATA: records.Metadata,
    Opcode.DATA_END: records.DataEnd,
}

# A message is its channel, its time and its data.
Record = tuple[int, int, bytes] | records.McapRecord


class _Fields(ReadDataStream):
    """The fields of one record."""

    def __init__(self, data: bytes) -> None:
        super().__init__(io.BytesIO(data))

    def read(self, length: int) -> bytes:
        return super().read(_bounded(length))


def records_of(path: Path) -> Iterator[Record]:
    """Each record but the indexes, with chunks opened. A file that was cut short just ends."""
    try:
        file = path.open("rb")
    except OSError as error:
        raise InputError(f"cannot read the log {path}: {error.strerror}") from None
    except ValueError as error:
        raise InputError(f"cannot read the log {str(path)!r}: {error}") from None
    with file:
        try:
            for opcode, data in _outermost(file, path):
                if opcode == Opcode.CHUNK:
                    yield from _inside(_content(records.Chunk.read(_Fields(data)), path), path)
                elif opcode == _MESSAGE_OPCODE:
                    channel, t_ns = _MESSAGE.unpack_from(data)
                    yield channel, t_ns, data[_MESSAGE.size :]
                elif opcode in _PARSED:
                    yield _PARSED[opcode].read(_Fields(data))
        except (InputError, MemoryError):
            raise
        except RecordLengthLimitExceeded:
            raise InputError(
                f"{path} is damaged near byte {file.tell()}: a record is longer than the limit "
                f"of {LARGEST_CHUNK_BYTES:,} bytes"
            ) from None
        except Exception as error:  # damage surfaces from mcap, struct or the decompressor
            if file.read(1):
                cause = str(error) or type(error).__name__
                raise InputError(f"{path} is damaged near byte {file.tell()}: {cause}") from None


def check_stated_sizes(path: Path) -> None:
    """Refuse a log that says it unpacks to too much. A chunk that understates fails when read."""
    with path.open("rb") as file:
        size, total, position = file.seek(0, io.SEEK_END), 0, len(MCAP0_MAGIC)
        while position + _CHUNK_START.size <= size:
            file.seek(position)
            opcode, length, stated = _CHUNK_START.unpack(file.read(_CHUNK_START.size))
            if not opcode:  # a power cut can leave a long run of zeros
                break
            position += _RECORD.size + length
            if opcode == Opcode.CHUNK and position <= size:
                if stated > LARGEST_CHUNK_BYTES:
                    raise too_large(f"{path}: a chunk", LARGEST_CHUNK_BYTES)
                total += stated
    if total > allowance(size):
        raise too_large(f"{path}, with only {size:,} bytes,", allowance(size))


def tick_too_large(path: Path) -> InputError:
    return InputError(
        f"{path}: the messages of one tick are over the limit of {LARGEST_TICK_BYTES:,} bytes"
    )


def _outermost(file: BinaryIO, path: Path) -> Iterator[tuple[int, bytes]]:
    """The opcode and the data of each record. `mcap` would also parse every index entry."""
    if not MCAP0_MAGIC.startswith(file.read(len(MCAP0_MAGIC))):
        raise InputError(f"{path} is not an MCAP log; `airbed import` converts other files")
    while len(head := file.read(_RECORD.size)) == _RECORD.size:
        opcode, length = _RECORD.unpack(head)
        if len(data := file.read(_bounded(length))) < length or opcode == Opcode.FOOTER:
            return
        yield opcode, data


def _content(chunk: records.Chunk, path: Path) -> bytes:
    data = unpacked(chunk.data, chunk.compression, LARGEST_CHUNK_BYTES, f"{path}: a chunk")
    if len(data) != chunk.uncompressed_size:
        raise ValueError(f"a chunk has {len(data):,} bytes, and says {chunk.uncompressed_size:,}")
    if chunk.uncompressed_crc not in (0, zlib.crc32(data)):
        raise ValueError("a chunk's checksum is wrong")
    return data


def _inside(data: bytes, path: Path) -> Iterator[Record]:
    """A chunk's records. With one call a message, this is several times faster than `mcap`."""
    size, end, head_bytes, fields_bytes = len(data), 0, _RECORD.size, _MESSAGE.size
    while end < size:
        opcode, length = _RECORD.unpack_from(data, end)
        start = end + head_bytes
        end = start + length
        if length > LARGEST_TICK_BYTES:
            raise tick_too_large(path)
        if opcode == _MESSAGE_OPCODE:
            channel, t_ns = _MESSAGE.unpack_from(data, start)
            yield channel, t_ns, data[start + fields_bytes : end]
        elif opcode in (Opcode.SCHEMA, Opcode.CHANNEL):
            yield _PARSED[opcode].read(_Fields(data[start:end]))
        elif not opcode:
            raise ValueError("a chunk holds zeros in place of records")


def _bounded(length: int) -> int:
    """A read sets its memory aside first, even if the file is far shorter."""
    if length > LARGEST_CHUNK_BYTES:
        raise RecordLengthLimitExceeded(0, length, LARGEST_CHUNK_BYTES)
    return length
