"""Qualisys Track Manager (QTM), over its real-time protocol on TCP.

A packet is little-endian: its size and type, then a payload. A frame lists its bodies without
names, so none is read until QTM has sent the names, which are asked for again after every event.
"""

import math
import re
import struct
from collections.abc import Iterator, Sequence
from typing import Annotated, Literal, NamedTuple
from xml.etree import ElementTree

from pydantic import Field

from drivers.sensor import Source
from drivers.trackers.tracker import SeenBodies, Tracker
from drivers.transport.clock_sync import ClockSync
from drivers.transport.drops import Cause, Drops
from drivers.transport.reconnecting import Dialogue, ReconnectingClient
from drivers.transport.sockets import resolve
from rt_core.addresses import LOOPBACK, Address
from rt_core.clock import SECOND
from rt_core.messages import Measurement

_PORT = 22223
# QTM speaks every version older than its own, and the second is the oldest that has GetState.
_VERSIONS = ("1.25", "1.10")
_ERROR, _COMMAND, _XML, _DATA, _NO_MORE_DATA, _EVENT = 0, 1, 2, 3, 4, 6
_HEADER = struct.Struct("<II")
# After the header: microseconds, frame number, and the number of components.
_FRAME = struct.Struct("<q4xI")
# The component's size and type, the number of bodies, and two rates of camera faults.
_COMPONENT, _SIX_DOF = struct.Struct("<III4x"), 5
# Millimetres, then the rotation matrix by columns.
_BODY = struct.Struct("<12f")
_COMPONENT_AT = _HEADER.size + _FRAME.size
_BODIES_AT = _COMPONENT_AT + _COMPONENT.size
# The least and the most bytes in each type of packet.
_SIZES = {
    _ERROR: (9, 1024),
    _COMMAND: (9, 1024),
    _XML: (9, 2**20),
    _DATA: (_COMPONENT_AT, _BODIES_AT + 1000 * _BODY.size),
    _NO_MORE_DATA: (8, 8),
    _EVENT: (9, 9),
}
_LIKELY_HEADER = re.compile(
    rb"..\0\0[\x00\x01]\0\0\0[A-Z]"  # an error or a reply
    rb"|...\0\x02\0\0\0<"  # XML
    rb"|..\0\0\x03\0\0\0|\x08\0\0\0\x04\0\0\0|\x09\0\0\0\x06\0\0\0",
    re.DOTALL,
)
# Only the newest bytes are searched for a header, so that a flood of noise takes little time.
_SEARCHED_BYTES = 4096
# The events that change QTM's state, such as from live to playback. Others are only news.
_STATE_EVENTS, _PLAYBACK_STARTED = range(1, 11), 8
_ASK_AGAIN_NS = SECOND // 2
_NOT_STREAMING = "QTM is not streaming. Start a preview (File > New) or a capture there"


class Qualisys(Tracker):
    """Qualisys motion capture, over the real-time protocol of Qualisys Track Manager (QTM)."""

    kind: Literal["qualisys"] = "qualisys"
    server: Address = LOOPBACK
    """The address of the computer that runs QTM, as HOST or HOST:PORT. The port is QTM's
    little-endian port, which is its base port plus one: 22223 unless it is given.
    """
    body: Annotated[str, Field(min_length=1, max_length=99)]
    """The name of the vehicle's 6DOF rigid body in QTM. It is case-sensitive."""

    def decoder(self, name: str) -> "QualisysDecoder":
        return QualisysDecoder(name, self)

    def open(self, name: str) -> Source:
        server = resolve(self.server, _PORT)
        return ReconnectingClient(server, self.rate_hz, lambda: self.decoder(name))


class _Listed(NamedTuple):
    name: str
    is_enabled: bool


