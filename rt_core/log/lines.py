"""A frame as one line of JSON, to pass from a vehicle's process to the one that keeps the log."""

import msgspec

from rt_core.log.format import TOPICS, TickRecord, decoder, encode, messages_of
from rt_core.messages import Frame, Truth

_DECODERS = {kind.__name__: decoder(kind) for kind in TOPICS}
_split = msgspec.json.Decoder(list[tuple[str, msgspec.Raw]]).decode


def line_of(frame: Frame) -> bytes:
    return encode([(type(each).__name__, each) for each in messages_of(frame)]) + b"\n"


def frame_of(line: bytes, body: str) -> Frame:
    *inbox, record = (_DECODERS[name](bytes(data)) for name, data in _split(line))
    assert isinstance(record, TickRecord)
    truth = inbox.pop() if inbox and type(inbox[-1]) is Truth else None
    return Frame(inbox, record.decision, record.timing, truth, body)
