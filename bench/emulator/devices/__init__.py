"""The wire side of each sensor, written apart from its driver so that the two check each other."""

from collections.abc import Callable
from typing import Any

from bench.emulator.devices.dsp3000 import EmulatedDsp3000
from bench.emulator.devices.endpoints import Device, OnSerial
from bench.emulator.devices.gx1 import EmulatedGx1
from bench.emulator.devices.pose_line import EmulatedPoseLine
from bench.emulator.machine import Machine

# By a sensor's `kind`. Each takes that sensor's settings, and the machine that it watches.
DEVICES: dict[str, Callable[[Any, Machine], Device]] = {
    "dsp3000": lambda settings, _: OnSerial(EmulatedDsp3000(settings)),
    "3dm-gx1": lambda settings, _: OnSerial(EmulatedGx1(settings)),
    "pose-line": lambda settings, _: OnSerial(EmulatedPoseLine(settings)),
}
