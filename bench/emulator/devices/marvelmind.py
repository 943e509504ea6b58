"""A Marvelmind hedgehog, which follows each position with a packet about its quality."""

import struct
from collections.abc import Sequence

from bench.emulator.devices.viewpoint import CLOCK_OFFSET_S, Viewpoint
from bench.emulator.table.sensors import Tracked
from drivers.trackers.marvelmind import Marvelmind
from drivers.transport.crc import modbus
from rt_core.clock import MILLISECOND
from rt_core.messages import Measurement


class EmulatedMarvelmind:
    def __init__(self, settings: Marvelmind, machine: Tracked) -> None:
        self._address = settings.body
        self._viewpoint = Viewpoint(settings, machine)

    def exchange(self, now_ns: int, received: bytes, readings: Sequence[Measurement]) -> bytes:
        sent = b""
        for view in self._viewpoint.views(readings):
            time_ms = round(CLOCK_OFFSET_S * 1000) + view.taken_ns // MILLISECOND
            millimetres = [round(1000 * each) for each in view.position_m]
            age_ms = now_ns // MILLISECOND - view.taken_ns // MILLISECOND
            position = struct.pack("<I3ixB2xH", time_ms, *millimetres, self._address, age_ms)
            sent += _packet(0x11, position)
            sent += _packet(0x07, struct.pack("<BB14x", self._address, 100))
        return sent


def _packet(code: int, payload: bytes) -> bytes:
    packet = bytes([0xFF, 0x47, code, 0, len(payload)]) + payload
    return packet + struct.pack("<H", modbus(packet))
