"""The wire side of each sensor, written apart from its driver so that the two check each other."""

from collections.abc import Callable, Sequence
from typing import Any, Protocol

from bench.emulator.devices.dsp3000 import EmulatedDsp3000
from bench.emulator.devices.gx1 import EmulatedGx1
from bench.emulator.devices.pose_line import EmulatedPoseLine
from rt_core.messages import Measurement


class Device(Protocol):
    def exchange(self, now_ns: int, received: bytes, readings: Sequence[Measurement]) -> bytes:
        """The bytes to send, given those received and the readings that are now due."""


# By a sensor's `kind`. Each takes that sensor's settings.
DEVICES: dict[str, Callable[[Any], Device]] = {
    "dsp3000": EmulatedDsp3000,
    "3dm-gx1": EmulatedGx1,
    "pose-line": EmulatedPoseLine,
}
