"""No filter at all: the newest readings are the estimate."""

from collections.abc import Mapping, Sequence
from typing import Literal

import numpy as np

from controllers.dynamics.plant import Plant
from rt_core.clock import SECOND
from rt_core.frames import Vector
from rt_core.messages import Estimate, Measurement
from rt_core.settings import Settings
from rt_core.stages import Actuation
from rt_core.vehicle import Sensor


class DirectSettings(Settings):
    """Where no sensor gives velocity, it is the slope between the last two positions."""

    kind: Literal["direct"] = "direct"

    def build(self, plant: Plant, sensors: Mapping[str, Sensor]) -> "Direct":
        if any(axis.angular for axis in plant.axes):
            raise ValueError("the direct estimator serves orbits only; on a table use kalman")
        return Direct(len(plant.axes), any("velocity_mps" in s.noise for s in sensors.values()))


class Direct:
    def __init__(self, axes: int, has_velocity: bool) -> None:
        self._has_velocity = has_velocity
        self._zeros = np.zeros(axes)
        self._fix: tuple[int, Vector] | None = None
        self._velocity: Vector | None = None

    def update(self, now_ns: int, measurements: Sequence[Measurement]) -> Estimate | None:
        for reading in measurements:
            value = np.array(reading.value)
            if reading.quantity == "velocity_mps":
                self._velocity = value
                continue
            if self._fix and not self._has_velocity and reading.taken_ns > self._fix[0]:
                self._velocity = (value - self._fix[1]) * SECOND / (reading.taken_ns - self._fix[0])
            self._fix = reading.taken_ns, value
        if self._fix is None or self._velocity is None:
            return None
        position = self._fix[1] + self._velocity * ((now_ns - self._fix[0]) / SECOND)
        return Estimate(now_ns, position, self._velocity, self._zeros)

    def expect(self, now_ns: int, actuation: Actuation) -> None:
        pass
