"""A satellite's slot in a constellation (Melendrez Contreras 2021), as a plant with one axis.

The position y is the distance ahead of the slot's centre. Flying higher by a makes the satellite
fall behind, at ẏ = −1.5 n a, so the slot's height is a limit on velocity. A push T along the
track raises the orbit at 2T/n, so ÿ = −3T.
"""

import math
from dataclasses import dataclass

from controllers.dynamics.hcw import EARTH_GM_M3PS2, mean_motion_radps

THRUST_GAIN = -3.0
_EARTH_SPIN_RADPS = 7.292115e-5


@dataclass(frozen=True)
class Slot:
    """`drag_per_m` is ρ C_d S / m."""

    radius_m: float
    length_m: float
    drag_per_m: float

    @property
    def rate_radps(self) -> float:
        return mean_motion_radps(self.radius_m)

    @property
    def length_s(self) -> float:
        return self.length_m / (self.rate_radps * self.radius_m)

    @property
    def height_m(self) -> float:
        """Equation 3.2 of the thesis."""
        angle_rad = self.length_m / self.radius_m
        decay = self.drag_per_m * math.sqrt(EARTH_GM_M3PS2 * self.radius_m**3)
        return 4 * math.sqrt(angle_rad / _EARTH_SPIN_RADPS * decay / 3)

    @property
    def sink_mps(self) -> float:
        """How fast drag lowers the orbit."""
        return self.drag_per_m * math.sqrt(EARTH_GM_M3PS2 * self.radius_m)

    def drift_mps(self, altitude_m: float) -> float:
        return -1.5 * self.rate_radps * altitude_m

    def altitude_m(self, drift_mps: float) -> float:
        return drift_mps / self.drift_mps(1.0)
