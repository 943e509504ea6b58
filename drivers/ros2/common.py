"""The parts that many ROS messages share, as the dicts that a node reads and writes."""

import time
from collections.abc import Mapping, Sequence
from typing import Any

from rt_core.clock import SECOND


def header(frame: str = "", stamp_ns: int | None = None) -> dict[str, Any]:
    """A `std_msgs/Header`, stamped now unless a time is given."""
    seconds, nanoseconds = divmod(time.time_ns() if stamp_ns is None else stamp_ns, SECOND)
    return {"stamp": {"sec": seconds, "nanosec": nanoseconds}, "frame_id": frame}


def stamp_ns(message: Mapping[str, Any]) -> int | None:
    """The time in a message's header, or None if it has none or leaves it at zero."""
    stamp = message.get("header", {}).get("stamp")
    return (stamp and stamp["sec"] * SECOND + stamp["nanosec"]) or None


def xyzw(values: Sequence[float]) -> dict[str, float]:
    """A point, a vector or a quaternion."""
    return dict(zip("xyzw", values, strict=False))
