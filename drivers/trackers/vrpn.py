"""A VRPN tracker, over a TCP connection.

A message is big-endian: length, seconds, microseconds, sender, type and sequence, then a payload.
The decoder looks for the three messages that it needs and trusts the length of no other, so it
resynchronises after any corruption.
"""

import re
import struct
from typing import Annotated, Literal

from pydantic import Field

from drivers.sensor import Source
from drivers.trackers.tracker import SeenBodies, Tracker
from drivers.transport.clock_sync import ClockSync
from drivers.transport.sockets import LOOPBACK, Address, Peer, TcpChannel, resolve
from drivers.transport.stream import Decoder, Stream
from rt_core.clock import SECOND, nanoseconds
from rt_core.messages import Measurement
from rt_core.settings import Count

_PORT = 3883
_COOKIE = b"vrpn: ver. 07.38  0".ljust(24, b"\0")
_POSE_TYPE = "vrpn_Tracker Pos_Quat"
_NAMES_SENDER = -1
_HEADER = struct.Struct(">4xIIii4x")
_POSE = struct.Struct(">i4x7d")
_MESSAGE = re.compile(
    rb"\0\0\0(?:\x58.{8}\0\0..\0\0...{4}(?P<pose>.{64})"
    rb"|..{8}\0\0..\xff\xff\xff[\xfe\xff].{4}\0\0\0.(?P<name>[^\0]{1,200})\0)",
    re.DOTALL,
)
_LONGEST_MESSAGE_BYTES = 232
_RETRY_NS = SECOND // 10
# A server whose computer has restarted never closes its old connection, and is only silent.
_SILENT_S, _SILENT_READINGS = 3.0, 6


class Vrpn(Tracker):
    """Any motion-capture system that has a VRPN tracker server, over TCP."""

    kind: Literal["vrpn"] = "vrpn"
    server: Address = LOOPBACK
    """The address of the VRPN server, as HOST or HOST:PORT. The port is 3883 unless it is given."""
    body: Annotated[str, Field(min_length=1, max_length=99)]
    """The name of the vehicle's tracker on the VRPN server. It is case-sensitive."""
    sensor: Annotated[Count, Field(lt=2**31)] = 0
    """The number of the sensor to read, for a VRPN tracker that reports several."""

    def decoder(self, name: str) -> "VrpnDecoder":
        return VrpnDecoder(name, self)

    def open(self, name: str) -> Source:
        return VrpnClient(name, self, resolve(self.server, _PORT))


class VrpnDecoder(Decoder):
    def __init__(self, name: str, settings: Vrpn) -> None:
        self._name = name
        self._settings = settings
        self._bodies = SeenBodies(settings.body)
        self._clock = ClockSync()
        self._turn: list[float] | None = None
        self._cookie = b""
        self._unread = b""
        # The server numbers senders and types afresh for each connection.
        self._sender: int | None = None
        self._pose_type: int | None = None

    def feed(self, data: bytes, arrived_ns: int) -> list[Measurement]:
        self._cookie += data[: len(_COOKIE) - len(self._cookie)]
        data, start = self._unread + data, 0
        measurements = []
        while match := _MESSAGE.search(data, start):
            seconds, microseconds, sender, kind = _HEADER.unpack_from(match[0])
            found = []
            if match["name"]:
                self._learn(kind, sender, match["name"].decode(errors="replace"))
            elif (sender, kind) == (self._sender, self._pose_type):
                source_ns = seconds * SECOND + microseconds * 1000
                found = self._readings(match["pose"], source_ns, arrived_ns)
            measurements += found
            start = match.end() if found else match.start() + 1
        self._unread = data[max(start, len(data) - _LONGEST_MESSAGE_BYTES) :]
        return measurements

    def advice(self) -> str | None:
        if self._cookie and not _COOKIE.startswith(self._cookie[:14]):
            return (
                f"{self._settings.server} is not a VRPN 7 server: it began with "
                f"{self._cookie.rstrip(bytes(1))!r}. Check the port in `server`, and `kind`"
            )
        return self._bodies.advice()

    def doubt(self) -> str | None:
        return self._settings.tilt_doubt(self._turn)

    def _learn(self, kind: int, number: int, name: str) -> None:
        if kind != _NAMES_SENDER:
            self._pose_type = number if name == _POSE_TYPE else self._pose_type
        elif name != "VRPN Control" and self._bodies.is_ours(name):
            self._sender = number

    def _readings(self, payload: bytes, source_ns: int, arrived_ns: int) -> list[Measurement]:
        sensor, *pose = _POSE.unpack(payload)
        if sensor != self._settings.sensor:
            return []
        self._turn = pose[3:]
        taken_ns = self._clock.sent_ns(source_ns, arrived_ns) if source_ns else arrived_ns
        return self._settings.readings(self._name, pose[:3], pose[3:], taken_ns, arrived_ns)


class VrpnClient(Source):
    """Keeps a connection to the server: it makes a new one when the last closes or falls silent.

    Only the first is waited for, so that a wrong address is reported before a flight.
    """

    def __init__(self, name: str, settings: Vrpn, server: Peer) -> None:
        self._name, self._settings, self._server = name, settings, server
        self._silent_ns = nanoseconds(max(_SILENT_S, _SILENT_READINGS / settings.rate_hz))
        self._stream = self._connect(wait=True)
        self._is_broken = False
        self._reconnect_at_ns: int | None = None

    def read(self, now_ns: int) -> list[Measurement]:
        if self._reconnect_at_ns is not None and now_ns >= self._reconnect_at_ns:
            self._stream.close()
            self._stream, self._is_broken = self._connect(wait=False), False
            self._reconnect_at_ns = None
        if self._is_broken:
            return []
        try:
            measurements = self._stream.read(now_ns)
        except OSError:
            self._is_broken, self._reconnect_at_ns = True, now_ns + _RETRY_NS
            return []
        if measurements or self._reconnect_at_ns is None:
            self._reconnect_at_ns = now_ns + self._silent_ns
        return measurements

    def advice(self) -> str:
        return self._stream.advice()

    def doubt(self) -> str | None:
        return self._stream.doubt()

    def close(self) -> None:
        self._stream.close()

    def _connect(self, wait: bool) -> Stream:
        channel = TcpChannel(self._server, wait)
        channel.write(_COOKIE)
        return Stream(channel, self._settings.decoder(self._name))
