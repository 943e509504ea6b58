"""A generic line of text for any tracker whose own format is not public, such as iGPS.

    $POSE,time_s,age_s,x_m,y_m,heading_rad,valid*CRC

`docs/reference/devices.md` is the specification.
"""

import re
from typing import Literal, Self

from pydantic import model_validator

from drivers.sensor import Baud, SerialSensor, Source
from drivers.trackers.tracker import Tracker
from drivers.transport.clock_sync import ClockSync
from drivers.transport.sockets import UdpChannel, resolve
from drivers.transport.stream import Decoder, Stream
from firmware_interface.framing import Splitter, crc16
from rt_core.addresses import AddressWithPort
from rt_core.clock import nanoseconds
from rt_core.messages import Measurement
from rt_core.rotations import about_z

_NUMBER = rb"[-+]?(?:\d{1,12}(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d{1,2})?"
_LINE = re.compile(
    rb"\$(POSE,(N)?,(N)?,(N),(N),(N)?,1)\*([0-9A-Fa-f]{4})\r?$".replace(b"(N)", b"(%s)" % _NUMBER)
)


class PoseLine(Tracker, SerialSensor):
    """Any tracker that sends Airbed's `$POSE` line of text, over a serial port or UDP."""

    kind: Literal["pose-line"] = "pose-line"
    baud: Baud = 115200
    listen: AddressWithPort | None = None
    """The address of this computer, as HOST:PORT, on which to receive the lines by UDP. If it is
    left out, they are read from the serial `port`.
    """

    def decoder(self, name: str) -> "PoseLineDecoder":
        return PoseLineDecoder(name, self)

    def open(self, name: str) -> Source:
        if self.listen is None:
            return super().open(name)
        return Stream(UdpChannel(resolve(self.listen, 0)), self.decoder(name))

    @model_validator(mode="after")
    def _comes_one_way(self) -> Self:
        if self.listen and self.port:
            raise ValueError("give either port, for a serial line, or listen, for UDP")
        if any(axis.endswith("z") for axis in self.axes):
            raise ValueError("a pose line has no z, so axes can name only x and y")
        return self


class PoseLineDecoder(Decoder):
    def __init__(self, name: str, settings: PoseLine) -> None:
        self._name = name
        self._settings = settings
        self._lines = Splitter(b"\n", longest=200)
        self._clock = ClockSync()

    def feed(self, data: bytes, arrived_ns: int) -> list[Measurement]:
        measurements = []
        # A datagram ends its line, with or without a line feed.
        for line in self._lines.feed(data + b"\n" if self._settings.listen else data):
            match = _LINE.search(line)
            if not match or crc16(match[1]) != int(match[7], 16):
                continue
            time_s, age_s, x_m, y_m, heading_rad = match.groups()[1:6]
            source_ns = nanoseconds(float(time_s)) if time_s else None
            taken_ns = self._clock.taken_ns(source_ns, float(age_s or 0), arrived_ns)
            turn = about_z(float(heading_rad)) if heading_rad else None
            position_m = float(x_m), float(y_m), 0.0
            measurements += self._settings.readings(
                self._name, position_m, turn, taken_ns, arrived_ns
            )
        return measurements
