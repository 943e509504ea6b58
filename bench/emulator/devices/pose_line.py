"""A tracker that sends the generic pose line."""

from binascii import crc_hqx
from collections.abc import Sequence

from drivers.pose_line import PoseLine
from rt_core.clock import SECOND
from rt_core.messages import Measurement

# The tracker's clock has its own zero, which the driver must find.
_CLOCK_OFFSET_S = 81234.5


class EmulatedPoseLine:
    def __init__(self, settings: PoseLine) -> None:
        """No setting changes what it sends."""

    def exchange(self, now_ns: int, received: bytes, readings: Sequence[Measurement]) -> bytes:
        poses: dict[int, dict[str, tuple[float, ...]]] = {}
        for reading in readings:
            poses.setdefault(reading.taken_ns, {})[reading.quantity] = reading.value
        sent = b""
        for taken_ns, pose in poses.items():
            x, y = pose.get("position_m", (0.0, 0.0))
            heading = "".join(f"{angle:.6f}" for angle in pose.get("heading_rad", ()))
            time_s, age_s = _CLOCK_OFFSET_S + taken_ns / SECOND, (now_ns - taken_ns) / SECOND
            body = f"POSE,{time_s:.6f},{age_s:.6f},{x:.6f},{y:.6f},{heading},1".encode()
            sent += b"$%s*%04X\r\n" % (body, crc_hqx(body, 0xFFFF))
        return sent
