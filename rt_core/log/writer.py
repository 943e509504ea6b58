"""Writes frames to a new log, never more than half a second behind."""

import errno
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from types import TracebackType
from typing import Self

from rt_core.clock import SECOND, Every
from rt_core.errors import InputError
from rt_core.log.container import Container
from rt_core.log.format import (
    METADATA_NAME,
    Header,
    encode,
    json_schema,
    messages_of,
    schema_name,
    topic_of,
)
from rt_core.messages import Alarm, Frame, Message
from rt_core.secrets import redacted_json


class LogWriter:
    """A sink that writes a new log file, with every password hidden.

    If the disk fails, it calls `on_failure` once and stops writing; without `on_failure` it raises
    InputError. `flush_period_ns` is in the log's own time. Flushed data survives `kill -9`.
    """

    def __init__(
        self,
        path: Path,
        header: Header,
        on_failure: Callable[[Alarm], None] | None = None,
        flush_period_ns: int = SECOND // 2,
    ) -> None:
        self.failure: Alarm | None = None
        self._path = path
        self._header = header
        self._on_failure = on_failure
        self._flush = Every(flush_period_ns)
        self._schemas: dict[type[Message], int] = {}
        self._channels: dict[str, int] = {}
        try:
            file = path.open("xb")
        except FileExistsError:
            raise InputError(f"{path} already exists, and a log is never overwritten") from None
        except OSError as error:
            raise InputError(f"cannot create {path}: {error.strerror}") from None
        self._mcap = Container(file)
        try:
            self._mcap.start(METADATA_NAME, {"header": redacted_json(encode(header)).decode()})
        except OSError as error:
            self._fail(error)

    def write(self, frame: Frame) -> None:
        if self.failure:
            return
        t_ns, body = frame.decision.t_ns, frame.body
        if body:
            t_ns += self._header.clock_start_ns(body)
        try:
            for message in messages_of(frame):
                topic = topic_of(message, body)
                channel = self._channels.get(topic) or self._register(topic, type(message))
                self._mcap.add_message(channel, t_ns, redacted_json(encode(message)))
            if self._flush.due(t_ns):
                self._mcap.flush()
        except OSError as error:
            self._fail(error)

    def close(self) -> None:
        if self.failure:
            return
        try:
            self._mcap.finish()
        except OSError as error:
            self._fail(error)

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, _: TracebackType | None
    ) -> None:
        self.close()

    def _register(self, topic: str, kind: type[Message]) -> int:
        if kind not in self._schemas:
            self._schemas[kind] = self._mcap.add_schema(schema_name(kind), json_schema(kind))
        self._channels[topic] = self._mcap.add_channel(topic, self._schemas[kind])
        return self._channels[topic]

    def _fail(self, error: OSError) -> None:
        if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            detail = f"the disk is full: cannot write {self._path} ({error.strerror})"
            self.failure = Alarm("disk_full", detail)
        else:
            self.failure = Alarm("log_failed", f"cannot write {self._path}: {error.strerror}")
        with suppress(OSError):
            self._mcap.close()
        if self._on_failure is None:
            raise InputError(self.failure.detail) from None
        self._on_failure(self.failure)
