"""Reads a log front to back in constant memory, as far as it goes if it was cut short."""

import os
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import msgspec
from mcap import records

from rt_core.errors import InputError
from rt_core.log.format import (
    FORMAT_VERSION,
    METADATA_NAME,
    TOPICS,
    Header,
    TickRecord,
    body_of,
    decoder,
    schema_name,
)
from rt_core.log.records import LARGEST_TICK_BYTES, check_stated_sizes, records_of, tick_too_large
from rt_core.messages import Frame, Input, Message, Truth
from rt_core.secrets import redacted_json
from rt_core.sizes import MOST_VALUES, check_size, too_deep, too_many

_LARGEST_HEADER_BYTES = 50_000_000
_MOST_COLUMNS = 50_000
_MESSAGE_OVERHEAD_BYTES = 31
_KINDS = {schema_name(kind): kind for kind in TOPICS}


class LogReader:
    """Reads a log's header and frames. A password that an old log holds is hidden.

    Once the frames have been read, `complete` says whether the log was closed properly.
    """

    def __init__(self, path: Path) -> None:
        # Unlike `Path.is_dir`, this leaves an impossible path for the opening to explain.
        self.path = path / "run.mcap" if os.path.isdir(path) else path  # noqa: PTH112
        self.complete = False
        self.header = self._read_header()
        check_stated_sizes(self.path)

    def frames(self, only_body: str | None = None) -> Iterator[Frame]:
        """In the order written, which interleaves the vehicles of a formation."""
        for _, inbox, truth, tick, body in self._ticks(only_body, self._decoder(TickRecord)):
            yield Frame(inbox, tick.decision, tick.timing, truth, body)

    def inboxes(self) -> Iterator[tuple[int, list[Input]]]:
        """The time and the inputs of each frame. It is faster, since it decodes no decision."""
        for t_ns, inbox, _, _, _ in self._ticks(None, bytes):
            yield t_ns, inbox

    def _ticks(
        self, only_body: str | None, decode_tick: Callable[[bytes], Any]
    ) -> Iterator[tuple[int, list[Input], Truth | None, Any, str]]:
        names: dict[int, str] = {}
        channels: dict[int, tuple[type[Message], Callable[[bytes], Any], str]] = {}
        inbox: list[Input] = []
        truth, tick_bytes = None, 0
        for record in records_of(self.path):
            if isinstance(record, tuple):
                channel, t_ns, data = record
                if channel not in channels:
                    continue
                tick_bytes += _MESSAGE_OVERHEAD_BYTES + len(data)
                if tick_bytes > LARGEST_TICK_BYTES:
                    raise tick_too_large(self.path)
                kind, decode, body = channels[channel]
                if kind is TickRecord:
                    yield t_ns, inbox, truth, decode_tick(data), body
                    inbox, truth, tick_bytes = [], None, 0
                elif kind is Truth:
                    truth = decode(data)
                else:
                    inbox.append(decode(data))
            elif isinstance(record, records.Schema):
                names[record.id] = record.name
            elif isinstance(record, records.Channel):
                name, body = names.get(record.schema_id, ""), body_of(record.topic)
                if name in _KINDS and only_body in (None, body):
                    channels[record.id] = _KINDS[name], self._decoder(_KINDS[name]), body
            elif isinstance(record, records.DataEnd):
                self.complete = True
                return

    def _read_header(self) -> Header:
        for record in records_of(self.path):
            if isinstance(record, records.Metadata) and record.name == METADATA_NAME:
                text = record.metadata.get("header", "").encode()
                self._check_size(text)
                found = self._decoder(_Versioned)(text).format_version
                if found > FORMAT_VERSION:
                    raise InputError(
                        f"{self.path} has log format {found}, and this Airbed reads up to "
                        f"{FORMAT_VERSION}; upgrade Airbed"
                    )
                header: Header = self._decoder(Header)(text)
                layout = header.layout
                lists = layout.axes, layout.gauges, layout.reversible, layout.proportional
                widths = layout.valves, layout.swivels, *map(len, lists)
                if sum(map(abs, widths)) * max(1, len(layout.bodies)) > _MOST_COLUMNS:
                    raise too_many(str(self.path), "axes, actuators and gauges", _MOST_COLUMNS)
                gains = (each for law in header.gains.values() for each in law.values())
                if any(len(each) != len(layout.axes) for each in gains):
                    raise InputError(f"{self.path} holds a gain without one entry for each axis")
                return header
            if isinstance(record, tuple):
                break
        raise InputError(f"{self.path} is empty or was not written by Airbed")

    def _check_size(self, header: bytes) -> None:
        origin = f"the header of {self.path}"
        if len(header) > _LARGEST_HEADER_BYTES:
            raise too_many(origin, "bytes", _LARGEST_HEADER_BYTES)
        # Counted before decoding, which takes over twenty times the memory of the text.
        if sum(map(header.count, (b",", b"[", b"{"))) > 2 * MOST_VALUES:
            raise too_many(origin, "values", MOST_VALUES)
        try:
            parts = msgspec.json.decode(header, type=dict[str, Any])
        except RecursionError:
            raise too_deep(origin) from None
        except msgspec.DecodeError as error:
            raise InputError(f"{self.path} holds a bad Header: {error}") from None
        check_size(parts.pop("scenario", None), origin)
        check_size(parts, origin)

    def _decoder(self, kind: type[msgspec.Struct]) -> Callable[[bytes], Any]:
        plainly = decoder(kind)

        def decode(data: bytes) -> Any:
            try:
                return plainly(redacted_json(data))
            except RecursionError:
                raise too_deep(f"{self.path} holds a bad {kind.__name__}") from None
            except msgspec.DecodeError as error:
                raise InputError(f"{self.path} holds a bad {kind.__name__}: {error}") from None

        return decode


class _Versioned(Message, frozen=True):
    format_version: int