class QualisysDecoder(Dialogue):
    def __init__(self, name: str, settings: Qualisys) -> None:
        self._name, self._settings = name, settings
        self._clock, self._drops = ClockSync(), Drops()
        self._beginning = self._unread = b""
        self._is_in_step = True
        self._commands: list[str] = []
        self._untried_versions = list(_VERSIONS)
        self._is_understood = self._is_playback = self._has_stopped = False
        self._bodies = SeenBodies(settings.body)
        # By the number of bodies in a frame, the place of ours. It is empty while that is unknown.
        self._places: dict[int, int | None] = {}
        self._ask_at_ns: int | None = None
        self._trouble: str | None = None
        self._turn: Sequence[float] | None = None

    def feed(self, data: bytes, arrived_ns: int) -> list[Measurement]:
        self._beginning += data[: 24 - len(self._beginning)]
        measurements = []
        for kind, packet in self._packets(data):
            payload = packet[_HEADER.size :]
            if kind == _DATA:
                measurements += self._read_frame(packet, arrived_ns)
            elif kind == _EVENT:
                if payload[0] in _STATE_EVENTS:
                    self._is_playback = payload[0] == _PLAYBACK_STARTED
                self._begin_again()
            elif kind == _NO_MORE_DATA:
                self._has_stopped = True
            else:
                read = self._read_names if kind == _XML else self._read_reply
                read(payload.rstrip(b"\0").decode(errors="replace"))
        return measurements

    def requests(self, now_ns: int) -> bytes:
        is_due = self._ask_at_ns is None or now_ns >= self._ask_at_ns
        if self._is_understood and is_due and (self._has_stopped or not self._places):
            self._commands += ["GetParameters 6D", "StreamFrames AllFrames 6D"]
            self._ask_at_ns = now_ns + _ASK_AGAIN_NS
        texts, self._commands = [command.encode() + b"\0" for command in self._commands], []
        return b"".join(_HEADER.pack(_HEADER.size + len(text), _COMMAND) + text for text in texts)

    def advice(self) -> str | None:
        if self._beginning and not _LIKELY_HEADER.match(self._beginning):
            return (
                f"{self._settings.server} is not QTM's little-endian port: it began with "
                f"{self._beginning!r}. Check `kind`, and the port in `server`, usually {_PORT}"
            )
        if self._is_playback:
            return "QTM is playing back a recorded file. Stop that, and start a preview"
        return _NOT_STREAMING if self._has_stopped else self._trouble or self._bodies.advice()

    def doubt(self) -> str | None:
        return self._settings.tilt_doubt(self._turn)

    def drops(self) -> Drops:
        return self._drops

    def _packets(self, data: bytes) -> Iterator[tuple[int, bytes]]:
        """Each whole packet and its type. After a damaged one it looks for the next header."""
        data, at = self._unread + data, 0
        while len(data) - at >= _HEADER.size:
            if not self._is_in_step:
                likely = _LIKELY_HEADER.search(data, max(at, len(data) - _SEARCHED_BYTES))
                if not likely:
                    at = len(data) - _HEADER.size
                    break
                at = likely.start()
            size, kind = _HEADER.unpack_from(data, at)
            if cause := _damage(data, at):
                if self._is_in_step:
                    self._drops.add(cause)
                    self._trouble = f"QTM sent a packet that cannot be read ({cause}, {size:,} B)"
                self._is_in_step, at = False, at + 1
            elif at + size <= len(data):
                yield kind, data[at : at + size]
                self._is_in_step, at = True, at + size
            else:
                break
        self._unread = data[at:]

    def _begin_again(self) -> None:
        """A new capture starts its clock from zero, and may have other bodies."""
        counts, self._drops = self._drops.counts, Drops()
        self._drops.counts, self._clock = counts, ClockSync()
        self._places, self._ask_at_ns = {}, None

    def _read_reply(self, text: str) -> None:
        if text.startswith("Version set"):
            self._is_understood = True
            self._commands.append("GetState")
        elif text.startswith(("QTM RT Interface", "Version NOT")) and self._untried_versions:
            self._commands.append(f"Version {self._untried_versions.pop(0)}")
        elif text.startswith("Version NOT"):
            self._trouble = f"QTM refuses protocol versions {' and '.join(_VERSIONS)}. Update it"
        else:
            self._trouble = f"QTM answers {text[:80]!a}"

    def _read_names(self, xml: str) -> None:
        self._places, self._bodies = {}, SeenBodies(self._settings.body)
        if (bodies := _listed_bodies(xml)) is None:
            self._drops.add("malformed")
            self._trouble = "QTM's list of bodies is not XML that can be read"
            return
        # A disabled body may keep its place in a frame or not, and the frame's length shows which.
        for listed in ([each for each in bodies if each.is_enabled], bodies):
            ours = [
                place
                for place, body in enumerate(listed)
                if self._bodies.is_ours(body.name) and body.is_enabled
            ]
            self._places[len(listed)] = ours[0] if ours else None
        if not bodies:
            self._trouble = f"QTM has no 6DOF bodies. Define {self._settings.body} there"
        elif (self._settings.body, False) in bodies:
            self._trouble = f"body {self._settings.body} is disabled in QTM. Enable it there"
        else:
            self._trouble = _NOT_STREAMING if ours else None

    def _read_frame(self, packet: bytes, arrived_ns: int) -> list[Measurement]:
        if self._has_stopped:
            self._has_stopped = False
            self._begin_again()
        count = max(0, len(packet) - _BODIES_AT) // _BODY.size
        if self._places and count not in self._places:
            self._trouble = (
                f"QTM lists {max(self._places)} bodies, but streams {count}. Check that "
                "Calculate 6DOF is among its real-time actions"
            )
            self._places = {}
        if (place := self._places.get(count)) is None or self._is_playback:
            return []
        self._trouble = None
        numbers = _BODY.unpack_from(packet, _BODIES_AT + place * _BODY.size)
        source_ns = 1000 * _FRAME.unpack_from(packet, _HEADER.size)[0]
        # A stale stamp must reach the clock too, since it may show that QTM's clock has stepped.
        taken_ns = self._clock.sent_ns(source_ns, arrived_ns)
        if not all(map(math.isfinite, numbers)):
            self._drops.add("NaN")
        elif (turn := _quaternion(numbers[3:])) is None:
            self._drops.add("malformed")
        elif self._drops.is_fresh(source_ns, arrived_ns):
            self._turn, position_m = turn, [each / 1000 for each in numbers[:3]]
            return self._settings.readings(self._name, position_m, turn, taken_ns, arrived_ns)
        return []


