"""A program that sends a pose as a packet of numbers. It also stands in for a user's own class."""

import math
from collections.abc import Sequence

import numpy as np

from bench.emulator.devices.endpoints import OnDatagrams
from bench.emulator.devices.viewpoint import Viewpoint
from bench.emulator.table.sensors import Tracked
from drivers.trackers.custom import CustomSensor
from drivers.trackers.udp_packet import UdpPacket
from rt_core.clock import SECOND
from rt_core.messages import Measurement

# Small, so that a float32 can still resolve it.
_CLOCK_OFFSET_S = 12.5
_PER_UNIT = {"cm": 100, "mm": 1e3, "ms": 1e3, "us": 1e6, "deg": 180 / math.pi}
_PER_UNIT["degps"] = _PER_UNIT["deg"]
_SKIPPED = 77


class EmulatedPackets:
    def __init__(self, settings: UdpPacket, machine: Tracked) -> None:
        self._settings = settings
        self._viewpoint = Viewpoint(settings, machine)
        self._type = np.dtype(settings.number).newbyteorder(settings.byte_order)

    def exchange(self, now_ns: int, received: bytes, readings: Sequence[Measurement]) -> bytes:
        """One datagram, of one frame's readings."""
        (view,) = self._viewpoint.views(readings)
        si = dict(zip("xyz", view.position_m, strict=True))
        si |= dict(zip(("qx", "qy", "qz", "qw"), view.quaternion, strict=True))
        si |= {"time": _CLOCK_OFFSET_S + view.taken_ns / SECOND, "skip": _SKIPPED}
        si |= {"heading": view.turn_rad, "yaw_rate": view.spin_radps}
        numbers = []
        for entry in self._settings.values:
            if isinstance(entry, str):
                name, _, unit = entry.rpartition("_")
                entry = si[name or unit] * _PER_UNIT.get(unit, 1)
            numbers.append(entry)
        row = np.array(numbers)
        whole = row if self._type.kind == "f" else row.round().astype(np.int64)
        return whole.astype(self._type).tobytes()


def in_place_of(custom: CustomSensor, machine: Tracked) -> OnDatagrams:
    """A user's class would open the lab's real device, so packets take its place."""
    shared = custom.model_dump(exclude={"kind", "file", "name", "parameters"})
    values = "time_s", "x_m", "y_m", "z_m", "heading_rad", "yaw_rate_radps"
    packets = UdpPacket(**shared, listen="127.0.0.1:1", values=values)
    device = OnDatagrams(EmulatedPackets(packets, machine))
    device.address = packets.model_dump(mode="json") | device.address
    return device
