"""Vicon Tracker's UDP object stream, with another object ahead of the vehicle."""

import struct
from collections.abc import Sequence

from bench.emulator.devices.viewpoint import CLOCK_OFFSET_S, Viewpoint
from bench.emulator.table.sensors import Tracked
from drivers.trackers.vicon import Vicon
from rt_core.clock import SECOND
from rt_core.messages import Measurement

_DATAGRAM_BYTES = 256


class EmulatedVicon:
    def __init__(self, settings: Vicon, machine: Tracked) -> None:
        self._settings = settings
        self._viewpoint = Viewpoint(settings, machine)

    def exchange(self, now_ns: int, received: bytes, readings: Sequence[Measurement]) -> bytes:
        """One datagram, of one frame's readings."""
        (view,) = self._viewpoint.views(readings)
        frame = round((CLOCK_OFFSET_S + view.taken_ns / SECOND) * self._settings.rate_hz)
        # About a single axis, Euler angles and a rotation vector are the same three numbers.
        angles_rad = [view.turn_rad * each for each in view.up]
        datagram = struct.pack("<IB", frame, 2) + _item("a wand", [900, -400, 20, 0, 0, 1])
        datagram += _item(self._settings.body, [1000 * m for m in view.position_m] + angles_rad)
        return datagram.ljust(_DATAGRAM_BYTES, b"\0")


def _item(name: str, pose: Sequence[float]) -> bytes:
    return b"\0\x48\0" + name.encode()[:24].ljust(24, b"\0") + struct.pack("<6d", *pose)
