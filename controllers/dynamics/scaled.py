"""The plane of an orbit, shrunk and sped up to fit a table."""

import math
from dataclasses import dataclass

import numpy as np

from controllers.dynamics.plant import Drift
from rt_core.clock import SECOND
from rt_core.frames import Vector
from rt_core.messages import Reference


@dataclass
class Scaling:
    """A metre and a second on the table stand for `length` metres and `time` seconds in orbit.

    The orbit's origin is at `centre_m`, and its clock starts at `epoch_ns`, once that is known.
    """

    length: float
    time: float
    centre_m: tuple[float, float]
    epoch_ns: float = math.inf

    def orbit_time_s(self, t_ns: float) -> float:
        return max(0.0, t_ns - self.epoch_ns) / SECOND * self.time

    def on_table(self, in_orbit: Reference, heading_rad: float) -> Reference:
        flat = np.array([1.0, 1.0, 0.0]) / self.length
        return Reference(
            in_orbit.position * flat + (*self.centre_m, heading_rad),
            in_orbit.velocity * flat * self.time,
            in_orbit.acceleration * flat * self.time**2,
        )

    def drift(self, in_orbit: Drift) -> Drift:
        """On the table's axes: x, y and a heading that the orbit does not touch."""
        plane, centre = np.array([1.0, 1.0, 0.0]), np.array([*self.centre_m, 0.0])

        def on_table(t_s: float, position: Vector, velocity: Vector) -> Vector:
            place, speed = (position - centre) * plane * self.length, velocity * plane * self.length
            pull = in_orbit(self.orbit_time_s(t_s * SECOND), place, speed / self.time)
            return np.asarray(pull * plane * self.time**2 / self.length)

        return on_table
