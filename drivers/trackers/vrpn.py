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
from drivers.transport.reconnecting import Dialogue, ReconnectingClient
from drivers.transport.sockets import resolve
from rt_core.addresses import LOOPBACK, Address
from rt_core.clock import SECOND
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
        server = resolve(self.server, _PORT)
        return ReconnectingClient(server, self.rate_hz, lambda: self.decoder(name))


class VrpnDecoder(Dialogue):
    def __init__(self, name: str, settings: Vrpn) -> None:
        self._name = name
        self._settings = settings
        self._bodies = SeenBodies(settings.body)
        self._clock = ClockSync()
        self._turn: list[float] | None = None
        self._cookie = b""
        self._unread = b""
        self._unsent = _COOKIE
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

    def requests(self, now_ns: int) -> bytes:
        unsent, self._unsent = self._unsent, b""
        return unsent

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
