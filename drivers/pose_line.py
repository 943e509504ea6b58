"""A generic line of text for any tracker whose own format is not public, such as iGPS.

    $POSE,time_s,age_s,x_m,y_m,heading_rad,valid*CRC

`docs/protocol.md` is the specification.
"""

import re
from typing import Literal

from drivers.sensor import Baud, SerialSensor
from drivers.source_clock import SourceClock
from firmware_interface.framing import Splitter, crc16
from rt_core.clock import nanoseconds
from rt_core.frames import wrap
from rt_core.messages import Measurement

_NUMBER = rb"[-+]?(?:\d{1,12}(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d{1,2})?"
_LINE = re.compile(
    rb"\$(POSE,(N)?,(N)?,(N),(N),(N)?,1)\*([0-9A-Fa-f]{4})\r?$".replace(b"(N)", b"(%s)" % _NUMBER)
)


class PoseLine(SerialSensor):
    gives = ("position_m", "heading_rad")

    kind: Literal["pose-line"] = "pose-line"
    baud: Baud = 115200

    def decoder(self, name: str) -> "PoseLineDecoder":
        return PoseLineDecoder(name)


class PoseLineDecoder:
    def __init__(self, name: str) -> None:
        self._name = name
        self._lines = Splitter(b"\n", longest=200)
        self._clock = SourceClock()

    def feed(self, data: bytes, arrived_ns: int) -> list[Measurement]:
        measurements = []
        for line in self._lines.feed(data):
            match = _LINE.search(line)
            if not match or crc16(match[1]) != int(match[7], 16):
                continue
            time_s, age_s, x_m, y_m, heading_rad = match.groups()[1:6]
            age_ns = max(0, nanoseconds(float(age_s or 0)))
            sent_ns = arrived_ns
            if time_s:
                sent_ns = self._clock.sent_ns(nanoseconds(float(time_s)) + age_ns, arrived_ns)
            times = sent_ns - age_ns, arrived_ns
            position = (float(x_m), float(y_m))
            measurements.append(Measurement(self._name, "position_m", position, *times))
            if heading_rad:
                heading = (wrap(float(heading_rad)),)
                measurements.append(Measurement(self._name, "heading_rad", heading, *times))
        return measurements
