"""The vehicle as a tracker sees it: the mount, in the tracker's own frame."""

import cmath
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from bench.emulator.devices.endpoints import frames_of
from bench.emulator.table.sensors import Tracked
from drivers.trackers.tracker import Tracker
from rt_core.messages import Measurement

_HEIGHT_M = 0.35
# The tracker's clock has its own zero, which the driver must find.
CLOCK_OFFSET_S = 81234.5


class View(NamedTuple):
    """`turn_rad` and `spin_radps` are about `up`, a unit vector."""

    taken_ns: int
    position_m: tuple[float, ...]
    turn_rad: float
    up: tuple[float, ...]
    spin_radps: float = 0.0

    @property
    def quaternion(self) -> tuple[float, ...]:
        """x, y, z, w."""
        half_rad = self.turn_rad / 2
        return *(each * math.sin(half_rad) for each in self.up), math.cos(half_rad)


class Viewpoint:
    def __init__(self, settings: Tracker, machine: Tracked) -> None:
        self._settings = settings
        self._machine = machine
        x, y = (np.eye(3)["xyz".index(a[-1])] * (-1 if "-" in a else 1) for a in settings.axes)
        self._axes = np.array([x, y, np.cross(x, y)])
        self.up = int(np.abs(self._axes[2]).argmax())  # 0, 1 or 2 for x, y or z

    def views(self, readings: Sequence[Measurement]) -> Iterator[View]:
        """What the sensor is not trusted to measure, it sends without error."""
        settings, machine = self._settings, self._machine
        for frame in frames_of(readings):
            taken_ns, values = frame[0].taken_ns, {each.quantity: each.value for each in frame}
            (heading_rad,) = values.get("heading_rad", (machine.heading_rad,))
            centre = complex(*values["position_m"]) if "position_m" in values else machine.position
            mount = centre + complex(*settings.mount_m) * cmath.rect(1, heading_rad)
            seen = (mount - complex(*settings.origin_m)) * cmath.rect(1, -settings.origin_rad)
            position_m = np.array([seen.real, seen.imag, _HEIGHT_M]) @ self._axes
            if values.get("position_m") == (0, 0):  # the `zero` fault is zero on the wire
                position_m *= 0
            turn_rad = math.remainder(
                heading_rad + settings.mount_rad - settings.origin_rad, math.tau
            )
            (spin_radps,) = values.get("yaw_rate_radps", (machine.spin_radps,))
            up = tuple(self._axes[2])
            yield View(taken_ns, tuple(position_m.tolist()), turn_rad, up, spin_radps)
