"""The log's header, topics and JSON encoding, shared by the writer and the reader.

A frame is written as its inbox, one message each, then its truth, then one `/tick` that ends it.
In a run of several vehicles, each one's topics begin with `/body/NAME`.
"""

import math
from collections.abc import Callable
from importlib.metadata import version
from operator import methodcaller
from typing import Any

import msgspec
import numpy as np

from rt_core.messages import (
    Alarm,
    BoardStatus,
    Broadcast,
    Decision,
    Frame,
    Layout,
    Measurement,
    Message,
    Request,
    Timing,
    Truth,
)

FORMAT_VERSION = 1
METADATA_NAME = "airbed"
_BODY = "/body/"


class Header(msgspec.Struct, frozen=True, kw_only=True):
    """Where a log came from. `rig` is sim, hil, hardware, replay or import.

    A flown log holds its resolved `scenario`; an imported one says what it was made of in `source`.
    Vehicles in processes of their own keep their own time: `clock_starts_ns` says when, in the
    log's time, the clock of each read zero. `gains` holds those of each vehicle's law, with an
    entry for each axis. A vehicle on its own has the name "".
    """

    format_version: int = FORMAT_VERSION
    package_version: str = msgspec.field(default_factory=lambda: version("airbed"))
    name: str
    rig: str
    layout: Layout
    seed: int | None = None
    scenario: dict[str, Any] | None = None
    source: dict[str, Any] | None = None
    real_time_priority: bool = False
    clock_starts_ns: dict[str, int] | msgspec.UnsetType = msgspec.UNSET
    gains: dict[str, dict[str, list[float | None]]] = {}

    def clock_start_ns(self, body: str) -> int:
        return self.clock_starts_ns.get(body, 0) if self.clock_starts_ns else 0


class TickRecord(Message, frozen=True):
    decision: Decision
    timing: Timing | None = None


# Measurements go to /sensor/SOURCE/QUANTITY, so that a plotter shows each as a series of its own.
TOPICS: dict[type[Message], str] = {
    Measurement: "/sensor",
    BoardStatus: "/board",
    Request: "/request",
    Alarm: "/alarm",
    Broadcast: "/neighbour",
    Truth: "/truth",
    TickRecord: "/tick",
}


def messages_of(frame: Frame) -> list[Message]:
    """A frame's messages, in the order in which they are logged."""
    record = TickRecord(frame.decision, frame.timing)
    return [*frame.inbox, frame.truth, record] if frame.truth else [*frame.inbox, record]


def topic_of(message: Message, body: str = "") -> str:
    topic = TOPICS[type(message)]
    if type(message) is Measurement:
        topic = f"{topic}/{message.source}/{message.quantity}"
    elif type(message) is Broadcast:
        topic = f"{topic}/{message.sender}"
    return f"{_BODY}{body}{topic}" if body else topic


def body_of(topic: str) -> str:
    """The name of the vehicle that a topic belongs to. It is empty in a run of one vehicle."""
    return topic.split("/")[2] if topic.startswith(_BODY) else ""


def schema_name(kind: type[Message]) -> str:
    return f"airbed.{kind.__name__}"


def json_schema(kind: type[Message]) -> bytes:
    """A JSON Schema in the subset that Foxglove parses.

    It has no `$ref` or `anyOf`, every array has one type of item, and every object has properties.
    """
    schema = msgspec.json.schema(kind, schema_hook=lambda _: {"type": "array", "items": _NUMBER})
    definitions = schema.pop("$defs")

    def flatten(node: Any) -> Any:
        if not isinstance(node, dict):
            return node
        if "$ref" in node:
            return flatten(definitions[node["$ref"].rpartition("/")[2]])
        if "anyOf" in node:  # only ever "this or null", and a null field is left out
            return flatten(next(one for one in node["anyOf"] if one != {"type": "null"}))
        if "enum" in node:
            return {"type": "string", **node}
        if "prefixItems" in node:  # a tuple of fixed length, whose items are all of one type
            node = {**node, "items": node["prefixItems"][0]}
            del node["prefixItems"]
        if node.get("type") == "object":
            node = {"properties": {}} | node
        return {key: flatten(value) for key, value in node.items()}

    return msgspec.json.encode(flatten(schema))


_NUMBER = {"type": "number"}

encode = msgspec.json.Encoder(enc_hook=methodcaller("tolist")).encode


def decoder(kind: type[msgspec.Struct]) -> Callable[[bytes], Any]:
    """A function that decodes JSON into this type, and reads null as NaN."""
    strictly = msgspec.json.Decoder(kind, dec_hook=_as_array).decode

    def decode(data: bytes) -> Any:
        try:
            return strictly(data)
        except msgspec.ValidationError:
            with_nan = _nulls_as_nan(msgspec.json.decode(data))
            return msgspec.convert(with_nan, kind, dec_hook=_as_array)

    return decode


def _nulls_as_nan(node: Any) -> Any:
    """JSON has no NaN or infinity, so they are written as null. Nothing else is."""
    if isinstance(node, dict):
        return {key: _nulls_as_nan(value) for key, value in node.items()}
    if isinstance(node, list):
        return [_nulls_as_nan(value) for value in node]
    return math.nan if node is None else node


def _as_array(_: type, numbers: list[float | None]) -> Any:
    return np.array(numbers, dtype=np.float64)
