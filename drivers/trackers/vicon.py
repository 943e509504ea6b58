"""Vicon Tracker's UDP object stream.

A datagram is a frame number and a count, then for each object its name, millimetres and three
angles. It has no time, checksum or validity flag.
"""

import math
import struct
from typing import Annotated, Literal

from pydantic import Field

from drivers.sensor import Source
from drivers.trackers.tracker import SeenBodies, Tracker
from drivers.transport.clock_sync import COUNTED_DRIFT, ClockSync
from drivers.transport.sockets import UdpChannel, resolve
from drivers.transport.stream import Decoder, Stream
from rt_core.addresses import LOOPBACK, Address
from rt_core.clock import nanoseconds
from rt_core.messages import Measurement

_PORT = 51001
_HEADER = struct.Struct("<IB")
_ITEM = struct.Struct("<BH24s6d")
_OBJECT = (0, 72)


class Vicon(Tracker):
    """Vicon Tracker motion capture, over its UDP object stream."""

    counts_frames = True

    kind: Literal["vicon"] = "vicon"
    listen: Address = LOOPBACK
    """The address of this computer on the tracker's network, as HOST or HOST:PORT. The port is
    51001 unless it is given. Broadcasts on that network are received too.
    """
    body: Annotated[str, Field(min_length=1, max_length=24)]
    """The name of the vehicle's object in Vicon Tracker. It is case-sensitive."""

    def decoder(self, name: str) -> "ViconDecoder":
        return ViconDecoder(name, self)

    def open(self, name: str) -> Source:
        return Stream(UdpChannel(resolve(self.listen, _PORT)), self.decoder(name))


class ViconDecoder(Decoder):
    """Takes one datagram at a time."""

    def __init__(self, name: str, settings: Vicon) -> None:
        self._name = name
        self._settings = settings
        self._bodies = SeenBodies(settings.body)
        self._clock = ClockSync(COUNTED_DRIFT)
        self._turn: tuple[float, ...] | None = None

    def feed(self, data: bytes, arrived_ns: int) -> list[Measurement]:
        if len(data) < _HEADER.size:
            return []
        frame, count = _HEADER.unpack_from(data)
        whole = min(count, (len(data) - _HEADER.size) // _ITEM.size)
        items = data[_HEADER.size :][: whole * _ITEM.size]
        for kind, size, name, *pose in _ITEM.iter_unpack(items):
            body = name.partition(b"\0")[0].decode(errors="replace")
            if (kind, size) == _OBJECT and self._bodies.is_ours(body):
                return self._readings(frame, pose, arrived_ns)
        return []

    def advice(self) -> str | None:
        return self._bodies.advice()

    def doubt(self) -> str | None:
        return self._settings.tilt_doubt(self._turn)

    def _readings(self, frame: int, pose: list[float], arrived_ns: int) -> list[Measurement]:
        if not all(map(math.isfinite, pose)):
            return []
        taken_ns = self._clock.sent_ns(nanoseconds(frame / self._settings.rate_hz), arrived_ns)
        position_m = [millimetres / 1000 for millimetres in pose[:3]]
        self._turn = turn = _quaternion(*pose[3:])
        return self._settings.readings(self._name, position_m, turn, taken_ns, arrived_ns)


def _quaternion(*angles_rad: float) -> tuple[float, ...]:
    """The quaternion of intrinsic XYZ Euler angles."""
    cx, cy, cz = (math.cos(angle / 2) for angle in angles_rad)
    sx, sy, sz = (math.sin(angle / 2) for angle in angles_rad)
    return (
        sx * cy * cz + cx * sy * sz,
        cx * sy * cz - sx * cy * sz,
        cx * cy * sz + sx * sy * cz,
        cx * cy * cz - sx * sy * sz,
    )