def _damage(data: bytes, at: int) -> Cause | None:
    """What is wrong with the packet that starts at `at`, as far as it has arrived."""
    size, kind = _HEADER.unpack_from(data, at)
    if kind not in _SIZES:
        return "malformed"
    least, most = _SIZES[kind]
    if kind in (_ERROR, _COMMAND, _XML):
        # Text ends at its first zero byte, which old versions pad to a multiple of four.
        if data.find(0, at + _HEADER.size, at + size - 4) >= 0:
            return "short"
    elif kind == _DATA and size > _COMPONENT_AT and len(data) - at >= _BODIES_AT:
        _, components = _FRAME.unpack_from(data, at + _HEADER.size)
        length, component, bodies = _COMPONENT.unpack_from(data, at + _COMPONENT_AT)
        if (components, component, length) != (1, _SIX_DOF, _COMPONENT.size + bodies * _BODY.size):
            return "malformed"
        least, most = _COMPONENT_AT + length, min(most, _COMPONENT_AT + length)
    return "long" if size > most else "short" if size < least else None


def _listed_bodies(xml: str) -> list[_Listed] | None:
    """The bodies in the order of a frame, or None if the XML is refused."""
    # Only a document type can declare entities, which could expand without bound.
    if "<!DOCTYPE" in xml:
        return None
    try:
        bodies = ElementTree.fromstring(xml).findall("The_6D/Body")
    except ElementTree.ParseError:
        return None
    return [
        _Listed(body.findtext("Name", "").strip(), body.findtext("Enabled", "").lower() != "false")
        for body in bodies
    ]


def _quaternion(columns: Sequence[float]) -> list[float] | None:
    """Shepperd's method: x, y, z, w from a matrix, or None if the matrix is not a rotation."""
    xx, yx, zx, xy, yy, zy, xz, yz, zz = columns
    # For a rotation this is 4 q qᵀ, so each row is a multiple of q. The largest is the most exact.
    outer = (
        (1 + xx - yy - zz, xy + yx, xz + zx, zy - yz),
        (xy + yx, 1 - xx + yy - zz, yz + zy, xz - zx),
        (xz + zx, yz + zy, 1 - xx - yy + zz, yx - xy),
        (zy - yz, xz - zx, yx - xy, 1 + xx + yy + zz),
    )
    row = max(outer, key=lambda each: math.hypot(*each))
    q = [each / math.hypot(*row) for each in row]
    error = max(abs(outer[i][j] - 4 * q[i] * q[j]) for i in range(4) for j in range(i + 1))
    return q if error < 0.02 else None
