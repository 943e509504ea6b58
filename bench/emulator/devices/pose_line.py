"""A tracker that sends the generic pose line."""

from binascii import crc_hqx
from collections.abc import Sequence

from bench.emulator.devices.endpoints import Device, OnDatagrams, OnSerial
from bench.emulator.devices.viewpoint import CLOCK_OFFSET_S, Viewpoint
from bench.emulator.table.sensors import Tracked
from drivers.trackers.pose_line import PoseLine
from rt_core.clock import SECOND
from rt_core.messages import Measurement


class EmulatedPoseLine:
    def __init__(self, settings: PoseLine, machine: Tracked) -> None:
        self._viewpoint = Viewpoint(settings, machine)
        self._has_heading = "heading_rad" in settings.noise

    def exchange(self, now_ns: int, received: bytes, readings: Sequence[Measurement]) -> bytes:
        sent = b""
        for taken_ns, (x, y, _), turn_rad, up, _ in self._viewpoint.views(readings):
            heading = f"{turn_rad * up[2]:.6f}" if self._has_heading else ""
            time_s, age_s = CLOCK_OFFSET_S + taken_ns / SECOND, (now_ns - taken_ns) / SECOND
            body = f"POSE,{time_s:.6f},{age_s:.6f},{x:.6f},{y:.6f},{heading},1".encode()
            sent += b"$%s*%04X\r\n" % (body, crc_hqx(body, 0xFFFF))
        return sent


def pose_line_device(settings: PoseLine, machine: Tracked) -> Device:
    return (OnDatagrams if settings.listen else OnSerial)(EmulatedPoseLine(settings, machine))
