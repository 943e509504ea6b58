"""An indexed, compressed MCAP file, built from the `mcap` library's records.

The library's own writer makes a dozen calls for each message, which was a quarter of the cost
of a simulated tick. Here each record that recurs is one `struct.pack`.
"""

import struct
import zlib
from collections import Counter, defaultdict
from pathlib import Path
from tempfile import SpooledTemporaryFile
from typing import BinaryIO

import zstandard
from mcap import records
from mcap.data_stream import RecordBuilder
from mcap.opcode import Opcode
from mcap.writer import MCAP0_MAGIC

_RECORD_HEAD_BYTES = 9
# Opcode, length, channel, sequence, log time and publish time.
_MESSAGE = struct.Struct("<BQHIQQ")
_MESSAGE_FIELDS_BYTES = _MESSAGE.size - _RECORD_HEAD_BYTES
_MESSAGE_OPCODE = int(Opcode.MESSAGE)
# Opcode, length, first and last time, unpacked size, checksum, compression and packed size.
_CHUNK = struct.Struct("<BQQQQII4sQ")
_ZSTD = 4, b"zstd"
# The index of the chunks grows with the run, so beyond this size it waits in a temporary file.
_INDEX_IN_MEMORY_BYTES = 2**16
# Well within what a reader unpacks.
_FULL_CHUNK_BYTES = 2**24


class Container:
    """A channel's messages must come in order of time. Each `flush` writes one chunk."""

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self._size = 0
        self._compress = zstandard.ZstdCompressor(level=1).compress
        self._chunk = bytearray()
        # For each channel, the time and the offset of each of its messages in the chunk.
        self._index_entries: defaultdict[int, list[int]] = defaultdict(list)
        self._message_counts = Counter[int]()
        self._summary: defaultdict[Opcode, list[bytes]] = defaultdict(list)
        self._chunk_count = 0
        self._chunk_indexes = SpooledTemporaryFile(  # noqa: SIM115
            _INDEX_IN_MEMORY_BYTES, dir=str(Path(file.name).absolute().parent)
        )
        self._span_ns: tuple[int, int] | None = None

    def start(self, name: str, metadata: dict[str, str]) -> None:
        self._write(MCAP0_MAGIC + _bytes_of(records.Header(profile="", library="airbed")))
        record = _bytes_of(records.Metadata(name=name, metadata=metadata))
        index = records.MetadataIndex(offset=self._size, length=len(record), name=name)
        self._summary[Opcode.METADATA_INDEX].append(_bytes_of(index))
        self._write(record)
        self._file.flush()

    def add_schema(self, name: str, json_schema: bytes) -> int:
        number = len(self._summary[Opcode.SCHEMA]) + 1
        schema = records.Schema(id=number, name=name, encoding="jsonschema", data=json_schema)
        self._define(Opcode.SCHEMA, schema)
        return number

    def add_channel(self, topic: str, schema: int) -> int:
        number = len(self._summary[Opcode.CHANNEL]) + 1
        channel = records.Channel(
            id=number, topic=topic, message_encoding="json", metadata={}, schema_id=schema
        )
        self._define(Opcode.CHANNEL, channel)
        return number

    def add_message(self, channel: int, t_ns: int, data: bytes) -> None:
        chunk, length = self._chunk, _MESSAGE_FIELDS_BYTES + len(data)
        self._index_entries[channel].extend((t_ns, len(chunk)))
        chunk += _MESSAGE.pack(_MESSAGE_OPCODE, length, channel, 0, t_ns, t_ns)
        chunk += data
        if len(chunk) > _FULL_CHUNK_BYTES:
            self.flush()

    def flush(self) -> None:
        if not self._index_entries:
            return
        first_ns = min(entries[0] for entries in self._index_entries.values())
        last_ns = max(entries[-2] for entries in self._index_entries.values())
        before = self._span_ns or (first_ns, last_ns)
        self._span_ns = min(before[0], first_ns), max(before[1], last_ns)
        size, data = len(self._chunk), self._compress(self._chunk)
        length = _CHUNK.size - _RECORD_HEAD_BYTES + len(data)
        fields = first_ns, last_ns, size, zlib.crc32(self._chunk), *_ZSTD, len(data)
        written = bytearray(_CHUNK.pack(Opcode.CHUNK, length, *fields) + data)
        chunk_length, places = len(written), b""
        for channel, entries in self._index_entries.items():
            places += struct.pack("<HQ", channel, self._size + len(written))
            self._message_counts[channel] += len(entries) // 2
            head = Opcode.MESSAGE_INDEX, 6 + 8 * len(entries), channel, 8 * len(entries)
            written += struct.pack(f"<BQHI{len(entries)}Q", *head, *entries)
        index = struct.pack("<QQQQI", first_ns, last_ns, self._size, chunk_length, len(places))
        index += places
        index += struct.pack("<QI4sQQ", len(written) - chunk_length, *_ZSTD, len(data), size)
        self._chunk_count += 1
        self._chunk.clear()
        self._index_entries.clear()
        self._write(written)
        self._file.flush()
        self._chunk_indexes.write(struct.pack("<BQ", Opcode.CHUNK_INDEX, len(index)) + index)

    def finish(self) -> None:
        self.flush()
        self._write(_bytes_of(records.DataEnd(data_section_crc=0)))
        self._summary[Opcode.STATISTICS].append(_bytes_of(self._statistics()))
        summary_start, offsets = self._size, b""
        for opcode, group in self._summary.items():
            if data := b"".join(group):
                offsets += _bytes_of(records.SummaryOffset(opcode, self._size, len(data)))
                self._write(data)
        if length := self._chunk_indexes.tell():
            offsets += _bytes_of(records.SummaryOffset(Opcode.CHUNK_INDEX, self._size, length))
            self._chunk_indexes.seek(0)
            while piece := self._chunk_indexes.read(_INDEX_IN_MEMORY_BYTES):
                self._write(piece)
        footer = records.Footer(summary_start, summary_offset_start=self._size, summary_crc=0)
        self._write(offsets + _bytes_of(footer) + MCAP0_MAGIC)
        self.close()

    def close(self) -> None:
        """Without `finish` before it, this leaves a log that was cut short."""
        with self._file:
            self._chunk_indexes.close()

    def _statistics(self) -> records.Statistics:
        first_ns, last_ns = self._span_ns or (0, 0)
        return records.Statistics(
            attachment_count=0,
            channel_count=len(self._summary[Opcode.CHANNEL]),
            channel_message_counts=self._message_counts,
            chunk_count=self._chunk_count,
            message_count=self._message_counts.total(),
            message_end_time=last_ns,
            message_start_time=first_ns,
            metadata_count=1,
            schema_count=len(self._summary[Opcode.SCHEMA]),
        )

    def _define(self, opcode: Opcode, record: records.McapRecord) -> None:
        self._summary[opcode].append(_bytes_of(record))
        self._chunk += self._summary[opcode][-1]

    def _write(self, data: bytes | bytearray) -> None:
        self._file.write(data)
        self._size += len(data)


def _bytes_of(record: records.McapRecord) -> bytes:
    builder = RecordBuilder()
    record.write(builder)
    return bytes(builder.end())  # type: ignore[no-untyped-call]
