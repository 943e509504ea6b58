"""The MCAP records of a log, read within limits, since no length in a file can be trusted."""

import io
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path

from mcap import records
from mcap.data_stream import ReadDataStream
from mcap.exceptions import InvalidMagic, RecordLengthLimitExceeded
from mcap.opcode import Opcode
from mcap.stream_reader import StreamReader
from mcap.writer import MCAP0_MAGIC

from rt_core.errors import InputError
from rt_core.log.unpacking import LARGEST_CHUNK_BYTES, allowance, too_large, unpacked

LARGEST_TICK_BYTES = 8_000_000
_RECORD, _MESSAGE = struct.Struct("<BQ"), struct.Struct("<HIQQ")
# Opcode, length and, after two times, the unpacked size.
_CHUNK_START = struct.Struct("<BQ16xQ")


class _BoundedFile(io.BufferedReader):
    """A read sets its memory aside first, even if the file is far shorter."""

    def read(self, size: int | None = -1, /) -> bytes:
        if size and size > LARGEST_CHUNK_BYTES:
            raise RecordLengthLimitExceeded(0, size, LARGEST_CHUNK_BYTES)
        return super().read(size)


def records_of(path: Path) -> Iterator[records.McapRecord]:
    """Each record, with chunks opened. A file that was cut short just ends."""
    try:
        file = _BoundedFile(io.FileIO(path))
    except OSError as error:
        raise InputError(f"cannot read the log {path}: {error.strerror}") from None
    except ValueError as error:
        raise InputError(f"cannot read the log {str(path)!r}: {error}") from None
    with file:
        stream = StreamReader(
            file, emit_chunks=True, validate_crcs=True, record_size_limit=LARGEST_CHUNK_BYTES
        )
        try:
            for record in stream.records:
                if type(record) is records.Chunk:
                    yield from _inside(_content(record, path), path)
                else:
                    yield record
        except (InputError, MemoryError):
            raise
        except RecordLengthLimitExceeded:
            raise InputError(
                f"{path} is damaged near byte {file.tell()}: a record is longer than the limit "
                f"of {LARGEST_CHUNK_BYTES:,} bytes"
            ) from None
        except InvalidMagic:
            raise InputError(
                f"{path} is not an MCAP log; `airbed import` converts other files"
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


def _content(chunk: records.Chunk, path: Path) -> bytes:
    data = unpacked(chunk.data, chunk.compression, LARGEST_CHUNK_BYTES, f"{path}: a chunk")
    if len(data) != chunk.uncompressed_size:
        raise ValueError(f"a chunk has {len(data):,} bytes, and says {chunk.uncompressed_size:,}")
    if chunk.uncompressed_crc not in (0, zlib.crc32(data)):
        raise ValueError("a chunk's checksum is wrong")
    return data


def _inside(data: bytes, path: Path) -> Iterator[records.McapRecord]:
    """A chunk's records. With one call a message, this is several times faster than `mcap`."""
    size, end = len(data), 0
    while end < size:
        opcode, length = _RECORD.unpack_from(data, end)
        start, end = end + _RECORD.size, end + _RECORD.size + length
        if length > LARGEST_TICK_BYTES:
            raise tick_too_large(path)
        if opcode == Opcode.MESSAGE:
            channel, sequence, logged_ns, published_ns = _MESSAGE.unpack_from(data, start)
            body = data[start + _MESSAGE.size : end]
            yield records.Message(channel, logged_ns, body, published_ns, sequence)
        elif opcode in (Opcode.SCHEMA, Opcode.CHANNEL):
            kind = records.Schema if opcode == Opcode.SCHEMA else records.Channel
            yield kind.read(ReadDataStream(io.BytesIO(data[start:end])))
        elif not opcode:
            raise ValueError("a chunk holds zeros in place of records")
